"""Resolution from accepted operations, and the audit of what is new."""
import base64
import hashlib
import json
import shutil
import signal

import pytest

from support import files, ipld, plc_data, plc_repo
from support.binary import Background, run, wait_for
from support.plc_directory import Directory
from support.plc_server import get, serving
from support.plc_signed import QUICK, entry, key, line

OWNER, EVE = key("owner"), key("eve", "p256")
FIRST = entry(OWNER, [OWNER], handle="first")
SECOND = entry(OWNER, [OWNER], FIRST, 2, handle="second")
THIRD = entry(OWNER, [OWNER], SECOND, 4, handle="third")
FORGED = entry(EVE, [EVE], FIRST, 1, handle="forged")
DID = FIRST["did"]


def archive(path, *entries):
    return plc_repo.import_lines(path, list(map(line, entries)))


def put_mempool(repo, *entries):
    """Leaves nothing else but the cache, as if the archive had been restored from another copy."""
    other = archive(repo.with_name("other"), *entries)
    shutil.move(repo / ".archivist", other)
    shutil.rmtree(repo)
    other.rename(repo)


def resolve(repo, *options, status=0):
    return run("plc", "resolve", "-C", repo, DID, *options, status=status)


def handle(repo, *options):
    return resolve(repo, *options).json["alsoKnownAs"][0][len("at://"):]


def audit_new(repo, *options, status=0):
    return run("plc", "audit", "-C", repo, "--new", "--json", *options, status=status).json


def work(result):
    return result["earlier"], result["operations"], result["signatures"]


@pytest.fixture(scope="module")
def crowd():
    """Two bundles and a little of other DIDs, all before FIRST."""
    return [entry(QUICK, [QUICK], hours=i / 1000 - 100, handle=i) for i in range(20_010)]


def test_a_forgery_is_left_out(tmp_path):
    repo = archive(tmp_path, FIRST, FORGED, entry(EVE, [EVE], FORGED, 1.5, handle="built"))
    assert (handle(repo), handle(repo, "--unchecked")) == ("first", "built")
    result = resolve(repo, "--log")
    assert result.json == [FIRST] and FORGED["cid"] in result.err
    for options, expected in ((), "at://first"), (["--unchecked"], "at://built"):
        with serving(repo, *options) as url:
            assert json.loads(get(f"{url}/{DID}")[1])["alsoKnownAs"] == [expected]


@pytest.mark.parametrize("invalid", [entry(OWNER, [OWNER], FIRST, 1, high=True),
                                     entry(OWNER, None, FIRST, 1, extra=1),
                                     entry(EVE, [EVE], {**FIRST, "cid": "other"}, 1)])
def test_an_invalid_operation_does_not_freeze_its_did(tmp_path, invalid):
    assert handle(archive(tmp_path, FIRST, invalid, entry(OWNER, [], FIRST, 100, handle="next"))) == "next"


def test_a_did_without_a_valid_operation_is_unknown(tmp_path):
    resolve(archive(tmp_path, {**entry(EVE, [EVE]), "did": DID}), status=1)


@pytest.mark.parametrize("log", [[FIRST, THIRD], [SECOND, THIRD],
                                 [FIRST, {**SECOND, "operation": FORGED["operation"]}, THIRD]])
def test_a_missing_update_gives_no_stale_answer(tmp_path, log):
    repo = archive(tmp_path, *log)
    assert resolve(repo, "--json", status=12).codes() == ["plc-history-gap"]
    resolve(repo, "--unchecked")
    with serving(repo) as url:
        assert {get(f"{url}/{DID}{path}")[0] for path in ("", "/data", "/log", "/log/last")} == {503}


@pytest.mark.parametrize("hours", [0, -1])
def test_an_update_that_is_not_after_its_prev_is_a_warning(tmp_path, hours):
    early = entry(OWNER, [OWNER], FIRST, hours, handle="early")
    repo = archive(tmp_path, early, FIRST)
    assert run("plc", "audit", "-C", repo, "--json").codes("warning") == ["plc-op-time"]
    assert handle(repo) == "early"
    assert resolve(repo, "--log").json == [FIRST, early]


def test_what_a_log_is_held_to():
    def audit(text, status):
        result = run("plc", "audit", "--log", "-", "--json", stdin=text.encode(), status=status)
        return [(one["severity"], one["code"]) for one in result.json["findings"]]

    first = entry(OWNER, [EVE, OWNER])
    undone = [first, entry(OWNER, [], first, 1), entry(EVE, [], first, 2)]
    extended = entry(OWNER, [], FIRST, 1, services={"a": {"type": "T", "endpoint": "e", "more": "m"}})
    assert audit(json.dumps([FIRST, {**SECOND, "nullified": True}]), 10) == [("error", "plc-op-nullified")]
    assert audit(json.dumps(undone), 10) == [("error", "plc-op-nullified")]
    assert audit("\n".join(map(json.dumps, undone)), 0) == [("warning", "plc-op-nullified")]
    assert audit(json.dumps([FIRST, extended]), 0) == [("warning", "plc-op-service")]
    assert audit(json.dumps([SECOND, FIRST]), 10) == [("error", "plc-op-prev")]


def test_only_what_is_new_is_checked_across_seals_and_a_rollback(crowd, tmp_path):
    repo = archive(tmp_path, *crowd[:19_990])
    assert work(audit_new(repo)) == (0, 19_990, 19_990)
    assert work(audit_new(repo)) == (19_990, 0, 0)
    update = entry(QUICK, [], crowd[5], 0)
    archive(repo, *crowd[19_989:], update)
    assert work(audit_new(repo)) == (19_990, 21, 21)

    run("plc", "rollback", "-C", repo, "--to", 1, "--force")
    archive(repo, crowd[9_999], FIRST, FORGED)
    assert handle(repo) == "first"
    assert work(audit_new(repo, status=13)) == (10_000, 2, 2)

    archive(repo, FORGED, entry(QUICK, [], crowd[5], 3))
    files.flip(plc_repo.bundle(repo, 1), 4_000)
    for _ in range(2):
        assert audit_new(repo, status=13)["findings"][0]["path"].endswith("000001.jsonl.zst")


def test_an_invalid_operation_is_remembered_until_it_is_ignored_or_gone(tmp_path):
    repo = archive(tmp_path / "repo", FIRST, FORGED)
    (tmp_path / "ignore").write_text(FORGED["cid"])
    assert audit_new(repo, status=13)["signatures"] == 2
    assert audit_new(repo, status=13)["signatures"] == 0
    archive(repo, FORGED, SECOND)
    assert audit_new(repo, "--ignore", tmp_path / "ignore")["ignored"] == 1
    assert [one["cid"] for one in audit_new(repo, status=13)["invalid_operations"]] == [FORGED["cid"]]
    put_mempool(repo, FIRST, SECOND)
    audit_new(repo)


def test_a_latecomer_is_audited_and_inherits_no_verdict(tmp_path):
    repo = archive(tmp_path / "repo", FIRST, THIRD)
    audit_new(repo, status=10)
    put_mempool(repo, FIRST, SECOND, THIRD)
    assert work(audit_new(repo)) == (1, 2, 2)
    put_mempool(repo, FIRST, FORGED)
    assert handle(repo) == "first"
    audit_new(repo, status=13)


@pytest.mark.parametrize("name", ["verdicts1", "audited1"])
@pytest.mark.parametrize("harm", [lambda data: None, lambda data: data[:20], lambda data: data[:16] * 3,
                                  lambda data: bytes(byte ^ 1 for byte in data)])
def test_a_damaged_cache_changes_no_answer(tmp_path, name, harm):
    repo = archive(tmp_path, FIRST, FORGED, SECOND)
    audit_new(repo, status=13)
    path = repo / ".archivist" / name
    harmed = harm(path.read_bytes())
    path.unlink()
    if harmed:
        path.write_bytes(harmed)
    assert resolve(repo, "--log").json == [FIRST, SECOND]
    assert audit_new(repo, status=13)["invalid"] == 1


def test_resolution_trusts_a_kept_verdict_and_a_plain_audit_does_not(tmp_path):
    """Only a verdict made up by the rule in the spec shows that no signature was checked."""
    repo = archive(tmp_path, FIRST, FORGED)
    audit_new(repo, status=13)
    path = repo / ".archivist" / "verdicts1"
    path.write_bytes(path.read_bytes()[:16] + verdict(FORGED, OWNER))
    with serving(repo) as url:
        assert json.loads(get(f"{url}/{DID}")[1])["alsoKnownAs"] == ["at://forged"]
    run("plc", "audit", "-C", repo, status=13)


def verdict(one, only_key):
    unsigned = dict(one["operation"])
    signature = base64.urlsafe_b64decode(unsigned.pop("sig") + "==")
    signed = hashlib.sha256(ipld.encode(unsigned)).digest()
    return b"\0" + hashlib.sha256(b"\0" + signed + signature + only_key.did.encode() + b"\n").digest()[:15]


def test_sync_audits_and_goes_on_past_an_invalid_operation(crowd, tmp_path):
    lines = list(map(line, [*crowd[:9_999], FIRST, FORGED, SECOND, THIRD]))
    with Directory(lines[:-2]) as directory:
        sync = "plc", "sync", "-C", tmp_path, "--origin", directory.url, "--rate", 0, "--audit", "--json"
        assert run(*sync, status=13).json["audit"]["operations"] == 10_001
        directory.publish(lines[-2:-1])
        assert work(run(*sync, status=13).json["audit"])[:2] == (10_001, 1)

        checkpoint = tmp_path / ".archivist" / "audited1"
        before = checkpoint.read_bytes()
        with Background(*sync, "--follow", "--interval", 1) as following:
            directory.publish(lines[-1:])
            wait_for(lambda: checkpoint.read_bytes() != before)
            result = following.finish(signal.SIGTERM)
    assert (result.status, result.codes()) == (13, ["plc-op-signature"])
    assert result.json["audit"]["operations"] == 1
    assert run("plc", "export", "-C", tmp_path, "--mempool").data == plc_data.joined(lines)
