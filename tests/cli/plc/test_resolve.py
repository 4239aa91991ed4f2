import collections
import json
import os
import random

import pytest

from support import files, plc_data, plc_repo
from support.binary import run, run_unprivileged
from support.plc_server import get, serving
from support.plc_signed import entry, key, line


def by_did(lines):
    found = collections.defaultdict(list)
    for one in lines:
        found[one[8:40].decode()].append(one)
    return found


def assert_finds(repo, lines, samples=6):
    histories = by_did(lines)
    longest = sorted(histories, key=lambda did: len(histories[did]))[-2:]
    for did in longest + random.Random(1).sample(sorted(histories), samples):
        assert run("plc", "export", "-C", repo, "--mempool", "--did",
                   did).data == plc_data.joined(histories[did])


def segments(repo):
    return {path.name[6:]: path for path in sorted((repo / ".archivist").iterdir())}


def test_nullification_is_worked_out_across_bundle_and_mempool(lines, tmp_path):
    keys = [key(1), key(2, "p256")]
    first = entry(keys[1], keys[::-1])
    undone = entry(keys[0], None, first, 1)
    log = [first, undone, {**entry(keys[1], keys, first, 2, handle="é"), "nullified": True}]
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:9_998] + [line(first), line(undone)])
    assert run("plc", "resolve", "-C", repo, first["did"], "--json", status=1).codes() == ["plc-tombstone"]
    plc_repo.import_lines(repo, map(line, log))
    did = first["did"]
    assert run("plc", "resolve", "-C", repo, did).json == {
        "@context": ["https://www.w3.org/ns/did/v1", "https://w3id.org/security/multikey/v1",
                     "https://w3id.org/security/suites/ecdsa-2019/v1"],
        "id": did, "alsoKnownAs": ["at://é"],
        "verificationMethod": [{"id": did + "#atproto", "type": "Multikey", "controller": did,
                                "publicKeyMultibase": keys[1].did[8:]}],
        "service": [{"id": "#/", "type": "T", "serviceEndpoint": "https://e"}]}
    assert run("plc", "resolve", "-C", repo, did, "--log").json == [
        {**one, "nullified": one is undone} for one in log]
    run("plc", "resolve", "-C", repo, "did:plc:unknown", status=1)
    run("plc", "resolve", "-C", repo, "unknown", status=2)


def test_the_index_grows_by_segments_which_are_merged(tmp_path):
    lines = [b'{"did":"did:plc:%024d","cid":"%d","createdAt":"%s","operation":{}}'
             % (i * i % 30_011 if i % 50 else 0, i, plc_data.spell(i).encode()) for i in range(170_000)]
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:90_000])
    assert not (repo / ".archivist").exists()
    assert_finds(repo, lines[:90_000])
    first = segments(repo)["000001-000009"].stat()
    for end in range(100_000, 170_001, 10_000):
        plc_repo.import_lines(repo, lines[end - 10_000:end])
        assert list(segments(repo))[-1].endswith(f"{end // 10_000:06}")
    assert list(segments(repo)) == ["000001-000009", "000010-000017"]
    assert segments(repo)["000001-000009"].stat().st_mtime_ns == first.st_mtime_ns
    assert_finds(repo, lines, 40)


@pytest.mark.parametrize("harm", [lambda data: data[:-1], lambda data: bytes(len(data) - 1024) + data[-1024:],
                                  lambda data: data[1024:-1024] + data[:1024] + data[-1024:]])
def test_a_damaged_index_is_rebuilt(repo, lines, harm):
    assert_finds(repo, lines)
    path, = segments(repo).values()
    good = path.read_bytes()
    path.write_bytes(harm(good))
    assert_finds(repo, lines)
    assert path.read_bytes() == good


def test_an_index_of_other_bundles_is_not_believed(repo, lines, tmp_path):
    assert_finds(repo, lines)
    other = plc_repo.write_plain(tmp_path / "other", lines[500:])
    files.copy_tree(repo / ".archivist", other / ".archivist")
    assert_finds(other, lines[500:])


def test_a_bundle_damaged_since_it_was_indexed(repo, lines):
    assert_finds(repo, lines)
    files.flip(plc_repo.bundle(repo, 1), 4_000)
    assert run("plc", "resolve", "-C", repo, json.loads(lines[0])["did"], status=13).out == ""


@pytest.mark.parametrize("harm, status", [(lambda path: files.flip(path, 4_000), 13), (os.remove, 12)])
def test_a_bundle_that_cannot_be_indexed_fails_only_what_may_depend_on_it(lines, tmp_path, harm, status):
    old = entry(key(1), [key(1)], hours=-10_000)
    new = entry(key(2), [key(2)])
    repo = plc_repo.import_lines(tmp_path / "repo", [line(old), *lines[:20_000], line(new)])
    path = plc_repo.bundle(repo, 2)
    good = path.read_bytes()
    harm(path)
    for did in old["did"], "did:plc:unknown":
        assert run("plc", "resolve", "-C", repo, did, status=status).out == ""
    with serving(repo) as url:
        assert get(f"{url}/{new['did']}")[0] == 200
        assert get(f"{url}/{old['did']}")[0] >= 500
        assert get(f"{url}/did:plc:unknown")[0] >= 500
        path.write_bytes(good)
        assert get(f"{url}/{old['did']}")[0] == 200
        assert get(f"{url}/did:plc:unknown")[0] == 404
    assert_finds(repo, lines[:20_000])


def test_read_only_media(repo, lines):
    repo.chmod(0o555)
    result = run_unprivileged("plc", "resolve", "--unchecked", "-C", repo, json.loads(lines[0])["did"])
    assert "in memory" in result.err and "verificationMethod" in result.json


def resolved(repo, *lines):
    return run("plc", "resolve", "-C", plc_repo.import_lines(repo, lines), json.loads(lines[0])["did"],
               "--unchecked", status=None)


@pytest.mark.parametrize("hours, handle", [(1, "second"), (73, "fork"), (73.001, "second")])
def test_a_fork_counts_only_within_the_window(tmp_path, hours, handle):
    first = entry(key(1), [key(1)])
    log = first, entry(key(1), [], first, 1, handle="second"), entry(key(1), [], first, hours, handle="fork")
    assert resolved(tmp_path, *map(line, log)).json["alsoKnownAs"] == [f"at://{handle}"]


def test_nothing_builds_on_a_tombstone_or_comes_before_the_first(tmp_path):
    first = entry(key(1), [key(1)], hours=1)
    end = entry(key(1), None, first, 2)
    assert resolved(tmp_path / "a", *map(line, (first, end, entry(key(1), [], end, 3)))).status == 1
    stray = entry(key(2), [], {**first, "cid": "other"}, handle="stray")
    assert resolved(tmp_path / "b", line(stray), line(first)).json["alsoKnownAs"] == ["at://a"]


def test_escapes_do_not_change_the_document(tmp_path):
    plain = line({**entry(key(1), []), "operation": {
        "type": "create", "prev": None, "signingKey": key(1).did, "recoveryKey": key(1).did,
        "handle": "at://a", "service": "https://e"}})
    escaped = plain.replace(b"/", b"\\/").replace(b"did:key", b"did\\u003akey")
    assert resolved(tmp_path / "a", escaped).json == resolved(tmp_path / "b", plain).json
