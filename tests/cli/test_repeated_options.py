"""An option that names input uses every value, or refuses a second. Of a setting the last wins."""
import json

import pytest

from support import plc_data, plc_repo
from support.binary import run
from support.files import flip
from support.logs import ANN, Log
from support.plc_data import joined
from support.plc_signed import entry, key


def repeated(option, *values):
    return [word for value in values for word in (option, value)]


def saved(directory, *contents):
    paths = [directory / f"input{i}" for i in range(len(contents))]
    for path, data in zip(paths, contents):
        path.write_bytes(data)
    return paths


def fetch(directory, dumps, *args, status=0):
    return run("plc", "fetch", "-C", directory / "repo", "--origin", plc_repo.ORIGIN, "--json", *args,
               *repeated("--from", *saved(directory, *dumps)), status=status)


@pytest.mark.parametrize("most, fetched", [(1_000, 300), (150, 150), (100, 100)])
def test_every_dump_is_imported_up_to_one_limit_for_all(tmp_path, lines, most, fetched):
    dumps = joined(lines[:100]), joined(lines[90:200]), joined(lines[190:300])
    assert fetch(tmp_path, dumps, "--max-ops", most).json["fetched"] == fetched
    plc_repo.assert_holds(tmp_path / "repo", lines[:fetched])


def test_no_dump_is_imported_after_a_bad_one(tmp_path, lines):
    fetch(tmp_path, [joined(lines[:100]), b"junk\n", joined(lines[200:300])], status=10)
    plc_repo.assert_holds(tmp_path / "repo", lines[:100])


def test_every_log_is_audited_and_every_list_ignored(tmp_path):
    ann, bob = key("ann"), key("bob")
    forged = [entry(key("eve"), [owner]) for owner in (ann, bob)]
    logs = [json.dumps([one]).encode() for one in (*forged, entry(ann, [ann]))]
    *logs, first, second = saved(tmp_path, *logs, *(one["cid"].encode() for one in forged))
    command = "plc", "audit", "--json", *repeated("--log", tmp_path / "absent", *logs)
    result = run(*command, status=13).json
    assert result["operations"] == 3
    assert [one["log"] for one in result["invalid_operations"]] == [str(log) for log in logs[:2]]
    assert run(*command, *repeated("--ignore", first, second), status=1).json["ignored"] == 2


@pytest.mark.parametrize("selection", [(), ("--bundles", "1-")])
def test_every_did_is_exported_once_in_the_order_of_the_archive(repo, lines, selection):
    dids = [json.loads(lines[i])["did"] for i in (20_400, 5, 12_000, 5)]
    result = run("plc", "export", "-C", repo, "--mempool", *selection, *repeated("--did", *dids))
    assert result.data == joined(line for line in lines if json.loads(line)["did"] in dids)


def test_every_range_of_bundles_is_read(tmp_path):
    lines = list(plc_data.generate(40_000))
    repo = plc_repo.write_plain(tmp_path / "repo", lines)
    flip(plc_repo.bundle(repo, 2), 500)
    ends = "-C", repo, *repeated("--bundles", 4, "-1", 1)
    assert [row["bundle_number"] for row in run("plc", "ls", "--json", *ends).rows] == [1, 4]
    assert run("plc", "export", *ends).data == joined(lines[:10_000] + lines[30_000:])
    assert run("plc", "verify", "--json", *ends).json["bundles"] == 2
    run("plc", "verify", "--bundles", 2, *ends, status=13)
    run("plc", "verify", "--bundles", 5, *ends, status=2)


def test_every_expected_head_must_hold(repo, tmp_path):
    first, head = (one["hash"] for one in plc_repo.read_index(repo)["bundles"])
    lone, = saved(tmp_path, plc_repo.bundle(repo, 2).read_bytes())
    for target in repo, plc_repo.bundle(repo, 2), lone:
        run("plc", "verify", target, *repeated("--expect-head", "ab" * 32, head), status=13)
    run("plc", "verify", repo, "--bundles", 1, *repeated("--expect-head", first, head))


def test_every_file_of_operations_is_signed(tmp_path):
    log = Log(tmp_path, ANN)
    ops = [json.dumps([{"op": "PUT", "key": name, "value": value}]).encode()
           for name, value in (("a", 1), ("b", 2), ("b", 3))]
    assert len(log.sign(*repeated("--ops", *saved(tmp_path, *ops))).out.split()) == 3
    assert log.state == {"a": 1, "b": 3}


def test_every_file_gets_its_dcid(tmp_path):
    logs = [Log(tmp_path / name, ANN, name) for name in ("one", "two")]
    assert (run("dcid", "compute", *repeated("--file", *(log.path for log in logs))).out
            == run("dcid", "compute", *(log.address for log in logs)).out)


@pytest.mark.parametrize("command", [
    "plc verify --dir", "plc verify --index", "plc bundle --origin", "plc audit --shard",
    "basal sign log --key", "basal verify entry --identity", "basal verify entry --manifest",
    "zzzync record create file --value", "zzzync record verify file --name"])
def test_a_second_value_that_could_only_be_dropped_is_refused(tmp_path, command):
    *words, option = command.split()
    result = run(*words, *repeated(option, "1/2", "2/2"), status=2, cwd=tmp_path)
    assert f"{option} takes one value" in result.err


def test_a_value_may_be_said_twice_and_the_last_setting_wins(repo, lines):
    result = run("plc", "export", "-C", repo, "-C", repo, *repeated("--after", "2999-01-01", "1999-01-01"))
    assert result.data == joined(lines[:20_000])
