"""Manifests without a seal, as gcc-ocf writes them, that have lost whole buckets; and empty things."""
import json

import pytest

from support import gca_pack
from support.binary import run


@pytest.fixture
def pack(tmp_path):
    """Lists a file in bucket 0, and not the one in bucket 7."""
    pack, other = (gca_pack.forge(tmp_path / name, [({"rel": name}, gca_pack.blob(b"data"))])
                   for name in ("kept", "unlisted"))
    (other / "bucket_00.gca").rename(pack / "bucket_07.gca")
    return pack


def write_report(pack, *buckets):
    (pack / "pack_report.json").write_text(json.dumps({
        "schema": "gcc-ocf.dir_pack_report.v1", "files_ok": len(buckets),
        "buckets_detail": {f"{number:02}": {"bucket": number, "files": 1} for number in buckets}}))


def read_every_way(pack, status):
    return [run("gca", *command, "--json", status=status)
            for command in (("verify", pack), ("ls", pack), ("unpack", pack, pack.parent / "out"))]


def test_a_bucket_that_the_report_counts_was_lost(pack):
    write_report(pack, 0, 7)
    for result in read_every_way(pack, 10):
        assert result.codes() == ["gca-no-record"]
        assert "unlisted" in result.findings()[0]["message"]
    assert (pack.parent / "out" / "kept").read_bytes() == b"data"


@pytest.mark.parametrize("report", [None, "junk", "without it"])
def test_any_other_may_be_left_from_an_earlier_pack(pack, report):
    if report == "junk":
        (pack / "pack_report.json").write_text("{")
    elif report:
        write_report(pack, 0)
    for result in read_every_way(pack, 0):
        assert "skipped" in result.codes("warning")


def test_an_emptied_manifest_is_damage_whichever_buckets_there_are(pack):
    (pack / gca_pack.MANIFEST).write_bytes(b"")
    (pack / "bucket_00.gca").unlink()
    for result in read_every_way(pack, 10):
        assert result.codes() == ["gca-no-record"]
    write_report(pack)  # an empty tree, packed over an earlier pack
    run("gca", "verify", pack, status=2)


def test_nothing_is_not_intact(tmp_path):
    pack = gca_pack.forge(tmp_path / "pack", [])
    commands = [("verify", pack / "bucket_00.gca"), ("verify", pack), ("ls", pack)]
    for command in commands:
        assert run("gca", *command, "--json", status=2).codes() == ["nothing-checked"]


def test_our_own_pack_of_an_empty_tree_is_known_to_be_whole(tmp_path):
    (tmp_path / "source").mkdir()
    run("gca", "pack", tmp_path / "source", tmp_path / "pack")
    read_every_way(tmp_path / "pack", 0)
