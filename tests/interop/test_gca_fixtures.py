"""Packs that gcc-ocf wrote."""
import csv
import subprocess

import pytest

from support.binary import run
from support.files import fixtures, snapshot

FIXTURES = fixtures("gca")
CASES = sorted(path.parent.name for path in FIXTURES.glob("*/SHA256SUMS"))
DAMAGED = list(csv.DictReader((FIXTURES / "damaged/expected.tsv").read_text().splitlines(),
                              delimiter="\t"))


@pytest.mark.parametrize("case", [case for case in CASES if not case.startswith("extra-")])
def test_every_layer_and_codec_restores(tmp_path, case):
    sums = FIXTURES / case / "SHA256SUMS"
    run("gca", "verify", FIXTURES / case / "packed", "--full")
    run("gca", "unpack", FIXTURES / case / "packed", tmp_path)
    subprocess.run(["sha256sum", "--quiet", "-c", sums], cwd=tmp_path, check=True)
    assert len(snapshot(tmp_path)) == sums.read_bytes().count(b"\n")


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith("extra-")])
def test_formats_that_dir_pack_never_writes_are_unsupported(case):
    result = run("gca", "verify", FIXTURES / case / "packed", "--full", "--json", status=11)
    assert set(result.codes()) == {"unsupported"}


@pytest.mark.parametrize("row", DAMAGED, ids=lambda row: row["case"])
def test_damage_gets_its_status(tmp_path, row):
    pack = FIXTURES / "damaged" / row["case"] / "packed"
    run("gca", "verify", pack, status=int(row["light"]))
    run("gca", "verify", pack, "--full", status=int(row["full"]))
    assert run("gca", "unpack", pack, tmp_path / "out", status=None).status >= 10
