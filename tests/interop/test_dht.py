"""Naming and discovery through a real DHT of three js-libp2p nodes, on loopback."""
import pathlib
import shutil
import subprocess

import pytest

from support import ipfs
from support.binary import run
from support.ipld import Cid
from support.logs import ANN, BOB, Log

HERE = pathlib.Path(__file__).parent / "dht"
pytestmark = pytest.mark.skipif(not shutil.which("node") or not (HERE / "node_modules").is_dir(),
                                reason="needs Node 20 and 'npm ci' in tests/interop/dht")


@pytest.fixture
def dht():
    with subprocess.Popen(["node", HERE / "network.js", ANN.private.hex(), BOB.private.hex()],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        def ask(*words):
            print(*words, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        try:
            yield process.stdout.readline().split(), ask
        finally:
            process.kill()


def test_two_writers_converge(dht, tmp_path):
    routers, ask = dht
    blocks, logs = {}, [Log(tmp_path / "ann", ANN), Log(tmp_path / "bob", BOB)]
    dcid = run("dcid", "compute", logs[0].address).out.strip()
    run("zzzync", "discover", logs[0].address, "--router", routers[2], status=1)

    # The stand-ins share blocks only, so names and providers can come from nowhere but the DHT.
    for node, (log, key) in enumerate(zip(logs, (ANN, BOB))):
        with ipfs.Kubo(ipfs.Network(blocks), key) as kubo:
            for value in range(2):
                log.put(f"node {node}", value)
                run("zzzync", "publish", log.path, "--kubo", kubo.url, "--router", routers[node],
                    "--key", log.key)
        assert ask("provide", node, dcid) == "ok"

    rows = run("zzzync", "discover", logs[0].address, "--router", routers[2], "--json").rows
    assert {row["peer_id"]: row["sequence"] for row in rows} == {ANN.peer_id: 1, BOB.peer_id: 1}
    with ipfs.Gateway(ipfs.Network(blocks)) as gateway:
        for log in logs:
            run("zzzync", "pull", log.address, log.path, "--router", routers[2], "--gateway", gateway.url)
    assert logs[0].state == logs[1].state == {"node 0": 1, "node 1": 1}


def test_the_ipns_package_accepts_our_records(dht, tmp_path):
    _, ask = dht
    for kind in "secp256k1", "ed25519":
        key, record = tmp_path / kind, tmp_path / f"{kind}.record"
        name = run("basal", "keygen", key, "--type", kind, "--json").json["ipns_name"]
        run("zzzync", "record", "create", record, "--key", key, "--value", Cid.of(b""))
        assert ask("validate", name, record.read_bytes().hex()) == "ok"
        assert ask("validate", ANN.name, record.read_bytes().hex()) != "ok"
