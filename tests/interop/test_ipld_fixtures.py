"""Logs by welo, records by ipns and w3name, and the IPLD and IPNS specifications' vectors."""
import json
import tarfile

import pytest

from support import files, ipld
from support.binary import run
from support.logs import ANN, Log

FIXTURES = files.fixtures("ipld")


def expected(path):
    return json.loads((FIXTURES / path).read_text())


def members(name):
    with tarfile.open(FIXTURES / "third-party" / name) as archive:
        return {entry.name: archive.extractfile(entry).read() for entry in archive if entry.isfile()}


@pytest.mark.parametrize("case", expected("basal/expected.json"), ids=lambda case: case["file"])
def test_logs(case):
    path = FIXTURES / "basal" / case["file"]
    result = run("basal", "verify", path, "--json", status=None)
    if case["verdict"] == "invalid":
        assert result.status >= 10 and result.codes() == [case["reason"]]
        return
    assert (result.status, result.json["findings"]) == (0, [])
    assert (result.json["manifest"], result.json["heads"]) == (case["manifest"], case["roots"])
    assert {row["cid"] for row in run("basal", "log", path, "--json").rows} == set(case["order"])
    assert run("basal", "state", path).json == case["state"]


@pytest.mark.parametrize("dialect", ["spec", "welo"])
@pytest.mark.parametrize("key", expected("basal/test-keys.json"), ids=lambda key: key["type"])
def test_their_keys_continue_their_logs(tmp_path, key, dialect):
    (tmp_path / "key").write_bytes(bytes.fromhex(key["private_protobuf_hex"]))
    ours = run("basal", "id", tmp_path / "key", "--json").json
    assert (ours["identity"], ours["peer_id"], ours["ipns_name"]) == (
        key["identity_cid"], key["peer_id"], key["ipns_name"])
    log = tmp_path / "log.car"
    log.write_bytes((FIXTURES / f"basal/{dialect}-log.car").read_bytes())
    run("basal", "sign", log, "--key", tmp_path / "key", "--del", "a")
    assert {row["dialect"] for row in run("basal", "log", log, "--json").rows} == {dialect}


def test_dcids():
    given, dcids = zip(*(line.split("\t") for line in (FIXTURES / "dcid.tsv").read_text().splitlines()))
    assert tuple(run("dcid", "compute", *given).out.split()) == dcids


def records():
    vectors = {name.split("/")[-1]: data for name, data in members("ipns-spec-vectors.tar.gz").items()}
    cases = [(case, vectors[case["file"]]) for case in json.loads(vectors["expected.json"])]
    cases += [(case, (FIXTURES / "ipns" / case["file"]).read_bytes())
              for case in expected("ipns/expected.json")]
    return [pytest.param(*pair, id=pair[0]["file"][-40:]) for pair in cases]


@pytest.mark.parametrize("case, record", records())
def test_records(case, record):
    result = run("zzzync", "record", "verify", "--name", case["name"], "-", "--json", stdin=record,
                 status=None)
    if case["verdict"] == "invalid":
        assert result.status >= 10 and result.codes() == [case["reason"]]
        return
    assert result.status == 0
    assert [result.json[key] for key in ("value", "sequence", "ttl_ns")] == [
        case["value"], case["sequence"], int(case["ttl_ns"])]


def test_codec_fixtures_both_ways(tmp_path):
    """Each goes in as DAG-JSON, must be stored as its DAG-CBOR, and must come out as it went in."""
    pairs = {}
    for name, data in members("codec-fixtures.tar.gz").items():
        if name.endswith((".dag-json", ".dag-cbor")):
            pairs.setdefault(name.rsplit("/", 1)[0], {})[name[-4:]] = data
    log = Log(tmp_path, ANN)
    cids = log.sign("--ops", "-",
                    stdin=b"".join(b'{"v":%s}\n' % pair["json"] for pair in pairs.values())).out.split()
    blocks = ipld.read_car(log.path.read_bytes())[1]
    lines = run("basal", "log", log.path, "--json").data.splitlines()[::-1]
    assert len(pairs) == len(lines) > 100
    for pair, cid, line in zip(pairs.values(), cids, lines):
        assert b"\x63ops\x81\xa1\x61v" + pair["cbor"] + b"\x63tag" in blocks[ipld.Cid.parse(cid)]
        assert line.endswith(b'"ops":[{"v":%s}]}' % pair["json"])
