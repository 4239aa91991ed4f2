import itertools
import json
import random
import shutil
import subprocess

import pytest

from support import files, ipld
from support.binary import BINARY, Background, run
from support.ipld import Cid, Key
from support.logs import ANN, BOB, Log


@pytest.fixture
def log(tmp_path):
    return Log(tmp_path / "ann", ANN)


@pytest.mark.parametrize("kind", ["secp256k1", "ed25519"])
def test_a_key_is_private_and_never_replaced(tmp_path, kind):
    key = tmp_path / "key"
    made = run("basal", "keygen", key, "--type", kind, "--json").json
    secret = key.read_bytes()
    assert key.stat().st_mode & 0o777 == 0o600 and made["type"] == kind
    run("basal", "keygen", key, status=1)
    assert files.snapshot(tmp_path) == {"key": secret}
    assert run("basal", "id", key).out == made["id"] + "\n"


@pytest.mark.parametrize("options, status", [
    ("ed25519", 0), ("EC -pkeyopt ec_paramgen_curve:secp256k1", 0),
    ("EC -pkeyopt ec_paramgen_curve:P-256", 2), ("ed25519 -aes256 -pass pass:secret", 2)])
def test_pem_keys(tmp_path, options, status):
    key, path = tmp_path / "key.pem", tmp_path / "log.car"
    subprocess.run(["openssl", "genpkey", "-out", key, "-algorithm", *options.split()], check=True)
    run("basal", "init", path, "--key", key, "--name", "n", status=status)
    run("basal", "sign", path, "--key", key, "--del", "a", status=status)
    run("basal", "verify", path, status=status)


@pytest.mark.parametrize("dialect", ["spec", "welo"])
def test_an_entry_has_exactly_the_bytes_of_its_dialect(log, dialect):
    first = Cid.parse(log.put("a", 1, "--dialect", dialect))
    second = Cid.parse(log.sign("--del", "a").out.strip())
    manifest, op = Cid.parse(log.address[len("/hldb/"):]), {"op": "DEL", "key": "a"}
    own = {"v": 1, "ops": [op], "tag": manifest} if dialect == "spec" else {"payload": op,
                                                                            "tag": manifest.raw}
    data = ipld.encode({**own, "next": [first], "refs": []})
    identity = ipld.encode({"id": ANN.public, "pub": ANN.public, "sig": ANN.sign(ANN.public)})
    roots, blocks = ipld.read_car(log.path.read_bytes())
    assert roots == [second]
    assert blocks[second] == ipld.encode({"auth": Cid.of(identity), "data": data,
                                          "sig": ANN.sign(Cid.of(data).raw if dialect == "spec" else data)})
    log.sign("--del", "a", "--dialect", "spec" if dialect == "welo" else "welo", status=2)


def test_values_come_back_intact(log):
    value = {"big": 2 ** 64 - 1, "low": -2 ** 64, "float": 1.0, "text": "\0é", "none": None,
             "bytes": {"/": {"bytes": "AAH/"}}, "link": {"/": str(Cid.of(b""))}}
    log.sign("--put", "v", json.dumps(value), "--put", "n", "-5", "--put", "gone", "1", "--del", "/gone/")
    assert log.state == {"n": -5, "v": value} and isinstance(log.state["v"]["float"], float)


@pytest.mark.parametrize("saved_as", files.SAVED_AS)
def test_ops_are_one_entry_or_an_entry_to_a_line(log, saved_as):
    ops = [{"op": "PUT", "key": key, "value": "é"} for key in "abc"]
    for text, entries in (json.dumps(ops, indent=1), 1), ("\n".join(map(json.dumps, ops)), 3):
        assert len(log.sign("--ops", "-", stdin=files.SAVED_AS[saved_as](text)).out.split()) == entries
    assert log.state == dict.fromkeys("abc", "é")


@pytest.mark.parametrize("text", ["", "[1]", '{"op":"DEL","key":"a"}\n{', '{"a":1,"a":2}', '{"a":1e999}',
                                  '{"a":18446744073709551616}', '{"a":"\\udc80"}', '{"a":{"/":"x"}}',
                                  '{"a":%s}' % ("[" * 126 + "]" * 126), '{"a":"%s"}' % ("x" * 2 ** 21)],
                         ids=lambda text: text[:20])
def test_bad_ops_change_nothing(log, text):
    before = files.snapshot(log.path.parent)
    log.sign("--ops", "-", stdin=text.encode(), status=2)
    assert files.snapshot(log.path.parent) == before


def test_a_stranger_is_refused_and_init_replaces_nothing(log, tmp_path):
    before = log.path.read_bytes()
    stranger = Key("eve").save(tmp_path / "eve")
    result = run("basal", "sign", log.path, "--key", stranger, "--del", "a", "--json", status=2)
    assert result.codes() == ["basal-not-a-writer"]
    run("basal", "init", log.path, "--key", stranger, "--name", "x", status=1)
    assert log.path.read_bytes() == before
    run("basal", "init", tmp_path / "open.car", "--key", log.key, "--name", "x", "--writer", "*")
    run("basal", "sign", tmp_path / "open.car", "--key", stranger, "--del", "a")


def test_signers_at_once_lose_nothing(log):
    runs = [Background("basal", "sign", log.path, "--key", log.key, "--put", i, i) for i in range(12)]
    assert [one.finish().status for one in runs] == [0] * 12
    assert log.state == {str(i): i for i in range(12)}


def test_an_overwritten_value_never_wins_after_an_uneven_fork(log, tmp_path):
    log.put("k", "overwritten")
    other = Log(tmp_path / "bob", BOB)
    run("basal", "merge", other.path, log.path)
    other.put("short", 1)
    log.put("k", "newer")
    log.fill(3)
    run("basal", "merge", log.path, other.path)
    assert log.state["k"] == "newer"
    head = log.put("joined", 1)
    rows = run("basal", "log", log.path, "--json").rows
    order = [row["cid"] for row in rows]
    assert order[0] == head and len(rows[0]["next"]) == 2
    assert all(order.index(parent) > i for i, row in enumerate(rows) for parent in row["next"])


def test_merging_in_any_order_gives_the_same_file(tmp_path):
    rng = random.Random(5)
    copies = [Log(tmp_path / str(i), key) for i, key in enumerate([ANN, BOB, ANN])]
    for step in range(25):
        rng.choice(copies).put(rng.choice("abc"), step)
        if step % 6 == 0:
            run("basal", "merge", *(copy.path for copy in rng.sample(copies, 2)))
    results = set()
    for first, *others in itertools.permutations(copies):
        merged = shutil.copy(first.path, tmp_path / "merged.car")
        for other in others:
            run("basal", "merge", merged, other.path)
        results.add(merged.read_bytes())
    assert len(results) == 1


def test_merge_refuses_damage_and_other_logs(log, tmp_path):
    before = log.path.read_bytes()
    other = Log(tmp_path / "bob", BOB)
    other.put("a", 1)
    files.flip(other.path, -3)
    assert run("basal", "merge", log.path, other.path, "--json", status=13).codes() == ["hash"]
    foreign = Log(tmp_path / "foreign", ANN, "another")
    assert run("basal", "merge", log.path, foreign.path, "--json", status=2).codes() == ["basal-other-log"]
    assert log.path.read_bytes() == before


def test_a_missing_parent_is_named_and_a_merge_mends_it(log, tmp_path):
    cids = log.fill(3).out.split()
    whole = shutil.copy(log.path, tmp_path / "whole.car")
    roots, blocks = ipld.read_car(whole.read_bytes())
    del blocks[Cid.parse(cids[1])]
    log.path.write_bytes(ipld.write_car(roots, blocks))
    assert run("basal", "verify", log.path, "--json", status=12).codes() == ["parent-missing"]
    assert run("basal", "state", log.path, status=12).out == ""
    log.sign("--del", "a", status=12)
    run("basal", "merge", log.path, whole)
    assert log.path.read_bytes() == whole.read_bytes()


def test_foreign_blocks_and_unlisted_heads_are_kept(log):
    cids = log.fill(2).out.split()
    _, blocks = ipld.read_car(log.path.read_bytes())
    log.path.write_bytes(ipld.write_car([Cid.parse(cids[0])], {Cid.of(b"x", 0x55): b"x", **blocks}))
    assert log.sign("--del", "a", "--json").codes("warning") == ["basal-ignored", "basal-roots"]
    assert len(ipld.read_car(log.path.read_bytes())[1]) == len(blocks) + 2


def test_a_lone_entry(log, tmp_path):
    log.fill(2)
    identity, manifest, _, entry = (tmp_path / name for name in "imxe")
    for path, data in zip((identity, manifest, _, entry), ipld.read_car(log.path.read_bytes())[1].values()):
        path.write_bytes(data)
    options = "--identity", identity, "--manifest", manifest, "--json"
    assert run("basal", "verify", entry, *options).json["entries"] == 1
    assert run("dcid", "compute", "--file", manifest).out == run("dcid", "compute", log.address).out
    run("basal", "verify", manifest, *options, status=2)
    files.flip(entry, 10)
    assert run("basal", "verify", entry, *options, status=13).codes() == ["signature"]


def test_a_long_chain_needs_no_deep_stack(log):
    log.fill(5000)
    subprocess.run(["sh", "-c", 'ulimit -s 400; exec "$@"', "sh", BINARY, "basal", "verify", log.path],
                   check=True)
    assert log.state["k99"] == 4999
