"""Against repositories that the Go tool and the reference script wrote."""
import json

import pytest

from support import plc_data, plc_repo
from support.binary import run
from support.files import copy_tree, fixtures
from support.plc_directory import Directory
from support.web import Reply

FIXTURES = fixtures("plc")
EXPECTED = json.loads((FIXTURES / "expected.json").read_text())


@pytest.fixture(scope="module")
def export():
    return plc_repo.decompress((FIXTURES / "export.jsonl.zst").read_bytes()).split(b"\n")[:-1]


def assert_as_expected(repo):
    index = plc_repo.read_index(repo)
    assert [entry["hash"] for entry in index["bundles"]] == [
        entry["hash"] for entry in EXPECTED["bundles"]]
    assert plc_data.sha256(plc_repo.mempool(repo, 3).read_bytes()) == EXPECTED["mempool"]["sha256"]
    everything = run("plc", "export", "-C", repo, "--mempool").data
    assert plc_data.sha256(everything) == EXPECTED["export"]["sha256"]
    run("plc", "verify", "-C", repo)


def unreliable(number, reply):
    return {3: Reply(b"", 503), 10: Reply(reply.body, cut_at=70_000), 12: Reply(reply.body[:-40]),
            20: Reply(b"", 429, {"Retry-After": "0"})}.get(number)


@pytest.mark.parametrize("tamper", [None, unreliable])
@pytest.mark.parametrize("repeats", [False, True])
def test_syncing_the_export_gives_the_prescribed_index(tmp_path, export, repeats, tamper):
    with Directory(export, repeats, tamper) as directory:
        plc_repo.sync(tmp_path, directory)
    assert_as_expected(tmp_path)
    for entry, wanted in zip(plc_repo.read_index(tmp_path)["bundles"], EXPECTED["bundles"]):
        assert {key: entry[key] for key in wanted} == wanted


@pytest.mark.parametrize("name", ["go-repo", "reference-repo"])
def test_a_peers_repository_verifies_and_can_be_continued(tmp_path, export, name):
    assert run("plc", "verify", "-C", FIXTURES / name, "--json").json["findings"] == []
    repo = copy_tree(FIXTURES / name, tmp_path / name)
    more = list(plc_data.generate(9_000))
    with Directory(export) as directory:
        if name == "go-repo":
            with plc_repo.edit_index(repo) as index:
                index["origin"] = directory.url
        plc_repo.sync(repo, directory)
        assert_as_expected(repo)
        directory.publish(more)
        plc_repo.sync(repo, directory)
    assert run("plc", "verify", "-C", repo, "--json").json["head"] == plc_data.entries(
        export + more)[2]["hash"]


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("audit-logs/*/*.json")), ids=lambda path: path.name)
def test_audit_logs(path):
    log, valid = json.loads(path.read_text()), path.parent.name == "valid"
    result = run("plc", "audit", "--log", path, "--json", status=None)
    assert (result.status == 0) == valid
    assert [one["position"] for one in result.json["invalid_operations"]] == ([] if valid else [len(log) - 1])


def test_the_export_audits_clean_and_resolves_with_its_nullifications(tmp_path, export):
    result = run("plc", "audit", "-C", FIXTURES / "go-repo", "--json").json
    assert (result["operations"], result["nullified"], result["unfounded"]) == (len(export), 16, 0)
    repo, entries = copy_tree(FIXTURES / "go-repo", tmp_path / "repo"), list(map(json.loads, export))
    for did in {entry["did"] for entry in entries if entry["nullified"]}:
        assert run("plc", "resolve", "-C", repo, did, "--log").json == [one for one in entries
                                                                        if one["did"] == did]
