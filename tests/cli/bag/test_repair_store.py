"""archivist repair on Bendo stores and lone bundles."""
import fcntl
import os
import random
import shutil

import pytest

from support import bags, files, repairs, trees
from support.binary import run

VERSIONS = [{"a": b"first blob " * 30, "b": b"second blob " * 30}, {"c": b"third blob " * 30}, {},
            {"d": b"fourth blob " * 30}]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    store = tmp_path_factory.mktemp("made") / "store"
    for version in VERSIONS:
        bags.add_version(store, "item", version or VERSIONS[0])
    bags.add_version(store, "other", {"x": b"another item"})
    return store


@pytest.fixture
def store(made, tmp_path):
    return files.copy_tree(made, tmp_path / "store")


@pytest.fixture
def copy(made, tmp_path):
    return files.copy_tree(made, tmp_path / "copy")


def bundle(store, number):
    return store / f"it/em/item-{number:04}.zip"


def assert_unchanged(store, *copies, status=None):
    before = files.snapshot(store)
    result = repairs.repair(store, *copies, status=status)
    assert files.snapshot(store) == before
    return result


def test_an_intact_store_is_left_untouched(store, copy):
    assert assert_unchanged(store, copy, status=0).json["findings"] == []


@pytest.mark.parametrize("source", ["store", "bundle", "originals"])
@pytest.mark.parametrize("lone", [False, True])
def test_a_blob_is_mended(store, copy, made, tmp_path, source, lone):
    bags.spoil(bundle(store, 1), b"second blob")
    source = {"store": copy, "bundle": bundle(copy, 1),
              "originals": trees.write(tmp_path / "originals", {"any name": VERSIONS[0]["b"]})}[source]
    [step] = repairs.repair(bundle(store, 1) if lone else store, source).json["steps"]
    assert step["piece"] == "data/blob/2"
    assert bundle(store, 1).read_bytes() == bundle(made, 1).read_bytes()


@pytest.mark.parametrize("number", [1, 4])
@pytest.mark.parametrize("lost", [1, 22, 200])
def test_a_cut_directory_is_rebuilt_with_no_copy(store, made, number, lost):
    bundle(store, number).write_bytes(bundle(store, number).read_bytes()[:-lost])
    repairs.repair(store)
    assert files.snapshot(store) == files.snapshot(made)


@pytest.mark.parametrize("numbers", [[1], [2], [3], [4], [3, 4], [1, 4], [1, 2, 3, 4]])
@pytest.mark.parametrize("left", [None, b"", b"<html>not found</html>"])
def test_lost_bundles_are_restored(store, copy, made, numbers, left):
    for number in numbers:
        bundle(store, number).unlink() if left is None else bundle(store, number).write_bytes(left)
    if left and len(numbers) == 4:
        assert_unchanged(store, copy)  # nothing shows which item these were
        return
    repairs.repair(store, copy)
    assert files.snapshot(store) == files.snapshot(made)


def test_a_lost_bundle_is_made_of_two_damaged_copies(store, copy, made, tmp_path):
    second = files.copy_tree(made, tmp_path / "second")
    bundle(store, 1).unlink()
    bags.spoil(bundle(copy, 1), b"first blob")
    bags.spoil(bundle(second, 1), b"second blob")
    repairs.repair(store, copy, second)
    assert files.snapshot(store) == files.snapshot(made)


def test_a_damaged_later_bundle_is_not_added(store, copy):
    bundle(store, 4).unlink()
    bags.spoil(bundle(copy, 4), b"fourth blob")
    assert assert_unchanged(store, copy, status=0).json["findings"][0]["code"] == "copy-unusable"


def test_a_history_that_has_forked_is_not_taken(store, copy):
    bags.add_version(store, "item", {"e": b"ours"})
    for content in b"theirs", b"theirs again":
        bags.add_version(copy, "item", {"e": content})
    assert_unchanged(store, copy, status=0)
    bags.spoil(bundle(store, 5), b'"Versions"')
    assert_unchanged(store, copy)


@pytest.mark.parametrize("harm", ["spoil", "remove"])
def test_a_forged_bundle_changes_nothing(store, copy, harm):
    bags.rewrite_bundle(bundle(copy, 1), extra={"blob/2": b"forged blob " * 30})
    bags.spoil(bundle(store, 1), b"second blob") if harm == "spoil" else bundle(store, 1).unlink()
    assert_unchanged(store, copy)


def test_a_bundle_that_was_forged_in_the_store_is_replaced(store, copy, made):
    bags.rewrite_bundle(bundle(store, 1), extra={"blob/2": b"forged blob " * 30})
    repairs.repair(store, copy)
    assert files.snapshot(store) == files.snapshot(made)


def test_an_older_copy_brings_back_nothing_and_drops_nothing(store, copy):
    run("bag", "delete", store, "item", 1)
    wanted = files.snapshot(store)
    assert_unchanged(store, copy, status=0)
    bags.spoil(bundle(store, 5), b"second blob")
    repairs.repair(store, copy)
    assert files.snapshot(store) == wanted

    bags.spoil(bundle(store, 5), b'"Versions"')
    assert_unchanged(store, copy)


def test_a_newer_copy_brings_its_deletion(store, copy):
    run("bag", "delete", copy, "item", 1)
    bags.spoil(bundle(store, 1), b"first blob")
    repairs.repair(store, copy)
    assert files.snapshot(store) == files.snapshot(copy)


def test_an_item_that_the_store_never_had_is_not_added(store, copy):
    bags.add_version(copy, "item-2", {"x": b"only there"})
    assert "item-2" in assert_unchanged(store, copy, status=0).json["findings"][0]["message"]


def test_a_misplaced_bundle_goes_home(store, made):
    shutil.move(bundle(store, 2), store / "it")
    repairs.repair(store)
    assert files.snapshot(store) == files.snapshot(made)


def test_a_second_repair_is_locked_out(store, copy):
    bags.spoil(bundle(store, 1), b"first blob")
    lock = os.open(store, os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    run("repair", store, "--from", copy, status=75)
    os.close(lock)


@pytest.mark.parametrize("seed", range(20))
def test_two_stores_damaged_in_different_pieces_make_the_original(store, copy, made, seed):
    rng = random.Random(seed)
    for number in rng.sample(range(1, 5), 3):
        if rng.random() < 0.25:
            bundle(rng.choice([store, copy]), number).unlink()
        else:
            bags.damage_apart(rng, bundle(store, number), bundle(copy, number))
    repairs.repair(store, copy)
    assert files.snapshot(store) == files.snapshot(made)


def test_a_blob_is_not_put_into_a_bundle_that_never_had_it(store, copy):
    bags.rewrite_bundle(bundle(store, 4), lambda info: info["Blobs"][0].update(Bundle=2))
    assert_unchanged(store, copy)


def test_a_damaged_descriptor_needs_no_copy(store):
    newest = bags.write_zip(bundle(store, 4), "item", bags.read_bundle(bundle(store, 4)), streamed=True)
    original = newest.read_bytes()
    files.flip(newest, original.index(b"PK\7\10", original.index(b'"Versions"')) + 4)
    repairs.repair(store)
    assert newest.read_bytes() == original
