"""A write reads back the blobs that it reuses, and stores the bad ones afresh."""
import os
import random
import resource

import pytest

from support import bags, files
from support.bags import add_version
from support.binary import run, run_unprivileged

SMALL = b"PRECIOUS"
LARGE = SMALL + random.Random(0).randbytes(3 << 20)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def extracted(store, version):
    dest = store.parent / f"out-{version}"
    run("bag", "extract", store, "it", dest, "--version", version)
    return files.snapshot(dest)


@pytest.mark.parametrize("content", [SMALL, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("slot", ["a", "renamed"])
@pytest.mark.parametrize("harm", [
    lambda path: bags.spoil(path, SMALL),
    lambda path: path.write_bytes(b""),
    lambda path: path.unlink(),
    lambda path: path.chmod(0),
], ids=["rotten", "emptied", "gone", "unreadable"])
def test_writing_a_file_again_mends_every_version(store, tmp_path, content, slot, harm):
    add_version(store, "it", {"a": content})
    add_version(store, "it", {"b": b"2"})
    harm(bags.bundles(store)[0])
    given = [tmp_path / slot, tmp_path / "twin"]
    for path in given:
        path.write_bytes(content)
    result = run_unprivileged("bag", "write", store, "it", *given, "--json")
    assert (result.json["mended"], result.codes("warning")) == (1, ["bag-mended-blob"])
    assert extracted(store, 1) == {"a": content}
    assert extracted(store, 3) == {"a": content, "b": b"2", slot: content, "twin": content}
    assert [(blob["BlobID"], blob["Bundle"]) for blob in bags.item_info(store, "it")["Blobs"]] == [
        (1, 3), (2, 2)]


def test_only_the_bad_blob_is_stored_and_the_old_bundle_stays(store):
    given = {"a": SMALL, "b": b"GOOD"}
    add_version(store, "it", given)
    first, = bags.bundles(store)
    good = first.read_bytes()
    assert add_version(store, "it", given).json["blobs"] == 0
    bags.spoil(first, SMALL)
    result = add_version(store, "it", {**given, "c": b"new"}, "--bundle-size", 1).json
    assert (result["blobs"], result["mended"], result["bundles"]) == (2, 1, 2)
    run("bag", "verify", store, status=13)
    assert run("bag", "delete", store, "it", 1, "--json", status=13).codes() == ["bag-hash"]
    first.write_bytes(good)
    run("bag", "verify", store)


def test_a_lost_bundle_can_be_mended_a_part_at_a_time(store):
    add_version(store, "it", {"a": b"1", "b": b"22"})
    add_version(store, "it", {"c": b"333"})
    bags.bundles(store)[0].unlink()
    before = files.snapshot(store)
    add_version(store, "it", {"d": b"4444"}, status=12)
    assert files.snapshot(store) == before

    result = add_version(store, "it", {"a": b"1", "d": b"4444"}, status=12)
    assert result.json["mended"] == 1
    assert result.findings()[0]["message"].endswith("item it: b (versions 1-2)")
    add_version(store, "it", {"b": b"22"})
    run("bag", "verify", store)


def bytes_from_the_medium(*args):
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    run(*args)
    return 512 * (resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - before)


def test_read_backs_go_to_the_medium(store, tmp_path):
    add_version(store, "it", {"a": LARGE, "b": b"2"})
    if os.major(store.stat().st_dev) == 0:
        pytest.skip("this file system has no block device")
    assert bytes_from_the_medium("bag", "write", store, "it", tmp_path / "source-0") >= len(LARGE)
    # The old bundle is checked and copied, and the new one is read back.
    assert bytes_from_the_medium("bag", "delete", store, "it", 2) >= 3 * len(LARGE)
