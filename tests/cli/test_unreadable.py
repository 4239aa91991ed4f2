"""What cannot be read is status 1. It is never missing or empty, and no writer starts afresh."""
import contextlib
import itertools
import json

import pytest

from support import ipfs, plc_repo, trees
from support.binary import run, run_unprivileged
from support.files import copy_tree, snapshot
from support.logs import ANN, Log
from support.plc_data import joined
from support.plc_directory import Directory
from support.plc_repo import INDEX, bundle, mempool
from support.plc_server import static_host

FOLDER_MODES = 0, 0o300, 0o600


@contextlib.contextmanager
def with_mode(path, mode):
    before = path.stat().st_mode
    path.chmod(mode)
    try:
        yield
    finally:
        path.chmod(before)


def assert_all_fail(commands, path, modes=(0,)):
    wrong = []
    for mode in modes:
        for command in commands:
            with with_mode(path, mode):
                result = run_unprivileged(*command, status=None)
            if result.status != 1 or "Permission denied" not in result.err:
                wrong.append(f"{mode:o} {' '.join(map(str, command))}: {result.status} {result.err[:200]}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("place", ["above", "top", "index", "bundle", "mempool"])
def test_plc(pristine_repo, tmp_path, lines, place):
    repo = copy_tree(pristine_repo, tmp_path / "above" / "repo")
    did = json.loads(lines[15_000])["did"]
    dump = tmp_path / "dump"
    dump.write_bytes(joined(lines[20_400:]))
    with Directory(lines) as directory, static_host(pristine_repo) as mirror:
        with plc_repo.edit_index(repo) as index:
            index["origin"] = directory.url
        before = snapshot(repo)
        of_all = [("verify",), ("verify", "--quick"), ("export", "--mempool"),
                  ("audit", "--shard", "1/1000000000"),  # reads all, and meets none of these unsigned lines
                  ("export", "--did", did, "--mempool"), ("resolve", did), ("bundle",),
                  ("sync", "--origin", directory.url), ("fetch", "--origin", directory.url),
                  ("fetch", "--from", dump), ("clone", mirror.url)]
        other_index = "verify", "--index", pristine_repo / INDEX
        of_index = [("status",), ("ls",), ("compare", pristine_repo), ("serve", "--listen", "127.0.0.1:0")]
        of_bundles = [("rebuild",), ("rebuild", "--force"), ("clone", "--repair", mirror.url),
                      ("verify", bundle(repo, 2))]
        rollback = "rollback", "--to", 1, "--force"
        everything = [*of_index, *of_bundles, other_index, rollback]
        path, modes, more = {
            "above": (repo.parent, (0, 0o600), everything),
            "top": (repo, FOLDER_MODES, [one for one in everything if one != of_bundles[-1]]),
            "index": (repo / INDEX, (0,), [*of_index, *of_bundles, rollback]),
            "bundle": (bundle(repo, 2), (0,), [*of_bundles, other_index]),
            "mempool": (mempool(repo, 3), (0,), [*of_index, other_index]),
        }[place]
        commands = [("plc", *command, "-C", repo) for command in of_all + more]
        assert_all_fail([*commands, ("plc", "verify", repo)], path, modes)
        if place != "bundle":
            assert_all_fail([("plc", "compare", repo, "-C", pristine_repo)], path, modes)
    assert {name: data for name, data in snapshot(repo).items() if name[0] != "."} == before


def test_a_mempool_is_not_retired_on_the_word_of_an_unreadable_file(repo, lines):
    commands = [("plc", "bundle", "-C", repo)]
    mempool(repo, 2).write_bytes(joined(lines[10_000:20_100]))
    mempool(repo, 1).write_bytes(joined(lines[:100]))
    before = snapshot(repo)
    assert_all_fail(commands, bundle(repo, 1))
    assert snapshot(repo) == before
    assert_all_fail(commands, mempool(repo, 3))
    assert mempool(repo, 2).exists()


@pytest.mark.parametrize("mode", FOLDER_MODES)
def test_an_unreadable_did_index_never_shortens_an_answer(repo, lines, mode):
    command = "plc", "export", "-C", repo, "--did", json.loads(lines[15_000])["did"]
    wanted = run(*command).data
    cache = repo / ".archivist"
    for path in cache, *cache.iterdir():
        with with_mode(path, mode if path.is_dir() else 0):
            result = run_unprivileged(*command, status=None)
        assert (result.status, result.data) in [(0, wanted), (1, b"")]


def test_a_file_that_an_option_names(repo, tmp_path):
    log = Log(tmp_path / "log", ANN)
    path = trees.write(tmp_path / "folder", {"file": b""}) / "file"
    commands = [
        ("plc", "fetch", "-C", repo, "--from", path), ("plc", "verify", "-C", repo, "--index", path),
        ("plc", "verify", path), ("plc", "audit", "--log", path),
        ("plc", "audit", "-C", repo, "--ignore", path), ("gca", "verify", path), ("basal", "id", path),
        ("basal", "sign", log.path, "--key", log.key, "--ops", path),
        ("basal", "verify", path, "--identity", path, "--manifest", path),
        ("zzzync", "record", "verify", "--name", ANN.name, path)]
    assert_all_fail(commands, path)
    assert_all_fail(commands, path.parent, (0, 0o600))


def test_gca(tmp_path):
    source = trees.write(tmp_path / "source", {"d/a": b"first"})
    pack = tmp_path / "above" / "pack"
    pack.parent.mkdir()
    run("gca", "pack", source, pack)
    of_buckets = [("gca", "verify", pack), ("gca", "verify", pack, "--full"), ("gca", "cat", pack, "d/a"),
                  ("gca", "unpack", pack, tmp_path / "out")]
    of_manifest = [*of_buckets, ("gca", "ls", pack)]
    assert_all_fail(of_buckets, next(pack.glob("*.gca")))
    assert_all_fail(of_manifest, pack / "manifest.jsonl")
    assert_all_fail(of_manifest, pack, FOLDER_MODES)
    assert_all_fail(of_manifest, pack.parent, (0, 0o600))

    places = [(source / "d/a", 0), *itertools.product((source, source / "d"), FOLDER_MODES)]
    for i, (path, mode) in enumerate(places):
        assert_all_fail([("gca", "pack", source, tmp_path / f"new{i}")], path, (mode,))

    before = snapshot(pack)
    for mode in FOLDER_MODES:
        with with_mode(pack, mode):
            run_unprivileged("gca", "pack", source, pack, status=1)
    assert snapshot(pack) == before


def test_basal_and_zzzync(tmp_path):
    log, other = Log(tmp_path / "log", ANN), Log(tmp_path / "other", ANN)
    log.put("a", 1)
    with ipfs.Kubo(ipfs.Network(), ANN) as kubo:
        node = "--kubo", kubo.url
        of_state = [("zzzync", "publish", log.path, *node), ("zzzync", "pull", log.address, log.path, *node)]
        for command in of_state:
            run(*command)
        before = snapshot(tmp_path)
        commands = [
            *of_state, *(("basal", verb, log.path) for verb in ("verify", "log", "state")),
            ("basal", "sign", log.path, "--key", other.key, "--del", "a"),
            ("basal", "merge", log.path, other.path), ("basal", "merge", other.path, log.path),
            ("dcid", "compute", "--file", log.path), ("zzzync", "discover", log.path, *node),
            ("zzzync", "pull", log.path, other.path, *node)]
        assert_all_fail(commands, log.path)
        assert_all_fail(commands, log.path.parent, (0, 0o600))
        assert_all_fail(of_state, tmp_path / "log" / "log.car.zzzync")
    for path, mode in (log.path, 0), (log.key, 0), *((log.path.parent, mode) for mode in FOLDER_MODES):
        with with_mode(path, mode):
            run_unprivileged("basal", "init", log.path, "--key", other.key, "--name", "new", status=1)
            run_unprivileged("basal", "keygen", log.key, status=1)
    assert snapshot(tmp_path) == before
