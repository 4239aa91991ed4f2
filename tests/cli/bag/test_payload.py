"""ls, cat, extract and verify --quick, on a bag in each form."""
import gzip
import os
import subprocess
import zipfile

import pytest

from support import bags, tars, trees
from support.binary import run
from support.tars import HardLink, Symlink

PAYLOAD = {"a": b"A" * 2000, "d/é": b"B", "data/a": b"C", "empty": b""}


def in_folder(top, files):
    return trees.write(top / "bag", files)


def in_zip(top, files):
    return bags.write_zip(top / "bag.zip", "bag", files, zipfile.ZIP_DEFLATED)


def in_tar(top, files):
    return trees.write(top, {"bag.tgz": gzip.compress(tars.pack(tars.tags_last(files)))}) / "bag.tgz"


@pytest.fixture(params=[in_folder, in_zip, in_tar])
def put(request, tmp_path):
    bag = {**bags.bag_files(PAYLOAD, algorithms=["md5"]), "bag-info.txt": b"Payload-Oxum: 2002.4\n"}
    return lambda change=None: request.param(
        tmp_path, {name: data for name, data in {**bag, **(change or {})}.items() if data is not None})


def contents(top):
    return {str(path.relative_to(top)): path.read_bytes() for path in top.rglob("*") if not path.is_dir()}


def test_the_payload_is_listed_printed_and_restored(put, tmp_path):
    bag, out = put(), tmp_path / "out"
    assert [(row["path"], row["size"]) for row in run("bag", "ls", bag, "--json").rows] == [
        (name, len(data)) for name, data in PAYLOAD.items()]
    for name, data in {**PAYLOAD, "data/d/é": b"B", "bag-info.txt": b"Payload-Oxum: 2002.4\n"}.items():
        assert run("bag", "cat", bag, name).data == data
    run("bag", "cat", bag, "absent", status=1)
    for _ in range(2):
        assert run("bag", "extract", bag, out, "--json").json["files"] == 4
    assert contents(out) == PAYLOAD
    (out / "a").write_bytes(b"mine")
    assert run("bag", "extract", bag, out, "--json", status=1).codes() == ["exists"]
    assert (out / "a").read_bytes() == b"mine"
    run("bag", "extract", bag, out, "--force")
    assert contents(out) == PAYLOAD


def test_only_what_has_matched_comes_out(put, tmp_path):
    bag = put({"data/a": b"a" * 2000, "data/unlisted": b"U"})
    run("bag", "extract", bag, tmp_path / "out", status=13)
    assert contents(tmp_path / "out") == {name: data for name, data in PAYLOAD.items() if name != "a"}
    assert run("bag", "cat", bag, "a", status=13).data == b""
    assert run("bag", "cat", bag, "unlisted", status=None).data == b""
    assert run("bag", "cat", bag, "d/é").data == b"B"


def test_nothing_comes_out_of_a_bag_without_a_manifest(put, tmp_path):
    bag = put({"manifest-md5.txt": None})
    run("bag", "extract", bag, tmp_path / "out", status=12)
    assert contents(tmp_path / "out") == {}
    assert run("bag", "cat", bag, "a", status=12).data == b""


def test_nothing_is_written_outside_the_destination_or_into_the_bag(tmp_path):
    bag = in_tar(tmp_path, bags.bag_files({"../../escaped": b"X", "d/a": b"A", "b": b"B"}))
    (tmp_path / "top/out").mkdir(parents=True)
    (tmp_path / "top/out/d").symlink_to("..")
    run("bag", "extract", bag, tmp_path / "top/out", "--force", status=10)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["b", "bag.tgz", "d", "out", "top"]
    folder = in_folder(tmp_path, bags.bag_files(PAYLOAD))
    run("bag", "extract", folder, folder / "data", "--force", status=2)
    run("bag", "extract", "-", tmp_path / "piped", stdin=bag.read_bytes(), status=2)


@pytest.mark.parametrize("name, inner", [("bag", "bag/data/a"),
                                         ("bag.tar", "bag.tar"), ("bag.zip", "bag.zip")])
def test_a_bag_is_not_overwritten_by_its_own_payload(tmp_path, name, inner):
    top = tmp_path / "top"
    top.mkdir()
    run("bag", "create", trees.write(tmp_path / "source", {"a": b"A", inner: b"B"}), top / name)
    before = contents(top)
    run("bag", "extract", top / name, top, "--force", status=2)
    assert contents(top) == before
    run("bag", "extract", (top / name).rename(top / f"my-{name}"), top)


@pytest.mark.parametrize("name, packer", [
    ("bag", None), ("bag.tgz", None), ("bag.zip", None),
    ("other.zip", ["zip", "-qr"]), ("other.7z", ["7z", "a", "-bso0"]),
])
def test_files_get_their_modes_and_times_back(tmp_path, name, packer):
    modes = {"private": (0o600, 0o600), "script": (0o750, 0o750), "open": (0o666, 0o664)}
    time = 1_000_000_001 if packer else 1_000_000_000  # a zip's own field has even seconds only
    source = trees.write(tmp_path / "source", dict.fromkeys(modes, b"A"))
    for file, (mode, _) in modes.items():
        (source / file).chmod(mode)
        os.utime(source / file, (time, time))
    run("bag", "create", source, tmp_path / ("bag" if packer else name))
    if packer:
        subprocess.run([*packer, name, "bag"], cwd=tmp_path, check=True)
    run("bag", "extract", tmp_path / name, tmp_path / "out")
    for file, (_, mode) in modes.items():
        info = (tmp_path / "out" / file).stat()
        assert (info.st_mode & 0o7777, info.st_mtime) == (mode, time)


def test_links_in_a_tar_become_files(tmp_path):
    payload = {"early": b"A", "a": b"A", "b": b"B", "hard": b"A"}
    bag = {**bags.bag_files(payload), "data/early": Symlink("a"), "data/hard": HardLink("bag/data/a")}
    (tmp_path / "bag.tar").write_bytes(tars.pack(bag))
    run("bag", "extract", tmp_path / "bag.tar", tmp_path / "out")
    assert contents(tmp_path / "out") == payload
    assert not (tmp_path / "out/early").is_symlink()


def test_a_cut_tar_gives_what_lies_before_the_cut(tmp_path):
    data = tars.pack(tars.tags_first(bags.bag_files({"a": b"A", "b": b"B" * 9000})))
    (tmp_path / "bag.tar").write_bytes(data[:-5000])
    result = run("bag", "extract", tmp_path / "bag.tar", tmp_path / "out", "--json", status=10)
    assert result.codes() == ["truncated"]
    assert contents(tmp_path / "out") == {"a": b"A"}
    run("bag", "ls", tmp_path / "bag.tar", status=10)


def test_a_lone_bundle_gives_files_by_their_slots(tmp_path):
    bags.add_version(tmp_path / "store", "item", {"a": b"A"})
    bags.add_version(tmp_path / "store", "item", {"b": b"B"})
    first, second = (path.rename(tmp_path / path.name) for path in bags.bundles(tmp_path / "store"))
    assert [row["slot"] for row in run("bag", "ls", first, "--json").rows if row["type"] == "slot"] == ["a"]
    assert run("bag", "cat", second, "b").data == b"B"
    assert run("bag", "extract", first, tmp_path / "one").err == ""
    assert "not in this bundle" in run("bag", "extract", second, tmp_path / "two", status=12).err
    assert (contents(tmp_path / "one"), contents(tmp_path / "two")) == ({"a": b"A"}, {"b": b"B"})


@pytest.mark.parametrize("change, codes", [
    ({}, []), ({"data/a": b"a" * 2000}, []), ({"data/a": b"A"}, ["bag-oxum"]),
    ({"data/a": None}, ["bag-missing-file"]), ({"data/new": b""}, ["bag-unlisted-file"]),
])
def test_a_quick_check_is_of_names_and_sizes_and_never_says_intact(put, change, codes):
    bag = put(change)
    result = run("bag", "verify", "--quick", bag, "--json", status=None)
    assert (result.codes(), result.json["quick"], result.status != 0) == (codes, True, bool(codes))
    result = run("bag", "verify", "--quick", "-v", bag, status=None)
    assert "intact" not in (result.out + result.err).replace(str(bag), "")


def test_a_quick_check_of_a_store_misses_no_bundle_and_leaves_no_record(tmp_path):
    store = tmp_path / "store"
    for name in "ab":
        bags.add_version(store, "item", {name: name.encode()})
    assert run("bag", "verify", "--quick", store).out.startswith("complete")
    run("bag", "verify", "--quick", store, "other", status=12)
    run("bag", "verify", "--quick", store, "--state", tmp_path / "state", status=2)
    bags.bundles(store)[0].unlink()
    assert run("bag", "verify", "--quick", store, "--json", status=12).codes() == ["bag-missing-bundle"]
