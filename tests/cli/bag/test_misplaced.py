"""Bundles outside their place in the pair tree, and zips that are only named like bundles."""
import pytest

from support import bags, files
from support.bags import add_version
from support.binary import run


@pytest.fixture
def store(tmp_path):
    """Item item1, in two bundles."""
    store = tmp_path / "store"
    add_version(store, "item1", {"a": b"SECRET", "b": b"KEPT"})
    add_version(store, "item1", {"c": b"NEWEST"})
    return store


def items(store):
    return [row["item"] for row in run("bag", "ls", store, "--json").rows if "item" in row]


@pytest.mark.parametrize("content", [bags.bag_files({"a": b"1"}), {"notes.txt": b"1"}])
def test_a_zip_that_is_only_named_like_a_bundle_is_a_stray(store, content):
    bags.write_zip(store / "accession-2019.zip", "accession-2019", content)
    assert items(store) == ["item1"]
    assert run("bag", "verify", store, "--json").codes("warning") == ["bag-stray-file"]


def test_one_that_cannot_be_opened_may_be_a_bundle(store):
    (store / "accession-2019.zip").write_bytes(b"PK")
    assert "bag-misplaced" in run("bag", "verify", store, "--json", status=10).codes()


def move(bundle, folder):
    folder.mkdir(parents=True, exist_ok=True)
    return bundle.rename(folder / bundle.name)


def copy(bundle, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / bundle.name).write_bytes(bundle.read_bytes())
    return folder / bundle.name


def holds(store, content):
    return any(content in data for data in files.snapshot(store).values())


def refused_deletion(store, blob, status):
    before = files.snapshot(store)
    result = run("bag", "delete", store, "item1", blob, "--json", status=status)
    assert files.snapshot(store) == before
    return result.codes()


@pytest.mark.parametrize("folder", [".", "it"])
def test_a_bundle_on_the_items_path_is_used_and_named(store, tmp_path, folder):
    move(bags.bundles(store)[1], store / folder)
    for command, *rest in (["ls"], ["ls", "item1"], ["cat", "item1", "c"],
                           ["extract", "item1", tmp_path / "out"]):
        assert "item1-0002.zip: misplaced" in run("bag", command, store, *rest).err
    assert files.snapshot(tmp_path / "out")["c"] == b"NEWEST"
    result = add_version(store, "item1", {"d": b"4"})
    assert (result.json["version"], result.codes("warning")) == (3, ["bag-misplaced"])
    assert [path.name for path in bags.bundles(store)] == ["item1-0001.zip", "item1-0003.zip"]


@pytest.mark.parametrize("folder", [".", "zz/zz", "old/deep/down"])
@pytest.mark.parametrize("misplace", [move, copy])
def test_delete_finds_a_bundle_anywhere(store, folder, misplace):
    misplace(bags.bundles(store)[0], store / folder)
    run("bag", "delete", store, "item1", 1)
    assert not holds(store, b"SECRET")
    run("bag", "verify", store)
    assert run("bag", "cat", store, "item1", "b").data == b"KEPT"


def test_delete_goes_on_from_a_newest_bundle_that_is_far_from_its_place(store):
    move(bags.bundles(store)[1], store / "old")
    assert run("bag", "delete", store, "item1", 1, "--json").json["version"] == 3


def test_a_second_copy_stays_if_it_is_the_only_good_one(store):
    copy(bags.bundles(store)[0], store / "old")
    bags.spoil(bags.bundles(store)[0], b"KEPT")
    refused_deletion(store, 1, status=13)


def test_a_namesake_with_other_content_goes_only_by_force(store):
    bags.rewrite_bundle(copy(bags.bundles(store)[0], store / "old"), extra={"blob/2": b"OTHER"})
    assert refused_deletion(store, 1, status=1) == ["bag-stray-file"]
    run("bag", "delete", store, "item1", 1, "--force")
    assert not holds(store, b"SECRET")
    assert run("bag", "cat", store, "item1", "b").data == b"KEPT"


@pytest.mark.parametrize("folder", ["old", "scratch"])
def test_delete_refuses_while_a_copy_cannot_be_searched(store, folder):
    torn = copy(bags.bundles(store)[0], store / folder)
    torn.write_bytes(torn.read_bytes()[:-30])
    assert refused_deletion(store, 1, status=10) == ["truncated"]


def test_delete_refuses_while_another_bundle_cannot_be_searched(store):
    first = bags.bundles(store)[0]
    first.write_bytes(first.read_bytes()[:-30])
    assert refused_deletion(store, 3, status=10) == ["truncated"]


def test_delete_refuses_while_scratch_has_a_copy(store):
    copy(bags.bundles(store)[0], store / "scratch")
    assert refused_deletion(store, 1, status=1) == ["bag-stray-file"]


def test_delete_does_not_take_a_symlink_for_the_content(store, tmp_path):
    first = bags.bundles(store)[0]
    first.symlink_to(move(first, tmp_path / "tape"))
    assert refused_deletion(store, 1, status=1) == ["skipped"]
