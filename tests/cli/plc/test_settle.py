"""Operations that appear behind later ones, and the wait before sealing."""
import os

import pytest

from support import plc_data, plc_repo
from support.binary import run
from support.plc_data import joined, time_of
from support.plc_directory import Directory
from support.plc_repo import assert_holds, by_seq, sync

MINUTE = 60_000


def without(lines, *places):
    return [line for place, line in enumerate(lines) if place not in places]


def lagging(lines, *hidden, **options):
    """A directory whose clock stands just after the last line."""
    directory = Directory(without(lines, *hidden), **options)
    directory.clock = time_of(lines[-1]) + 5_000
    return directory


def reveal(directory, lines):
    directory.lines, directory.times = lines, [time_of(line) for line in lines]


def bundle(repo, *args):
    return run("plc", "bundle", "-C", repo, "--json", *args).json


def fetch(repo, directory, dump):
    return run("plc", "fetch", "-C", repo, "--origin", directory.url, "--from", "-", stdin=joined(dump))


@pytest.mark.parametrize("repeats", [False, True], ids=["skips", "repeats"])
@pytest.mark.parametrize("hidden", [[94], [0, 1, 2], [999, 1_000, 1_001], [1_997, 1_998], range(5, 1_500, 3)],
                         ids=["one", "first", "page-end", "last-millisecond", "many"])
def test_latecomers_take_their_places_and_the_next_seqs(tmp_path, lines, repeats, hidden):
    lines = lines[:2_000]
    with lagging(lines, *hidden, repeats=repeats) as directory:
        sync(tmp_path, directory)
        reveal(directory, lines)
        directory.clock += 24 * 60 * MINUTE  # what counts is their age when they were last read
        assert sync(tmp_path, directory).json["fetched"] == len(hidden)
    assert_holds(tmp_path, lines)
    assert by_seq(tmp_path) == dict(enumerate(without(lines, *hidden) + [lines[i] for i in hidden], 1))


def test_only_settled_operations_are_sealed_and_they_are_not_read_again(tmp_path, lines):
    lines = lines[:10_100]
    with lagging(lines, 9_990) as directory:
        assert sync(tmp_path, directory).json["unsettled_bundles"] == 1
        assert bundle(tmp_path)["bundles"] == 0
        reveal(directory, lines)
        directory.clock += 10 * MINUTE
        sync(tmp_path, directory)
        assert_holds(tmp_path, lines)
        directory.requests.clear()
        sync(tmp_path, directory)
    assert plc_data.millis_of(directory.requests[0].query["after"][0]) == time_of(lines[-1]) - 1


def test_settle_0_seals_at_once_and_a_later_sync_tells_what_that_cost(tmp_path, lines):
    with lagging(lines[:10_100], 9_000) as directory:
        sync(tmp_path, directory)
        assert bundle(tmp_path, "--settle", 0)["bundles"] == 1
        reveal(directory, lines[:10_100])
        assert sync(tmp_path, directory, "--settle", 0).json["findings"] == []
        assert sync(tmp_path, directory, status=1).codes() == ["plc-late-operation"]


def test_a_sync_reads_again_the_mempool_of_an_earlier_release(tmp_path, lines):
    with Directory(lines[:19_000]) as directory:
        repo = plc_repo.write_plain(tmp_path / "repo", lines[:10_000], directory.url)
        plc_repo.mempool(repo, 2).write_bytes(joined(without(lines[10_000:19_000], 7)))
        sync(repo, directory)
    assert_holds(repo, lines[:19_000])


def test_a_sync_mends_the_end_of_a_dump_and_a_gap(tmp_path, lines):
    with Directory(lines[:9_000]) as directory:
        fetch(tmp_path, directory, without(lines[:1_000], 990))
        run("plc", "fetch", "-C", tmp_path, "--from", "-", "--allow-gap", stdin=joined(lines[1_100:9_000]))
        sync(tmp_path, directory)
    assert_holds(tmp_path, lines[:9_000])


def test_a_dump_that_was_fresh_when_made_waits_for_a_sync_or_a_later_dump(tmp_path, lines):
    repo, dump = tmp_path / "repo", tmp_path / "dump"
    dump.write_bytes(joined(without(lines[:10_100], 9_990)))
    os.utime(dump, (time_of(lines[10_100]) / 1000,) * 2)
    run("plc", "fetch", "-C", repo, "--origin", plc_repo.ORIGIN, "--from", dump)
    assert bundle(repo)["unsettled_bundles"] == 1
    plc_repo.import_lines(repo, lines[:10_200])
    assert_holds(repo, lines[:10_200])


def test_a_dump_may_go_on_from_bundles_that_another_tool_made(tmp_path, lines):
    repo = plc_repo.write_plain(tmp_path / "repo", lines[:10_000])
    plc_repo.import_lines(repo, lines[9_999:])
    assert_holds(repo, lines)


@pytest.mark.parametrize("remove", [
    lambda repo: run("plc", "rollback", "-C", repo, "--to", 0, "--force"),
    lambda repo: plc_repo.mempool(repo, 2).unlink(),
], ids=["rollback", "mempool"])
def test_the_seqs_of_removed_operations_are_not_used_again(tmp_path, lines, remove):
    with Directory(lines[:10_100]) as directory:
        sync(tmp_path, directory)
        remove(tmp_path)
        kept = 10_000 * plc_repo.read_index(tmp_path)["last_bundle"]
        sync(tmp_path, directory)
    assert by_seq(tmp_path) == dict([*enumerate(lines[:kept], 1), *enumerate(lines[kept:10_100], 10_101)])
