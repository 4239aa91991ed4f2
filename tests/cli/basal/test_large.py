"""Logs that are too large to be read whole, and what signing takes on trust."""
import json
import random
import shutil

import pytest

from support import files, ipld
from support.binary import run
from support.ipld import Cid
from support.logs import ANN, BOB, Log

# Past the size from which entries stay on disk, both when they are signed and when they are read.
VALUES = {f"k{i}": f"{i:04}" * (200_000 if i % 10 == 0 else 5) for i in range(260)}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    log = Log(tmp_path_factory.mktemp("large"), ANN)
    lines = "".join(json.dumps({"op": "PUT", "key": key, "value": VALUES[key]}) + "\n" for key in VALUES)
    log.sign("--ops", "-", stdin=lines.encode())
    assert log.path.stat().st_size > 20_000_000
    assert sorted(path.name for path in log.path.parent.iterdir()) == ["key", "log.car"]
    return log


@pytest.fixture
def log(large, tmp_path):
    log = Log(tmp_path / "ann", ANN)
    shutil.copy(large.path, log.path)
    return log


def test_it_is_read_signed_and_merged_like_a_small_one(log, tmp_path):
    assert log.state == VALUES
    assert [row["ops"][0]["key"] for row in run("basal", "log", log.path, "--json").rows] == [*VALUES][::-1]
    other = Log(tmp_path / "bob", BOB)
    other.put("apart", 1)
    log.put("new", 2)
    run("basal", "merge", other.path, log.path)
    run("basal", "merge", log.path, other.path)
    assert log.path.read_bytes() == other.path.read_bytes()
    assert log.state == {**VALUES, "apart": 1, "new": 2}


def test_its_blocks_may_come_in_any_order_or_from_a_pipe(log):
    whole = log.path.read_bytes()
    assert run("basal", "verify", "/dev/stdin", "--json", stdin=whole).json["entries"] == len(VALUES)
    roots, blocks = ipld.read_car(whole)
    log.path.write_bytes(ipld.write_car(roots, dict(random.Random(1).sample([*blocks.items()], len(blocks)))))
    assert run("verify", log.path, "--json").json["findings"] == []
    run("basal", "merge", log.path, log.path)
    assert log.path.read_bytes() == whole


def test_two_damaged_copies_make_it_whole(log, tmp_path):
    whole, copy = log.path.read_bytes(), tmp_path / "copy.car"
    shutil.copy(log.path, copy)
    for i, (cid, data) in enumerate(ipld.read_car(whole)[1].items()):
        if i % 7 == 0:
            files.flip(copy if i % 2 else log.path, whole.index(cid.raw + data) + 50)
    run("repair", log.path, "--from", copy)
    assert log.path.read_bytes() == whole


def test_damage_is_named_where_it_is_and_mended(log, large):
    whole = log.path.read_bytes()
    at = whole.rindex(b"0250" * 1000)
    victim = next(cid for cid, data in ipld.read_car(whole)[1].items() if b"0250" * 1000 in data)
    files.flip(log.path, at)
    finding, = run("verify", log.path, "--json", status=13).findings()
    assert str(victim) in finding["message"]
    log.sign("--del", "a", status=13)

    log.path.write_bytes(whole[:at])
    finding, = run("verify", log.path, "--json", status=10).findings()
    assert f"at byte {whole.index(victim.raw) - 3}" in finding["message"]
    run("repair", log.path, "--from", large.path)
    assert log.path.read_bytes() == whole


def test_nothing_is_signed_on_top_of_a_forged_entry(tmp_path):
    log = Log(tmp_path, ANN)
    head = Cid.parse(log.put("a", 1))
    blocks = ipld.read_car(log.path.read_bytes())[1]
    entry = ipld.decode(blocks[head])
    forged = ipld.encode({**entry, "data": ipld.encode({**ipld.decode(entry["data"]), "next": [head]})})
    for roots in [Cid.of(forged)], [head]:
        content = ipld.write_car(roots, {**blocks, Cid.of(forged): forged})
        log.path.write_bytes(content)
        assert log.sign("--del", "a", "--json", status=13).codes() == ["signature"]
        assert log.path.read_bytes() == content
