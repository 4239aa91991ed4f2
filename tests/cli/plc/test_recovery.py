"""What a writer does with the remains of a crash, and with a damaged index."""
import random
import signal
import time

import pytest

from support import plc_data, plc_repo
from support.binary import Background, run
from support.files import flip, snapshot
from support.plc_data import joined
from support.plc_directory import Directory
from support.plc_repo import INDEX, assert_holds, bundle, edit_index, mempool, sync


def forget_last_bundle(repo):
    with edit_index(repo) as index:
        entry = index["bundles"].pop()
        index["last_bundle"] -= 1
        index["total_size_bytes"] -= entry["compressed_size"]
        index["total_uncompressed_size_bytes"] -= entry["uncompressed_size"]


def torn_line(repo, lines):
    mempool(repo, 3).write_bytes(joined(lines[20_000:20_100]) + lines[20_100][:300])


def missing_newline(repo, lines):
    mempool(repo, 3).write_bytes(joined(lines[20_000:20_100])[:-1])


def unwritten_blocks(repo, lines):
    mempool(repo, 3).write_bytes(joined(lines[20_000:20_100]) + bytes(9_000))


def temporary_file(repo, lines):
    (repo / ".archivist-0123456789abcdef.tmp").write_bytes(b"half a bundle")


def both_mempools(repo, lines):
    mempool(repo, 2).write_bytes(joined(lines[10_000:]))


def mempool_not_trimmed(repo, lines):
    both_mempools(repo, lines)
    mempool(repo, 3).unlink()


def bundle_not_indexed(repo, lines):
    mempool_not_trimmed(repo, lines)
    forget_last_bundle(repo)


def bundle_half_written(repo, lines):
    bundle_not_indexed(repo, lines)
    bundle(repo, 2).write_bytes(bundle(repo, 2).read_bytes()[:100_000])


@pytest.mark.parametrize("crash", [
    torn_line, missing_newline, unwritten_blocks, temporary_file, both_mempools,
    mempool_not_trimmed, bundle_not_indexed, bundle_half_written])
def test_the_next_run_recovers_by_itself(repo, lines, crash):
    crash(repo, lines)
    seen = run("plc", "export", "-C", repo, "--mempool", status=None)
    assert (seen.status, seen.data) in ((0, joined(lines)), (12, joined(lines[:20_100])))
    with Directory(lines) as directory:
        with edit_index(repo) as index:
            index["origin"] = directory.url
        sync(repo, directory)
    assert_holds(repo, lines)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_being_killed_again_and_again_ends_in_the_same_hashes(tmp_path, lines, how):
    rng = random.Random(7)
    with Directory(lines) as directory:
        for _ in range(25):
            with Background("plc", "sync", "-C", tmp_path, "--origin", directory.url, "--rate",
                            0) as writer:
                time.sleep(rng.uniform(0.01, 0.08))
                assert writer.finish(how).status in (0, -how)
        sync(tmp_path, directory)
    assert_holds(tmp_path, lines)


@pytest.mark.parametrize("damage, status", [
    (lambda text: text[:700], 10),
    (lambda text: "", 10),
    (lambda text: text + "x", 10),
    (lambda text: text.replace('"hash": "', '"hash": "' + "0" * 64 + '", "was": "', 1), 13),
    (lambda text: text.replace('"last_bundle": 2', '"last_bundle": 1'), 10),
], ids=["cut", "empty", "junk", "hash", "last"])
def test_a_damaged_index_is_never_overwritten_but_can_be_rebuilt(repo, lines, damage, status):
    damaged = damage((repo / INDEX).read_text())
    (repo / INDEX).write_text(damaged)
    before = snapshot(repo)
    for command in "sync", "bundle", "status", "verify", "ls", "export":
        assert "plc rebuild" in run("plc", command, "-C", repo, status=status).err
    assert snapshot(repo) == before

    kept = run("plc", "rebuild", "-C", repo, "--json").json["old_index"]
    assert (repo / kept).read_text() == damaged
    assert_holds(repo, lines)
    assert plc_repo.read_index(repo)["origin"] == plc_repo.ORIGIN


def test_a_lost_index_is_not_taken_for_a_new_archive(repo, lines):
    (repo / INDEX).unlink()
    run("plc", "sync", "-C", repo, "--origin", plc_repo.ORIGIN, status=12)
    run("plc", "rebuild", "-C", repo)
    assert_holds(repo, lines)


def test_an_index_of_another_version_is_left_alone(repo):
    with edit_index(repo) as index:
        index["version"] = "2.0"
    before = snapshot(repo)
    for command in "sync", "verify", "rebuild":
        run("plc", command, "-C", repo, status=11)
    assert snapshot(repo) == before


@pytest.mark.parametrize("damage, status", [
    (lambda repo: flip(bundle(repo, 1), 50_000), 10),
    (lambda repo: bundle(repo, 1).unlink(), 12),
    (lambda repo: bundle(repo, 2).unlink(), 12),
], ids=["flipped", "first-lost", "last-lost"])
def test_rebuild_does_not_hide_damage(repo, damage, status):
    damage(repo)
    before = snapshot(repo)
    run("plc", "rebuild", "-C", repo, status=status)
    assert snapshot(repo) == before


def test_rebuild_accepts_a_swapped_bundle_only_by_force(tmp_path, lines):
    repo = plc_repo.write_plain(tmp_path / "repo", lines[:10_000])
    other = plc_repo.write_plain(tmp_path / "other", list(plc_data.generate(10_000, seed=2)))
    bundle(other, 1).replace(bundle(repo, 1))
    assert run("plc", "rebuild", "-C", repo, "--json", status=13).codes() == ["plc-content-hash"]
    run("plc", "rebuild", "-C", repo, "--force")
    run("plc", "verify", "-C", repo)


def test_a_broken_line_amid_the_mempool_stops_a_writer(repo, lines):
    mempool(repo, 3).write_bytes(joined(lines[20_000:20_010] + [b"{oops"] + lines[20_010:]))
    before = snapshot(repo)
    assert "line 11" in run("plc", "bundle", "-C", repo, status=10).err
    assert snapshot(repo) == before


def test_rebuild_heeds_what_is_left_of_an_index_that_no_longer_parses(repo):
    index = repo / plc_repo.INDEX
    index.write_bytes(b"?" + index.read_bytes()[1:-5])
    plc_repo.bundle(repo, 2).unlink()
    plc_repo.mempool(repo, 3).unlink()
    assert run("plc", "rebuild", "-C", repo, "--json", status=12).codes() == ["missing"]


@pytest.mark.parametrize("command", ["status", "ls", "export"])
def test_readers_notice_a_mempool_that_outlived_its_bundles(repo, command):
    plc_repo.mempool(repo, 3).rename(plc_repo.mempool(repo, 5))
    run("plc", command, "-C", repo, status=12)


def test_an_old_mempool_that_the_new_one_contradicts_is_kept(repo, lines):
    old = joined(lines[10_000:20_000] + [lines[20_000].replace(b"did:plc:", b"did:plc:x")])
    mempool(repo, 2).write_bytes(old)
    assert run("plc", "bundle", "-C", repo, "--json").codes("warning") == ["plc-leftover"]
    assert (repo / "plc_mempool_000002.jsonl.old").read_bytes() == old
    assert_holds(repo, lines)


def test_an_old_mempool_fills_a_new_one_whose_blocks_were_never_written(repo, lines):
    mempool(repo, 2).write_bytes(joined(lines[10_000:]))
    mempool(repo, 3).write_bytes(joined(lines[20_000:20_100]).ljust(len(joined(lines[20_000:])), b"\0"))
    run("plc", "bundle", "-C", repo)
    assert_holds(repo, lines)


def flip_signature(path):
    flip(path, path.read_bytes().index(b'"alsoKnownAs"', 3_000) + 3)


@pytest.mark.parametrize("command", [["bundle"], ["verify"], ["status"], ["export", "--mempool"]])
def test_a_flipped_bit_in_the_mempool_is_found_and_never_sealed(tmp_path, lines, command):
    run("plc", "fetch", "-C", tmp_path, "--origin", plc_repo.ORIGIN, "--from", "-",
        stdin=joined(lines[:10_010]))
    flip_signature(mempool(tmp_path, 1))
    before = snapshot(tmp_path)
    assert "checksum" in run("plc", *command, "-C", tmp_path, status=13).err
    assert snapshot(tmp_path) == before


def test_what_another_tool_appends_is_taken_and_then_protected(tmp_path, lines):
    plc_repo.import_lines(tmp_path, lines[:9_000])
    with mempool(tmp_path, 1).open("ab") as file:
        file.write(joined(lines[9_000:10_500]))
    assert run("plc", "verify", "-C", tmp_path, "--json").json["findings"] == []
    run("plc", "bundle", "-C", tmp_path)
    assert_holds(tmp_path, lines[:10_500])
    flip_signature(mempool(tmp_path, 2))
    assert run("plc", "verify", "-C", tmp_path, "--json", status=13).codes() == ["plc-mempool-checksum"]


def test_a_damaged_state_is_named_and_can_be_done_without(repo, lines):
    state = repo / plc_repo.STATE
    state.write_text(state.read_text().replace('"generation":', '"generation":1'))
    assert plc_repo.STATE in run("plc", "bundle", "-C", repo, status=10).err
    state.unlink()
    run("plc", "bundle", "-C", repo)
    assert_holds(repo, lines)
