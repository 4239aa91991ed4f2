import itertools
import json

import pytest

from support import files, plc_data, plc_repo
from support.binary import run
from support.plc_signed import entry, key, line


def audit_log(entries, *options, status=None):
    return run("plc", "audit", "--log", "-", "--json", *options, stdin=json.dumps(entries).encode(),
               status=status)


@pytest.fixture(params=["k256", "p256"])
def story(request):
    """Two keys, a first operation, and an update by the lesser key."""
    keys = [key("senior", request.param), key("junior", request.param)]
    first = entry(keys[1], keys)
    return keys, first, entry(keys[1], keys, first, hours=1)


ENDINGS = {
    "update": (None, lambda keys, first, second: entry(keys[1], [], second, 2)),
    "recovery at 72 h": (None, lambda keys, first, second: entry(keys[0], keys, first, 73)),
    "late recovery": ("recovery", lambda keys, first, second: entry(keys[0], keys, first, 73.001)),
    "recovery at once": ("recovery", lambda keys, first, second: entry(keys[0], keys, first, 1)),
    "equal key": ("recovery", lambda keys, first, second: entry(keys[1], [], first, 2)),
    "replay": ("recovery", lambda keys, first, second: second),
    "second first": ("prev", lambda keys, first, second: first),
    "unknown prev": ("prev", lambda keys, first, second: entry(keys[0], keys, {**first, "cid": "x"}, 2)),
    "first tombstone": ("prev", lambda keys, first, second: entry(keys[0], None)),
    "own key only": ("signature", lambda keys, first, second: entry(key("eve"), [key("eve")], second, 2)),
    "high s": ("signature", lambda keys, first, second: entry(keys[0], keys, second, 2, high=True)),
    "extra member": ("shape", lambda keys, first,
                     second: entry(keys[0], keys, second, 2, zzzzzzzzzzzzzzzzzzzzz=1)),
    "wrong type": ("shape", lambda keys, first, second: entry(keys[0], keys, second, 2, alsoKnownAs=[1])),
    "wrong cid": ("cid", lambda keys, first,
                  second: {**entry(keys[0], keys, second, 2), "cid": first["cid"]}),
    "wrong did": ("did", lambda keys, first, second: {**entry(keys[0], keys), "did": "did:plc:" + "a" * 24}),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_rule(story, ending):
    code, make = ENDINGS[ending]
    _, first, second = story
    flagged = {**second, "nullified": ending == "recovery at 72 h"}
    result = audit_log([first, flagged, make(*story)])
    assert [(one["position"], one["code"]) for one in result.json["invalid_operations"]] == (
        [(2, f"plc-op-{code}")] if code else [])
    assert (result.status == 0) == (code is None)


def test_an_invalid_operation_undoes_nothing_and_is_blamed_once(story, tmp_path):
    keys, first, second = story
    forged = entry(key("eve"), [key("eve")], first, 2)
    log = [first, second, forged, entry(key("eve"), [], forged, 3), entry(keys[1], keys, second, 4)]
    result = audit_log(log, status=13).json
    assert (result["invalid"], result["unfounded"], result["nullified"]) == (1, 1, 0)
    for text in json.dumps([forged["cid"]], indent=1), f"# known\n{forged['cid']} # forged\n":
        for save in files.SAVED_AS.values():
            (tmp_path / "ignore").write_bytes(save(text))
            assert audit_log(log, "--ignore", tmp_path / "ignore", status=0).json["ignored"] == 1
    (tmp_path / "ignore").write_text("no cid")
    audit_log(log, "--ignore", tmp_path / "ignore", status=2)


def test_auditing_nothing_is_no_success(repo):
    audit_log([], status=2)
    run("plc", "audit", "--log", "-", stdin=b'[{"did":', status=10)
    run("plc", "audit", "-C", repo, "did:plc:unknown", status=1)


def test_an_archive_by_shards_and_by_did(story, lines, tmp_path):
    _, first, second = story
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:9_999] + [line(first), line(second)])
    before = files.snapshot(repo)
    assert run("plc", "audit", "-C", repo, first["did"], first["did"], "--json").json["operations"] == 2
    assert files.snapshot(repo) == before
    run("plc", "resolve", "-C", repo, first["did"])
    assert run("plc", "audit", "-C", repo, first["did"], "did:plc:x", "--json",
               status=1).json["operations"] == 2
    shards = [run("plc", "audit", "-C", repo, "--shard", f"{k}/3", "--json", status=13).json
              for k in (1, 2, 3)]
    assert sorted((one["bundle"], one["position"]) for shard in shards for one in shard["invalid_operations"]
                  ) == [(1, position) for position in range(9_999)]

    files.flip(plc_repo.bundle(repo, 1), 50_000)
    result = run("plc", "audit", "-C", repo, "--json", status=13).json
    assert (len(result["findings"]), result["unfounded"]) == (1, 1)


def test_what_does_not_fit_in_memory_waits_in_a_temporary_file(story, lines, tmp_path):
    _, first, second = story
    repo = plc_repo.write_plain(tmp_path / "repo", lines[:9_999] + [line(first)])
    bulky = [entry(key(1), [key(1)], hours=0.5, rotationKeys=[key(1).did] * 12_000, handle=i)
             for i in range(110)]
    plc_repo.mempool(repo, 2).write_bytes(plc_data.joined(map(line, bulky + [second])))
    result = run("plc", "audit", "-C", repo, "--temp-dir", tmp_path / "absent", "--json", status=1)
    assert result.codes() == ["io-error"]
    result = run("plc", "audit", "-C", repo, "--temp-dir", tmp_path, "--json", status=13).json
    assert (result["operations"], result["invalid"]) == (10_111, 9_999)
    assert [path.name for path in tmp_path.iterdir()] == ["repo"]


def test_a_listed_cid_excuses_only_that_operation(story, tmp_path):
    keys, first, _ = story
    eve = key("eve")
    listed = entry(keys[0], keys, first, 1, extra=1)
    eves_first = entry(eve, [eve], hours=1, extra=1)
    (tmp_path / "ignore").write_text(f"{listed['cid']} {eves_first['cid']}")

    def verdicts(*later):
        result = audit_log([first, *later], "--ignore", tmp_path / "ignore").json
        return result["ignored"], [one["code"] for one in result["invalid_operations"]]

    assert verdicts(listed, entry(keys[0], keys, listed, 2)) == (1, [])
    assert verdicts(listed, entry(eve, [eve], listed, 2)) == (1, ["plc-op-signature"])
    assert verdicts({**entry(eve, [eve], first, 1), "cid": listed["cid"]}) == (0, ["plc-op-cid"])
    assert verdicts({**eves_first, "did": first["did"]}) == (0, ["plc-op-shape"])


def test_what_is_left_out_is_said(story, lines, tmp_path):
    first = story[1]
    repo = plc_repo.import_lines(tmp_path / "repo", [line(first)])
    run("plc", "audit", "-C", repo, first["did"], "--shard", "1/2", status=2)
    plc_repo.bundle(repo, 1).touch()
    for command in "audit", "resolve":
        assert run("plc", command, "-C", repo, first["did"], "--json").codes("warning") == ["plc-leftover"]


@pytest.mark.parametrize("temporary", [".", "absent"])
def test_megabytes_of_findings_all_arrive(pristine_repo, lines, tmp_path, temporary):
    result = run("plc", "audit", "-C", pristine_repo, "--json", status=13,
                 env={"TMPDIR": tmp_path / temporary})
    assert len(result.data) > 8_000_000
    assert len(result.findings()) == len(result.json["invalid_operations"]) == len(lines)


@pytest.mark.parametrize("listed", ["ab", "aba", "bab", "abb", "abca", "cbab"])
def test_a_key_ranks_where_it_is_first_listed_whichever_is_tried_first(listed):
    keys = [key(name) for name in listed]
    logs, refused = [], set()
    for founder, updater, recoverer in itertools.product(sorted(set(listed)), repeat=3):
        first = entry(key(founder), keys, handle=founder + updater + recoverer)
        recovers = listed.index(recoverer) < listed.index(updater)
        logs += [first, {**entry(key(updater), keys, first, 1), "nullified": recovers},
                 entry(key(recoverer), keys, first, 2, handle="b")]
        if not recovers:
            refused.add((len(logs) - 1, "plc-op-recovery"))
    result = audit_log(logs, status=10)
    assert {(one["position"], one["code"]) for one in result.json["invalid_operations"]} == refused


def test_the_last_key_is_tried_first_and_then_whichever_signed_before():
    owner, recovery, host = keys = [key("owner"), key("recovery"), key("host")]
    log = [entry(host, keys)]
    for signer, tried in (host, 2), (owner, 4), (owner, 5), (recovery, 7):
        log.append(entry(signer, keys, log[-1], len(log)))
        assert audit_log(log, status=0).json["signatures"] == tried
