"""plc status, ls and export."""
import json

import pytest

from support import plc_data, plc_repo
from support.binary import run
from support.files import flip
from support.plc_data import joined


def test_status_is_fit_for_monitoring(repo, lines):
    status = run("plc", "status", "-C", repo, "--json").json
    index = plc_repo.read_index(repo)
    assert status["behind_seconds"] > 10 ** 7
    assert {key: status[key] for key in ("ok", "origin", "head", "operations", "last_time",
                                         "compressed_bytes", "mempool_operations")} == {
        "ok": True, "origin": plc_repo.ORIGIN, "head": index["bundles"][1]["hash"],
        "operations": 20_500, "last_time": json.loads(lines[-1])["createdAt"],
        "compressed_bytes": index["total_size_bytes"], "mempool_operations": 500}
    assert run("plc", "ls", "-C", repo, "--json").rows == index["bundles"]


def test_export_selects_by_bundle_time_and_did(repo, lines):
    def export(*args):
        return run("plc", "export", "-C", repo, *args).data

    after, before = plc_data.time_of(lines[9_000]), plc_data.time_of(lines[20_100])
    did = json.loads(lines[3])["did"]
    assert export() == joined(lines[:20_000])
    assert export("--bundles", 2, "--mempool") == joined(lines[10_000:])
    assert export("--mempool", "--after", plc_data.spell(after), "--before",
                  plc_data.spell(before)) == joined(
                      line for line in lines if after < plc_data.time_of(line) < before)
    assert export("--mempool", "--did", did) == joined(
        line for line in lines if json.loads(line)["did"] == did)
    assert export("--before", "2020-01-01") == b""


def test_export_writes_no_line_of_a_damaged_bundle(repo, lines):
    flip(plc_repo.bundle(repo, 2), -10)
    assert run("plc", "export", "-C", repo, "--mempool", status=13).data == joined(lines[:10_000])


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("keys", [["start_time"], ["end_time"], ["start_time", "end_time"]], ids="+".join)
@pytest.mark.parametrize("wrong", [0, 9_999, 10_000, 19_999, 20_499])
def test_a_wrong_time_in_the_index_never_shortens_an_export(repo, lines, number, keys, wrong):
    with plc_repo.edit_index(repo) as index:
        index["bundles"][number - 1].update({key: json.loads(lines[wrong])["createdAt"] for key in keys})
    for position in 5_000, 15_000:
        time = plc_data.time_of(lines[position])
        for option, is_wanted in ("--after", time.__lt__), ("--before", time.__gt__):
            result = run("plc", "export", "-C", repo, option, plc_data.spell(time), status=None)
            if result.status == 0:
                assert result.data == joined(line for line in lines[:20_000]
                                             if is_wanted(plc_data.time_of(line)))
            else:
                assert "in the index does not agree with the file" in result.err


def test_an_export_reads_no_bundle_outside_its_period(repo, lines):
    plc_repo.bundle(repo, 1).unlink()
    run("plc", "export", "-C", repo, "--after", plc_data.spell(plc_data.time_of(lines[15_000])))
