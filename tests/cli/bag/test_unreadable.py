"""What cannot be read is status 1, and is never called missing, empty or no archive."""
import pytest

from support import bags, files, trees
from support.bags import add_version
from support.binary import run, run_unprivileged

CLOSED, LIST_ONLY, SEARCH_ONLY = 0, 0o444, 0o111


@pytest.fixture
def store(tmp_path):
    store = tmp_path / "store"
    add_version(store, "item1", {"a": b"1", "b": b"22"})
    add_version(store, "item1", {"c": b"333"})
    return store


def run_without(path, mode, *args):
    """Runs a command that must fail for want of access to `path`."""
    before = path.stat().st_mode
    path.chmod(mode)
    try:
        return run_unprivileged("bag", *args, status=1)
    finally:
        path.chmod(before)


@pytest.mark.parametrize("place, mode", [
    *((place, mode) for place in (".", "it", "it/em") for mode in (CLOSED, LIST_ONLY, SEARCH_ONLY)),
    ("it/em/item1-0002.zip", CLOSED),
])
def test_every_command_fails_on_an_item_that_it_cannot_see_whole(store, tmp_path, place, mode):
    before = files.snapshot(store)
    for command, *rest in (["ls", "item1"], ["verify"], ["verify", "item1"], ["cat", "item1", "a"],
                           ["extract", "item1", tmp_path / "out"], ["delete", "item1", 1],
                           ["write", "item1", tmp_path / "source-0"]):
        result = run_without(store / place, mode, command, store, *rest)
        assert "Permission denied" in result.err and "missing" not in result.err
    assert files.snapshot(store) == before


@pytest.mark.parametrize("mode", [CLOSED, LIST_ONLY])
def test_a_store_that_cannot_be_listed_is_not_empty(store, mode):
    run_without(store / "it", mode, "ls", store)


def test_another_items_folder_stops_only_a_deletion(store, tmp_path):
    add_version(store, "other", {"a": b"1"})
    (store / "ot").chmod(CLOSED)
    run_unprivileged("bag", "write", store, "item1", tmp_path / "source-0")
    run_unprivileged("bag", "cat", store, "nobody", "a", status=12)
    run_unprivileged("bag", "delete", store, "item1", 1, status=1)


def test_an_item_behind_a_symlink_is_not_missing(store, tmp_path):
    (store / "it").rename(tmp_path / "elsewhere")
    (store / "it").symlink_to(tmp_path / "elsewhere")
    run("bag", "ls", store, status=1)
    run("bag", "cat", store, "item1", "a", status=1)


def test_cat_gives_no_older_file_for_a_newer_one_out_of_sight(store):
    add_version(store, "x", {"a": b"old"})
    (store / "x-/01").mkdir()  # where bundle 100 belongs
    assert run_without(store / "x-/01", CLOSED, "cat", store, "x", "a").data == b""


def test_a_bundle_that_only_an_older_description_names_is_not_missing(store, tmp_path):
    run("bag", "delete", store, "item1", 1)
    newest = bags.bundles(store)[-1]
    run_without(newest, CLOSED, "extract", store, "item1", tmp_path / "out")
    assert files.snapshot(tmp_path / "out") == {"c": b"333"}
    run_without(newest, CLOSED, "cat", store, "item1", "b", "--version", 1)


@pytest.fixture
def bag(tmp_path):
    held = bags.bag_files({"a": b"1", "d/b": b"2", "\u00e9/c": b"3", "100%": b"4"})
    held["data/e\u0301/c"] = held.pop("data/\u00e9/c")
    held["manifest-sha256.txt"] = held["manifest-sha256.txt"].replace(b"%", b"%25")
    held.update({"bag-info.txt": b"Payload-Oxum: 4.4\n", "tags/t": b"5"})
    held["tagmanifest-md5.txt"] = bags.manifest(
        {name: data for name, data in held.items() if not name.startswith("data/")}, "md5")
    return trees.write(tmp_path / "bag", held)


@pytest.mark.parametrize("place, mode", [
    *((place, mode) for place in (".", "data", "data/d", "data/e\u0301", "tags")
      for mode in (CLOSED, LIST_ONLY)),
    *((place, CLOSED) for place in ("data/a", "bagit.txt", "bag-info.txt", "manifest-sha256.txt",
                                    "tagmanifest-md5.txt")),
])
def test_an_unreadable_part_of_a_bag_is_no_damage(bag, place, mode):
    run("bag", "verify", bag)
    assert set(run_without(bag / place, mode, "verify", bag, "--json").codes()) == {"io-error"}


def test_damage_beside_an_unreadable_folder_is_still_found(bag):
    (bag / "data/a").unlink()
    (bag / "data/d").chmod(CLOSED)
    result = run_unprivileged("bag", "verify", bag, "--json", status=12)
    assert result.codes() == ["io-error", "bag-missing-file"]
