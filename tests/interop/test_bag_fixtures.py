"""Stores that Bendo wrote, and the BagIt conformance suite."""
import csv
import hashlib
import json
import tarfile

import pytest

from support import bags, files
from support.binary import run

FIXTURES = files.fixtures("bag")
EXPECTED = json.loads((FIXTURES / "expected.json").read_text())
DAMAGE = {
    "flipped-byte": "bag-hash",
    "flipped-byte-crc-repaired": "bag-hash",
    "truncated-zip": "truncated",
    "missing-bundle": "bag-missing-bundle",
    "no-item-info": "bag-missing-file",
    "file-not-in-manifest": "bag-unlisted-file",
    "manifest-entry-without-file": "bag-missing-file",
    "blob-not-in-named-bundle": "bag-missing-blob",
    "item-info-hash-differs": "bag-blob-hash",
    "slot-unknown-blob": "bag-unknown-blob",
    "delete-before-save": "bag-date",
    "wrong-blob-bytecount": "bag-byte-count",
    "wrong-item-bytecount": "bag-byte-count",
    "wrong-directory": "bag-misplaced",
    "wrong-directory-newest": "bag-misplaced",
    "itemid-mismatch": "bag-item-id",
}


def table(name):
    with (FIXTURES / name / "expected.tsv").open() as rows:
        return list(csv.reader(rows, delimiter="\t"))[1:]


@pytest.mark.parametrize("mode", [[], ["--sequential"]])
def test_the_store_raises_no_alarm(mode):
    result = run("bag", "verify", FIXTURES / "store", "--json", *mode).json
    assert (result["checked"], result["findings"]) == (len(EXPECTED), [])


def test_nor_does_any_bundle_by_itself():
    assert {tuple(run("bag", "verify", path, "--json").json["findings"])
            for path in bags.bundles(FIXTURES / "store")} == {()}


@pytest.mark.parametrize("item", EXPECTED)
def test_every_version_extracts_before_and_after_we_add_one(item, tmp_path):
    store = files.copy_tree(FIXTURES / "store", tmp_path / "store")
    bags.add_version(store, item, {"ours": b"ours"})
    run("bag", "verify", store, item)
    for source in FIXTURES / "store", store:
        for version, slots in EXPECTED[item].items():
            out = tmp_path / f"{source == store}-{version}"
            run("bag", "extract", source, item, out, "--version", version)
            assert {name: hashlib.sha256(data).hexdigest() for name, data in files.snapshot(out).items()
                    } == {name: digest for name, digest in slots.items() if digest}


@pytest.mark.parametrize("case", [row[0] for row in table("damaged")])
def test_each_fault_is_named_once(case):
    result = run("bag", "verify", FIXTURES / "damaged" / case, "--json", status=None)
    assert result.status >= 10 and result.codes() == [DAMAGE[case]]


@pytest.fixture(scope="module")
def conformance(tmp_path_factory):
    directory = tmp_path_factory.mktemp("conformance")
    with tarfile.open(FIXTURES / "conformance/bags.tar.gz") as archive:
        archive.extractall(directory)
    return directory


@pytest.mark.parametrize("bag, verdict", [row[:2] for row in table("conformance")])
def test_conformance(conformance, bag, verdict):
    result = run("bag", "verify", conformance / bag, "--json", status=None)
    assert result.status == 0 or result.status >= 10
    assert verdict == "either" or (result.status != 0) == (verdict == "invalid")
    assert verdict != "warning" or result.codes("warning")
