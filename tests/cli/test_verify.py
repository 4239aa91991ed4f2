"""archivist verify, on the archives that each release has left in tests/releases."""
import json
import os
import shutil
import zipfile

import pytest
import zstandard

from support import bags, files, plc_data, plc_repo, trees
from support.binary import ROOT, run
from support.logs import ANN

RELEASES = sorted(path for path in (ROOT / "tests/releases").iterdir() if path.is_dir())
FORMATS = {"plc": "plc", "plc/000001.jsonl.zst": "plc", "gca": "gca", "gca/bucket_00.gca": "gca",
           "store": "bag",
           "store/it/em/item-0002.zip": "bag", "log.car": "basal"}
TREE = {"notes.txt": b"kept for later releases\n" * 20, "d/empty": b"", "d/number": b"42"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def kept(request, tmp_path):
    return files.copy_tree(request.param, tmp_path / "kept")


def test_what_a_release_stored_opens_whole_and_can_be_continued(kept, tmp_path):
    assert run("plc", "export", "-C", kept / "plc",
               "--mempool").data == plc_data.joined(plc_data.tiny(10_003))
    run("gca", "unpack", kept / "gca", tmp_path / "gca")
    run("bag", "extract", kept / "store", "item", tmp_path / "bag", "--version", 1)
    assert files.snapshot(tmp_path / "gca") == files.snapshot(tmp_path / "bag") == TREE
    run("basal", "sign", kept / "log.car", "--key", kept / "test-key", "--put", "c", 3)
    assert run("basal", "state", kept / "log.car").json == {"b": {"n": 2 ** 64 - 1}, "c": 3}
    run("zzzync", "record", "verify", "--name", ANN.name, kept / "ipns-record")
    result = run("zzzync", "pull", kept / "log.car", kept / "log.car", "--kubo", "http://127.0.0.1:9",
                 "--retries", 0, "--json", status=75)
    assert result.codes() == ["network"]  # so it got past log.car.zzzync

    bags.bundles(kept / "store")[-1].unlink()
    result = run("bag", "verify", kept / "store", "--state", kept / "audit.jsonl", "--json", status=12)
    assert result.codes() == ["bag-lost-bundle"]


@pytest.mark.parametrize("kept", RELEASES[1:], ids=lambda path: path.name, indirect=True)
def test_the_history_that_a_release_stored_still_holds(kept, tmp_path):
    archives = [kept / name for name in ("gca", "store", "bag.tar.zst", "plc", "log.car")]
    assert run("verify", *archives, "--attested", kept / "attested.car", "--json").codes() == []
    assert run("gca", "cat", kept / "gca", "d/number", "--snapshot", 1).data == b"41"
    run("gca", "pack", trees.write(tmp_path / "tree", {"new": b"new"}), kept / "gca", "--update")
    assert len(run("gca", "log", kept / "gca", "--json").out.splitlines()) == 3

    run("zzzync", "pull", kept / "log.car", tmp_path / "pulled.car", "--folder", kept / "replicas")
    assert run("basal", "state", tmp_path / "pulled.car").json == {"b": {"n": 2 ** 64 - 1}}

    state = kept / "collection.jsonl"
    state.write_text(state.read_text().replace("/tmp/release", str(kept)))
    run("verify", "--recursive", kept, "--state", state)
    (kept / "bag.tar.zst").unlink()
    assert "bag.tar.zst" in run("verify", "--recursive", kept, "--state", state, status=12).err


def test_each_format_is_recognised_by_content(kept, tmp_path):
    expected = {trees.write(tmp_path / "plain", bags.bag_files({"a": b"A"})): "bag"}
    for number, (name, format) in enumerate(FORMATS.items()):
        expected[(shutil.copytree if (kept / name).is_dir()
                  else shutil.copy)(kept / name, tmp_path / str(number))] = format
    result = run("verify", *expected, "--json").json
    assert [(one["format"], one["intact"]) for one in result["paths"]] == [(format, True)
                                                                           for format in expected.values()]
    summaries = [line for line in run("verify", *expected).out.splitlines() if line[0] != " "]
    assert [line.split(": ")[0] for line in summaries] == list(map(str, expected))


def test_the_data_is_checked_and_one_bad_path_stops_no_other(kept):
    files.flip(kept / "gca/bucket_00.gca", 20)
    result = run("verify", kept / "nothing", kept / "gca", kept / "plc", "--json", status=13).json
    assert [one["intact"] for one in result["paths"]] == [False, False, True]
    assert "intact" in run("verify", kept / "gca", kept / "plc", status=13).out.splitlines()[1].split(": ")


def test_an_unknown_path_says_what_was_looked_for(tmp_path):
    trees.write(tmp_path, {"text": b"hello", "empty": b"", "other.zst": zstandard.compress(b"hello"),
                           "d/manifest.jsonl": json.dumps({"name": 1}).encode(), "d/photos-2024.zip": b"PK"})
    for name in "text", "empty", "other.zst", "d":
        assert "looked for" in run("verify", tmp_path / name, status=2).err
    os.mkfifo(tmp_path / "fifo")
    run("verify", tmp_path / "fifo", bags.write_zip(tmp_path / "z.zip", "z", {"a": b""}), status=2)


@pytest.mark.parametrize("host", ["plc", "gca", "store"])
@pytest.mark.parametrize("part", ["plc/000001.jsonl.zst", "gca/bucket_00.gca", "store/it/em/item-0001.zip",
                                  "log.car"])
@pytest.mark.parametrize("nested", [True, False])
def test_an_archive_does_not_hide_another_in_its_directory(kept, tmp_path, host, part, nested):
    top = files.copy_tree(kept / host, tmp_path / "top")
    files.flip(kept / part, 200)
    guest = kept / part.split("/")[0]
    if guest.is_file():
        shutil.copy(guest, top)
    else:
        shutil.copytree(guest, top / "guest" if nested else top, dirs_exist_ok=True)
    assert run("verify", top, status=None).status in (10, 12, 13)


@pytest.mark.parametrize("name", ["a.car", "a.zip", "a.gca", "a.jsonl.zst"])
@pytest.mark.parametrize("data", [b"", bytes(500), b"<html>moved</html>"], ids=["empty", "zeroed", "html"])
def test_a_file_with_nothing_left_but_its_name_is_damaged(tmp_path, name, data):
    run("verify", trees.write(tmp_path, {name: data}) / name, status=10)


def test_what_no_index_or_manifest_names_is_not_passed_over(kept, repo, lines, tmp_path):
    (repo / plc_repo.INDEX).write_bytes(
        (plc_repo.import_lines(tmp_path / "young", lines[:1]) / plc_repo.INDEX).read_bytes())
    plc_repo.mempool(repo, 1).write_bytes(plc_data.joined(lines[:1]))
    assert run("verify", repo, "--json").codes("warning") == ["plc-leftover"]
    files.flip(plc_repo.bundle(repo, 1), 70_000)
    run("verify", repo, status=10)

    shutil.copy(kept / "gca/bucket_00.gca", kept / "gca/bucket_07.gca")
    assert run("verify", kept / "gca", "--json").codes("warning") == ["skipped"]

    with zipfile.ZipFile(bags.write_zip(tmp_path / "a.zip", "a", bags.bag_files({"a": b""})), "a") as two:
        two.writestr("b/bagit.txt", "")
    assert run("verify", tmp_path / "a.zip", "--json", status=1).codes() == ["bag-stray-file"]
