"""Bundles outside their place in the pair tree, and zips that are only named like bundles."""
import pytest

from support import bags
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
