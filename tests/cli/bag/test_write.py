import hashlib
import os
import random
import subprocess
import zipfile

import pytest

from support import bags, files, trees
from support.bags import add_version
from support.binary import run, run_unprivileged


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def extracted(store, item, version):
    dest = store.parent / f"out-{random.random()}"
    run("bag", "extract", store, item, dest, "--version", version)
    return files.snapshot(dest)


def test_a_bundle_is_laid_out_as_bendo_lays_it_out(store):
    add_version(store, "box-12", {"a": b"one", "d/.b": b"two"}, "--creator", "ann", "--note", "é")
    path = store / "bo/x-/box-12-0001.zip"
    subprocess.run(["unzip", "-tq", path], check=True)
    with zipfile.ZipFile(path) as bundle:
        assert {entry.compress_type for entry in bundle.infolist()} == {zipfile.ZIP_STORED}
        assert bundle.namelist() == ["box-12/" + name for name in (
            "data/blob/1", "data/blob/2", "data/item-info.json", "bagit.txt", "bag-info.txt",
            "manifest-md5.txt", "manifest-sha256.txt", "tagmanifest-md5.txt")]
    held = bags.read_bundle(path)
    payload = {name: data for name, data in held.items() if name.startswith("data/")}
    for algorithm in "md5", "sha256":
        assert held[f"manifest-{algorithm}.txt"] == bags.manifest(payload, algorithm)
    assert b"Payload-Oxum: %d.3\n" % sum(map(len, payload.values())) in held["bag-info.txt"]
    version, = bags.item_info(store, "box-12")["Versions"]
    assert (version["Slots"], version["Creator"], version["Note"]) == ({"a": 1, "d/.b": 2}, "ann", "é")
    assert list(files.snapshot(store)) == ["bo/x-/box-12-0001.zip"]


@pytest.mark.parametrize("seed", range(4))
def test_every_version_of_a_random_history_comes_back(store, seed):
    rng = random.Random(seed)
    contents = [rng.randbytes(int(2 ** rng.uniform(0, 19))) for _ in range(25)] + [b"", b"aa", b"bb"]
    history, before = [{}], {}
    for _ in range(5):
        given = {rng.choice(["", "d/", "é \n/"]) + str(rng.randrange(12)): rng.choice(contents)
                 for _ in range(rng.randrange(1, 20))}
        options = rng.choice([[], ["--set"]])
        add_version(store, "it", given, "--bundle-size", rng.choice([1, 50_000, "1GB"]), *options)
        history.append(given if options else {**history[-1], **given})
        assert before.items() <= files.snapshot(store).items()
        before = files.snapshot(store)
    run("bag", "verify", store)
    for version in range(1, len(history)):
        assert extracted(store, "it", version) == history[version]
    stored = [blob["SHA256"] for blob in bags.item_info(store, "it")["Blobs"]]
    assert sorted(stored) == sorted({hashlib.sha256(data).hexdigest()
                                     for slots in history for data in slots.values()})


def test_a_lone_file_keeps_its_base_name_and_what_is_skipped_is_said(store, tmp_path):
    source = trees.write(tmp_path / "in", {"tree/a": b"1", "deep/lone": b"2"})
    (source / "tree/empty").mkdir()
    (source / "tree/link").symlink_to("a")
    result = run("bag", "write", store, "it", source / "tree", source / "deep/lone", "--json")
    assert result.codes("warning") == ["skipped", "skipped"]
    assert extracted(store, "it", 1) == {"a": b"1", "lone": b"2"}


def test_each_bundle_of_a_long_write_leaves_a_whole_item(store):
    add_version(store, "it", {"a": b"old"})
    add_version(store, "it", {"a": b"new", "b": b"bbbb", "c": b"ccccc"}, "--bundle-size", 1)
    assert len(bags.bundles(store)) == 4
    bags.bundles(store)[-1].unlink()
    run("bag", "verify", store)
    assert run("bag", "cat", store, "it", "a").data == b"old"
    assert add_version(store, "it", {"b": b"bbbb", "c": b"ccccc"}).json["blobs"] == 1
    assert extracted(store, "it", 2) == {"a": b"old", "b": b"bbbb", "c": b"ccccc"}


@pytest.mark.parametrize("item", ["", "a/b", "a b", "a\u00a0b", "a\n", "..ab", "ab..", "x[1", "a*",
                                  "a.zip", b"\xff", "x" * 201])
def test_a_bad_id_is_refused(store, item):
    assert add_version(store, item, {"a": b"1"}, status=2).codes() == ["usage"]
    assert not store.exists() or not files.snapshot(store)


def test_nothing_is_published_if_a_source_cannot_be_stored(store, tmp_path):
    result = add_version(store, "it", {"good": b"1", os.fsdecode(b"\xff"): b"2"}, status=None)
    assert result.status != 0 and "UTF-8" in result.findings()[0]["message"]
    source = trees.write(tmp_path / "in", {"a": b"1", "b": b"22"})
    (source / "b").chmod(0)
    run_unprivileged("bag", "write", store, "it", source, "--bundle-size", 1, status=1)
    # Its size says that it is empty, and it is not.
    result = run("bag", "write", store, "it", "/proc/self/status", "--json", status=1)
    assert result.codes() == ["source-changed"]
    assert not files.snapshot(store)


def test_unknown_fields_and_long_sequence_numbers_survive(store):
    def extend(info):
        info["Shelf"] = {"n": 2 ** 63 + 1}
        info["Versions"][0]["Why"] = ["x"]
        for blob in info["Blobs"]:
            blob["Tape"] = "T1"
            blob["Bundle"] = 9999

    add_version(store, "it", {"a": b"1", "b": b"22"})
    first, = bags.bundles(store)
    bags.rewrite_bundle(first, extend)
    first.rename(first.with_name("it-9999.zip"))
    add_version(store, "it", {"c": b"333"})
    run("bag", "delete", store, "it", 1)
    assert [path.name for path in bags.bundles(store)] == ["it-10000.zip", "it-10001.zip"]
    info = bags.item_info(store, "it")
    assert (info["Shelf"], info["Versions"][0]["Why"]) == ({"n": 2 ** 63 + 1}, ["x"])
    assert [blob.get("Tape") for blob in info["Blobs"]] == ["T1", "T1", None]
    run("bag", "verify", store)


def test_more_entries_than_a_plain_zip_can_count(store):
    add_version(store, "it", {f"{i // 1000}/{i}": b"%d" % i for i in range(65_536)})
    subprocess.run(["unzip", "-tq", bags.bundles(store)[0]], check=True)
    assert run("bag", "verify", store, "--json").json["files"] == 65_536
    assert run("bag", "cat", store, "it", "65/65535").data == b"65535"


def test_a_damaged_item_is_not_continued(store):
    add_version(store, "it", {"a": b"1"})
    bags.spoil(bags.bundles(store)[0], b"ItemID")
    before = files.snapshot(store)
    assert add_version(store, "it", {"b": b"2"}, status=None).status in (10, 13)
    assert files.snapshot(store) == before


def test_nor_is_one_with_a_bundle_that_is_plainly_too_short(store):
    add_version(store, "it", {"a": b"1"})
    add_version(store, "it", {"b": b"2"})
    bags.bundles(store)[0].write_bytes(b"")
    add_version(store, "it", {"c": b"3"}, status=10)


def test_delete_compacts_only_the_bundles_concerned(store):
    add_version(store, "it", {"secret": b"SECRET", "kept": b"KEPT"})
    add_version(store, "it", {"other": b"OTHER"})
    result = run("bag", "delete", store, "it", 2, "--creator", "ann", "--note", "why", "--json").json
    assert (result["deleted"], result["blobs"], result["removed_bundles"]) == (1, 1, 1)
    assert [path.name for path in bags.bundles(store)] == ["it-0002.zip", "it-0003.zip"]
    assert not any(b"SECRET" in data for data in files.snapshot(store).values())
    gone = bags.item_info(store, "it")["Blobs"][1]
    assert (gone["Bundle"], gone["ByteCount"], gone["Deleter"], gone["DeleteNote"]) == (0, 0, "ann", "why")
    assert gone["SHA256"] == hashlib.sha256(b"SECRET").hexdigest()
    run("bag", "verify", store)

    result = run("bag", "extract", store, "it", store.parent / "out", "--json")
    assert result.codes("warning") == ["bag-deleted-blob"]
    assert files.snapshot(store.parent / "out") == {"kept": b"KEPT", "other": b"OTHER"}
    assert run("bag", "cat", store, "it", "secret", status=12).data == b""

    add_version(store, "it", {"secret": b"SECRET"})
    assert run("bag", "cat", store, "it", "secret").data == b"SECRET"


@pytest.fixture
def leftover(store):
    """The old bundle of a deletion that was stopped before it could remove it."""
    add_version(store, "it", {"a": b"SECRET", "b": b"KEPT"})
    first, = bags.bundles(store)
    old = first.read_bytes()
    run("bag", "delete", store, "it", 1)
    first.write_bytes(old)
    return first


def test_a_spare_copy_is_deleted_too(store, leftover):
    run("bag", "delete", store, "it", 2)
    assert not any(b"KEPT" in data for data in files.snapshot(store).values())


def test_a_spare_copy_stays_if_it_is_the_only_good_one(store, leftover):
    bags.spoil(bags.bundles(store)[1], b"KEPT")
    run("bag", "delete", store, "it", 1, status=13)
    assert leftover.exists()


def test_delete_finishes_what_an_interrupted_one_left(store, leftover):
    run("bag", "delete", store, "it", 1)
    assert not leftover.exists()
    assert run("bag", "cat", store, "it", "b").data == b"KEPT"


@pytest.mark.parametrize("harm, status", [
    (lambda path: bags.spoil(path, b"KEPT"), 13),
    (lambda path: bags.rewrite_bundle(path, extra={"blob/2": b"KEPt"}), 13),
    (lambda path: bags.rewrite_bundle(path, extra={"blob/9": b"only copy"}), 1),
])
def test_delete_leaves_a_bundle_that_it_cannot_carry_over(store, harm, status):
    add_version(store, "it", {"a": b"SECRET", "b": b"KEPT"})
    add_version(store, "it", {"c": b"3"})
    harm(bags.bundles(store)[0])
    before = files.snapshot(store)
    run("bag", "delete", store, "it", 1, status=status)
    run("bag", "delete", store, "it", 7, status=1)
    assert files.snapshot(store) == before


def test_extract_restores_what_is_intact_and_stays_in_its_place(store, tmp_path):
    add_version(store, "it", {"bad": b"SPOILT", "good": b"GOOD"})
    add_version(store, "it", {"good": b"GOOD"})
    bags.spoil(bags.bundles(store)[0], b"SPOILT")
    bags.rewrite_bundle(bags.bundles(store)[1], lambda info: info["Versions"][1]["Slots"].update(
        {"../escape": 2, str(tmp_path / "escape"): 2}))
    result = run("bag", "extract", store, "it", tmp_path / "out", "--json", status=13)
    assert result.codes().count("unsafe-path") == 2
    assert files.snapshot(tmp_path / "out") == {"good": b"GOOD"}
    assert not (tmp_path / "escape").exists()
    assert run("bag", "cat", store, "it", "bad", status=13).data == b""


def test_extract_overwrites_only_when_forced(store, tmp_path):
    add_version(store, "it", {"a": b"new"})
    out = trees.write(tmp_path / "out", {"a": b"mine"})
    run("bag", "extract", store, "it", out, status=1)
    assert (out / "a").read_bytes() == b"mine"
    run("bag", "extract", store, "it", out, "--force")
    assert (out / "a").read_bytes() == b"new"


def test_ls_and_what_is_not_there(store):
    add_version(store, "it", {"a": b"1"})
    add_version(store, "it2", {"a": b"1"})
    assert [row["item"] for row in run("bag", "ls", store, "--json").rows] == ["it", "it2"]
    assert [row["type"] for row in run("bag", "ls", store, "it", "--json").rows] == [
        "version", "slot", "blob"]
    run("bag", "cat", store, "it", "b", status=1)
    run("bag", "cat", store, "it", "a", "--version", 2, status=1)
    assert run("bag", "ls", store, "i", status=None).status != 0


def test_a_slot_that_bendo_would_read_as_a_version_is_stored_with_a_warning(store):
    source = trees.write(store.parent / "source", {"@eaDir/t": b"t", "d/@eaDir/u": b"u", "a@b": b"v"})
    warning, = run("bag", "write", store, "item", source, "--json").findings("warning")
    assert (warning["code"], warning["path"]) == ("bag-odd-name", str(source / "@eaDir/t"))
    assert run("bag", "cat", store, "item", "@eaDir/t").data == b"t"
