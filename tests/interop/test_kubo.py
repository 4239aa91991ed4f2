"""Zzzync through real Kubo nodes, on loopback."""
import time

import pytest

from support import kubo
from support.binary import run
from support.logs import ANN, BOB, Log

pytestmark = pytest.mark.skipif(not kubo.PROGRAM, reason="needs Kubo 0.40 or later, as 'ipfs' on PATH")


@pytest.fixture
def nodes(tmp_path):
    with kubo.Node(tmp_path / "first") as first, kubo.Node(tmp_path / "second") as second:
        first.join(second)
        yield first, second


@pytest.fixture
def ann(tmp_path):
    log = Log(tmp_path / "ann", ANN)
    log.put("ann", 1)
    return log


def zzzync(*args, status=0):
    return run("zzzync", *args, "--json", "--retries", 0, status=status)


def test_two_writers_converge(nodes, ann, tmp_path):
    first, second = nodes
    bob = Log(tmp_path / "bob", BOB)
    bob.fill(150)
    zzzync("publish", ann.path, "--kubo", first.rpc)
    assert zzzync("pull", ann.address, bob.path, "--kubo", second.rpc).json["added"] == 1
    replica = zzzync("publish", bob.path, "--kubo", second.rpc, "--key", second.config).json["replica"]
    assert first.ipfs("name", "resolve", second.peer_id) == f"/ipfs/{replica}"
    assert zzzync("pull", ann.address, ann.path, "--kubo", first.rpc).json["added"] == 150
    assert ann.state == bob.state

    by_http = "--router", first.gateway, "--gateway", first.gateway
    assert zzzync("pull", ann.address, tmp_path / "a.car", *by_http).json["added"] == 151
    by_name = "--name", second.peer_id, "--gateway", first.gateway
    assert zzzync("pull", ann.address, tmp_path / "b.car", *by_name).json["added"] == 151


def test_a_fuller_replica_is_kept(nodes, ann, tmp_path):
    rpc, behind = nodes[0].rpc, Log(tmp_path / "behind", ANN)
    sequence = zzzync("publish", ann.path, "--kubo", rpc).json["sequence"]
    behind.put("other", 2)
    assert zzzync("publish", behind.path, "--kubo", rpc, status=1).codes() == ["zzzync-stale"]
    zzzync("pull", ann.address, behind.path, "--kubo", rpc)
    assert zzzync("publish", behind.path, "--kubo", rpc).json["sequence"] == sequence + 1


def test_an_expired_record_is_no_unused_name(nodes, ann, tmp_path):
    rpc, behind = nodes[0].rpc, Log(tmp_path / "behind", ANN)
    sequence = zzzync("publish", ann.path, "--kubo", rpc, "--lifetime", "3s").json["sequence"]
    behind.put("other", 2)
    time.sleep(3)
    assert zzzync("publish", behind.path, "--kubo", rpc, status=1).codes() == ["zzzync-lapsed"]
    assert zzzync("publish", ann.path, "--kubo", rpc).json["sequence"] == sequence + 1


@pytest.mark.parametrize("options", [(), ("--offline",)], ids=["alone", "offline"])
def test_a_node_that_can_ask_nobody_says_try_later(ann, tmp_path, options):
    with kubo.Node(tmp_path / "node", *options) as node:
        zzzync("publish", ann.path, "--kubo", node.rpc, status=75)
        zzzync("pull", ann.address, ann.path, "--kubo", node.rpc, status=75)


def test_the_wrong_port_is_no_empty_answer(nodes, ann):
    result = zzzync("discover", ann.address, "--router", nodes[0].rpc, status=1)
    assert "gateway's port" in result.out
