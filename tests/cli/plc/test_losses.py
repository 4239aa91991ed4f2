"""What an archive is known to lack is never passed over with status 0."""
import json

import pytest

from support import files, plc_data, plc_repo
from support.binary import run
from support.plc_data import joined
from support.plc_directory import Directory
from support.plc_repo import held, mempool, sync
from support.plc_server import get, serving
from support.plc_signed import entry, key, line

OWNER = key("owner")
FIRST = entry(OWNER, [OWNER], handle="first")
SECOND = entry(OWNER, [OWNER], FIRST, 2, handle="second")
DID = FIRST["did"]


def resolve(repo, *options, status=0):
    return run("plc", "resolve", "-C", repo, DID, *options, status=status)


@pytest.fixture
def history(lines):
    """FIRST is in the bundle, and SECOND amid the mempool."""
    def filler(count, later):
        return plc_data.generate(count, seed=count, start=plc_data.millis_of(FIRST["createdAt"]) + later)

    return [*lines[:9_999], line(FIRST), *filler(5, 3_600_000), line(SECOND), *filler(6, 3 * 3_600_000)]


@pytest.mark.parametrize("lose", [
    lambda path, pending: path.unlink(),
    lambda path, pending: path.write_bytes(joined(pending[:5])),
    lambda path, pending: path.write_bytes(joined(pending[:5] + pending[6:])),
], ids=["all", "end", "middle"])
def test_lines_lost_from_the_mempool_are_missed_until_they_are_back(tmp_path, history, lose):
    with Directory(history) as directory:
        sync(tmp_path, directory)
        lose(mempool(tmp_path, 2), history[10_000:])
        with serving(tmp_path) as url:
            for writer in "none", "bundle":
                if writer != "none":
                    run("plc", writer, "-C", tmp_path, status=12)
                assert resolve(tmp_path, "--json", status=12).codes() == ["plc-lost-operations"]
                run("plc", "status", "-C", tmp_path, status=12)
                for command in (["verify"], ["repair"], ["plc", "verify", "-C"],
                                ["plc", "verify", "--index", tmp_path / plc_repo.INDEX, "-C"]):
                    assert "'archivist plc sync'" in run(*command, tmp_path, status=12).err
                for path in "/" + DID, "/mempool", "/_health", "/export?after=" + FIRST["createdAt"]:
                    assert get(url + path)[0] == 503, path
                assert get(url + "/export?after=10000")[:2] == (200, b"")
                assert get(url + "/export")[0] == get(url + "/data/1")[0] == 200
            resolve(tmp_path, "--unchecked")
            sync(tmp_path, directory)
            assert json.loads(get(f"{url}/{DID}")[1])["alsoKnownAs"] == ["at://second"]
    assert held(tmp_path) == history


def test_a_sync_that_finds_fewer_operations_ends_the_alarm(tmp_path, history):
    with Directory(history[:-1]) as directory:
        plc_repo.import_lines(tmp_path, history, directory.url)
        mempool(tmp_path, 2).unlink()
        sync(tmp_path, directory)
    resolve(tmp_path)


def test_serve_starts_with_a_damaged_mempool(tmp_path, history):
    plc_repo.import_lines(tmp_path, history)
    files.flip(mempool(tmp_path, 2), 200)
    with serving(tmp_path) as url:
        assert [get(url + path)[0] for path in ("/data/1", "/mempool", "/" + DID)] == [200, 503, 503]


def lagging(history):
    """A directory that has yet to commit SECOND."""
    directory = Directory([one for one in history if one != line(SECOND)])
    directory.clock = plc_data.time_of(history[-1]) + 5_000
    return directory


@pytest.mark.parametrize("mode", [[], ["--sequenced"]], ids=["by-time", "by-seq"])
def test_a_latecomer_is_synced_audited_resolved_and_served(tmp_path, mode):
    third = entry(OWNER, [OWNER], SECOND, 2.01, handle="third")
    history = list(map(line, [FIRST, SECOND, third]))
    with lagging(history) as directory:
        sync(tmp_path, directory, "--audit", *mode, status=10)
        with serving(tmp_path) as url:
            assert get(f"{url}/{DID}")[0] == 503
            directory.publish([line(SECOND)])
            sync(tmp_path, directory)
            run("plc", "audit", "-C", tmp_path, "--new")
            assert resolve(tmp_path).json["alsoKnownAs"] == ["at://third"]
            log = json.loads(get(f"{url}/{DID}/log")[1])
            assert log == [one["operation"] for one in (FIRST, SECOND, third)]
            assert json.loads(get(url + "/export?after=2")[1])["cid"] == SECOND["cid"]


def test_a_latecomer_whose_place_is_sealed_is_kept_and_missed_until_a_rollback(tmp_path, lines):
    after = plc_data.generate(5, seed=2, start=plc_data.millis_of(SECOND["createdAt"]) + 1)
    history = [*lines[:9_997], line(FIRST), line(SECOND), *after]
    with lagging(history) as directory:
        sync(tmp_path, directory, "--settle", 0)
        directory.publish([line(SECOND)])
        directory.clock += 3_600_000
        for _ in range(2):
            assert sync(tmp_path, directory, status=1).codes() == ["plc-late-operation"]
        assert (tmp_path / "plc_late_operations.jsonl").read_bytes() == joined([line(SECOND)])
        assert resolve(tmp_path, "--json", status=12).codes() == ["plc-history-gap"]
        assert run("verify", tmp_path, "--json").codes("warning") == ["plc-late-operation"]
        run("plc", "rollback", "-C", tmp_path, "--to", 0, "--force")
        sync(tmp_path, directory)
    assert resolve(tmp_path).json["alsoKnownAs"] == ["at://second"]
    assert not (tmp_path / "plc_late_operations.jsonl").exists()
