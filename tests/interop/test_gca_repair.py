"""archivist repair on packs that gcc-ocf made."""
import json

import pytest

from support import files
from support.binary import run
from support.gca_pack import MANIFEST, records
from support.repairs import repair

FIXTURES = files.fixtures("gca")
IN_BUCKETS = ["default-mixed", "tpl-shared", "names-unicode", "duplicate-rel", "only-empty-files"]


def largest(pack):
    return max((path for path in pack.rglob("*") if path.suffix in (".gca", ".gcc6")),
               key=lambda path: path.stat().st_size)


def shorten(path):
    path.write_bytes(path.read_bytes()[:-30])


def change_a_hash(pack):
    text = (pack / MANIFEST).read_bytes()
    at = text.index(b'"sha256": "') + 11
    (pack / MANIFEST).write_bytes(text[:at] + (b"1" if text[at] == ord("0") else b"0") + text[at + 1:])


HARMS = {
    "flip": lambda pack: files.flip(largest(pack), 20),
    "bucket lost": lambda pack: largest(pack).unlink(),
    "index cut": lambda pack: shorten(largest(pack)),
    "manifest cut": lambda pack: shorten(pack / MANIFEST),
    "manifest lost": lambda pack: (pack / MANIFEST).unlink(),
    "hash changed": change_a_hash,
}


@pytest.mark.parametrize("case, harm", [(case, harm) for case in IN_BUCKETS + ["no-archive"] for harm in HARMS
                                        if (case, harm) != ("no-archive", "manifest lost")])
def test_a_copy_gives_the_same_bytes_back(tmp_path, case, harm):
    pack = files.copy_tree(FIXTURES / case / "packed", tmp_path / "pack")
    HARMS[harm](pack)
    repair(pack, FIXTURES / case / "packed")
    assert files.snapshot(pack) == files.snapshot(FIXTURES / case / "packed")


def test_a_gap_in_the_bucket_numbers_needs_the_report_to_explain_it(tmp_path):
    pack = files.copy_tree(FIXTURES / "default-mixed/packed", tmp_path / "pack")
    count = sum("rel" in line for line in records(pack))
    HARMS["manifest lost"](pack)
    assert "gca-not-rebuilt" in repair(pack, status=10).codes("warning")
    (pack / "pack_report.json").write_text(json.dumps({"files_ok": count}))
    repair(pack)
    repair(pack, FIXTURES / "default-mixed/packed")
    assert (pack / MANIFEST).read_bytes() == (FIXTURES / "default-mixed/packed" / MANIFEST).read_bytes()


@pytest.mark.parametrize("case, harm", [
    (case, harm) for case in IN_BUCKETS
    for harm in ("index cut", "manifest cut", "manifest lost", "hash changed")
    if (case, harm) != ("default-mixed", "manifest lost")])
def test_what_is_held_twice_needs_no_copy(tmp_path, case, harm):
    pack = files.copy_tree(FIXTURES / case / "packed", tmp_path / "pack")
    run("gca", "unpack", pack, tmp_path / "whole")
    HARMS[harm](pack)
    repair(pack)
    run("gca", "unpack", pack, tmp_path / "out")
    assert files.snapshot(tmp_path / "out") == files.snapshot(tmp_path / "whole")


@pytest.mark.parametrize("case", ["content-hash", "blob-bit-flip", "archive-missing", "resource-bit-flip",
                                  "loose-file-missing", "index-schema-v2", "blob-version-7"])
def test_what_is_lost_is_not_hidden(tmp_path, case):
    pack = files.copy_tree(FIXTURES / "damaged" / case / "packed", tmp_path / "pack")
    assert repair(pack, status=None).json["steps"] == []


@pytest.mark.parametrize("case", IN_BUCKETS[:-1] + ["no-archive"])
@pytest.mark.parametrize("harm", ["flip", "bucket lost"])
def test_original_files_are_packed_anew(tmp_path, case, harm):
    pack = files.copy_tree(FIXTURES / case / "packed", tmp_path / "pack")
    run("gca", "unpack", pack, tmp_path / "originals")
    HARMS[harm](pack)
    assert "skipped" not in repair(pack, tmp_path / "originals").codes("warning")
    run("gca", "unpack", pack, tmp_path / "out")
    assert files.snapshot(tmp_path / "out") == files.snapshot(tmp_path / "originals")
