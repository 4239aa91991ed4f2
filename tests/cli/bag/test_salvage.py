"""A bundle whose directory is cut or damaged still gives its blobs, each checked by its digest."""
import io
import zipfile

import pytest

from support import bags, files, trees
from support.binary import run

INNER = io.BytesIO()
bags.write_zip(INNER, "item", bags.bag_files({"blob/1": b"not this one"}))
FILES = {"a": b"first file", "empty": b"", "inner.zip": INNER.getvalue(), "long": b"PK\7\10PK\3\4" * 20000}


def stream(path, compression=zipfile.ZIP_STORED, wide=False):
    pipe = bags.Pipe()
    with zipfile.ZipFile(pipe, "w", compression) as out:
        for name, data in bags.read_bundle(path).items():
            with out.open(f"item/{name}", "w", force_zip64=wide) as entry:
                entry.write(data)
    path.write_bytes(pipe.data)


LAYOUTS = {"ours": lambda path: None, "descriptors": stream, "wide": lambda path: stream(path, wide=True),
           "deflated": lambda path: stream(path, zipfile.ZIP_DEFLATED)}


@pytest.fixture
def store(tmp_path):
    bags.add_version(tmp_path / "store", "item", FILES)
    return tmp_path / "store"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("lost", [1, 23, 300])
def test_a_cut_bundle_gives_every_file_and_is_still_called_damaged(store, tmp_path, layout, lost):
    [bundle] = bags.bundles(store)
    LAYOUTS[layout](bundle)
    bundle.write_bytes(bundle.read_bytes()[:-lost])
    result = run("bag", "extract", store, "item", tmp_path / "out", "--json", status=10)
    assert len(result.json["findings"]) == 1
    assert files.snapshot(tmp_path / "out") == files.snapshot(trees.write(tmp_path / "wanted", FILES))
    run("verify", store, status=10)


@pytest.mark.parametrize("name", [b"item/data/blob/1", b"item/data/item-info.json"])
@pytest.mark.parametrize("where", ["header", "record"])
@pytest.mark.parametrize("offset", [-30, -4, 6])
def test_a_damaged_header_or_record_loses_no_file(store, tmp_path, name, where, offset):
    [bundle] = bags.bundles(store)
    data = bundle.read_bytes()
    files.flip(bundle, (data.index if where == "header" else data.rindex)(name) + offset)
    extracted = run("bag", "extract", store, "item", tmp_path / "out", status=None)
    assert extracted.status in (10, 12) and files.snapshot(tmp_path / "out") == FILES
    shown = run("bag", "cat", store, "item", "a", status=None)
    assert shown.status in (10, 12) and shown.data == FILES["a"]


def test_a_salvaged_blob_must_match_its_digest(store, tmp_path):
    bags.add_version(store, "item", {"b": b"second version"})
    old = bags.bundles(store)[0]
    bags.spoil(old, b"first file")
    old.write_bytes(old.read_bytes()[:-1])
    run("bag", "extract", store, "item", tmp_path / "out", status=13)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["b", "empty", "inner.zip", "long"]


def test_nothing_is_written_to_an_item_whose_newest_bundle_is_cut(store):
    [bundle] = bags.bundles(store)
    bundle.write_bytes(bundle.read_bytes()[:-1])
    bags.add_version(store, "item", {"b": b"second version"}, status=10)
    assert bags.bundles(store) == [bundle]
