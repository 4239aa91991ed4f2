"""plc sync against directories that behave, and that do not."""
import email.utils
import fcntl
import gzip
import json
import os
import signal
import time

import pytest
import zstandard

from support import plc_data, plc_repo
from support.binary import Background, run, wait_for
from support.files import snapshot
from support.plc_directory import Directory
from support.plc_repo import assert_holds, sync
from support.web import Reply

FUTURE = next(plc_data.generate(1, start=10 ** 13))
both_servers = pytest.mark.parametrize("repeats", [False, True], ids=["skips", "repeats"])


def on_request(wanted, change):
    return lambda number, reply: change(reply) if number == wanted else None


def edit_lines(edit):
    return lambda reply: Reply(b"\n".join(edit(reply.body.split(b"\n"))))


def exported(repo):
    return run("plc", "export", "-C", repo, "--mempool").data.split(b"\n")[:-1]


@both_servers
@pytest.mark.parametrize("layout", [plc_data.OLD_ORDER, plc_data.NEW_ORDER], ids=["old", "new"])
def test_no_operation_is_lost_or_repeated(tmp_path, repeats, layout):
    lines = list(plc_data.generate(12_345, layout=layout))
    with Directory(lines, repeats) as directory:
        result = sync(tmp_path / "a" / "b", directory).json
        again = sync(tmp_path / "a" / "b", directory).json
    assert_holds(tmp_path / "a" / "b", lines)
    assert (result["fetched"], result["sealed"], result["caught_up"]) == (12_345, 1, True)
    assert (again["fetched"], again["head"]) == (0, plc_data.entries(lines)[0]["hash"])


@both_servers
def test_restarts_within_a_millisecond_and_at_a_bundles_end(tmp_path, lines, repeats):
    with Directory([], repeats) as directory:
        for end in 0, 1, 999, 9_999, 10_000, 10_001, 10_002, 20_000, 20_500:
            directory.publish(lines[len(directory.lines):end])
            sync(tmp_path, directory)
            assert exported(tmp_path) == lines[:end]
    assert_holds(tmp_path, lines)


def test_a_short_page_is_not_taken_for_the_end(tmp_path, lines):
    with Directory(lines[:2_000], page=100) as directory:
        sync(tmp_path, directory)
    assert_holds(tmp_path, lines[:2_000])


def test_fetch_and_bundle_do_a_half_each_and_respect_their_limits(tmp_path, lines):
    with Directory(lines) as directory:
        fetch = "plc", "fetch", "-C", tmp_path, "--origin", directory.url, "--rate", 0, "--json"
        assert run(*fetch, "--max-ops", 1_001).json["caught_up"] is False
        assert exported(tmp_path) == lines[:1_001]
        assert run(*fetch).json["bundles"] == 0
    assert run("plc", "bundle", "-C", tmp_path, "--max-bundles", 1, "--json").json["sealed"] == 1
    assert exported(tmp_path) == lines
    run("plc", "bundle", "-C", tmp_path)
    assert_holds(tmp_path, lines)


def test_max_bundles_stops_a_sync(tmp_path, lines):
    with Directory(lines) as directory:
        result = sync(tmp_path, directory, "--max-bundles", 1).json
    assert (result["bundles"], result["caught_up"]) == (1, False)


@pytest.mark.parametrize("options, steps", [((), [500, 502, 503]), (("--max-bundles", 1), [500, 501])])
def test_a_long_index_is_not_written_for_each_bundle(tmp_path, options, steps):
    repo, lines, seen = tmp_path / "repo", plc_data.tiny(43_000), set()

    def note_index(*_):
        seen.add(plc_repo.read_index(repo)["last_bundle"])

    with Directory(lines, tamper=note_index) as directory:
        plc_repo.write_long_index(repo, lines[:10_000], directory.url, 500)
        result = sync(repo, directory, "--settle", 0, *options).json
    note_index()
    assert sorted(seen) == steps
    assert result["sealed"] == steps[-1] - 500


def test_bundles_have_the_framed_layout_of_the_other_tools(repo, lines):
    entry = plc_repo.read_index(repo)["bundles"][1]
    metadata, frames = plc_repo.split_metadata(plc_repo.bundle(repo, 2).read_bytes())
    offsets = metadata["frame_offsets"]
    assert (len(offsets), offsets[0], offsets[-1]) == (101, 0, len(frames))
    for i in range(100):
        first = 10_000 + 100 * i
        assert (zstandard.decompress(frames[offsets[i]:offsets[i + 1]])
                == plc_data.joined(lines[first:first + 100]))
    for key in ("bundle_number", "content_hash", "operation_count", "did_count", "start_time",
                "end_time", "created_at"):
        assert metadata[key] == entry[key]
    assert (metadata["parent_hash"], metadata["origin"]) == (entry["parent"], plc_repo.ORIGIN)
    assert (metadata["frame_size"], metadata["frame_count"]) == (100, 100)
    assert metadata["format"] and metadata["created_by"].startswith("archivist/")


def test_operations_within_the_safety_lag_wait_for_the_next_round(tmp_path):
    lines = [next(plc_data.generate(1, seed, plc_data.START + 1000 * seed)) for seed in range(10)]
    clock = plc_data.START // 1000 + 5

    def stamp(number, reply):
        reply.headers["Date"] = email.utils.formatdate(clock, usegmt=True)

    with Directory(lines, tamper=stamp) as directory:
        sync(tmp_path, directory)
        assert exported(tmp_path) == lines[:5]
        clock += 60
        sync(tmp_path, directory)
    assert exported(tmp_path) == lines


@pytest.mark.parametrize("fault", [
    lambda reply: Reply(b"oops", 500),
    lambda reply: Reply(b"", 429, {"Retry-After": "0"}),
    lambda reply: Reply(reply.body, cut_at=5_000),
    lambda reply: Reply(reply.body[:5_000]),
    lambda reply: Reply(reply.body, delay=8),
    lambda reply: Reply(gzip.compress(reply.body), headers={"Content-Encoding": "gzip"}),
    lambda reply: Reply(reply.body.replace(b"\n", b"\r\n") + b"\r\n"),
], ids=["500", "429", "hang-up", "cut-line", "silence", "gzip", "crlf"])
def test_passing_trouble_changes_nothing(tmp_path, lines, fault):
    with Directory(lines[:3_000], tamper=on_request(2, fault)) as directory:
        assert sync(tmp_path, directory, "--timeout", 1).json["findings"] == []
    assert_holds(tmp_path, lines[:3_000])


@pytest.mark.parametrize("fault, status, code", [
    (lambda reply: Reply(b"<!DOCTYPE html><title>Maintenance</title>"), 1, "plc-bad-reply"),
    (lambda reply: Reply(b'{"message":"try again"}'), 1, "plc-bad-reply"),
    (edit_lines(lambda page: page[:500] + [page[500][:-9]] + page[501:]), 1, "plc-bad-reply"),
    (edit_lines(lambda page: page[:300] + page[400:] + page[300:400]), 1, "plc-bad-reply"),
    (edit_lines(lambda page: page[:500] + [FUTURE] + page[500:]), 1, "plc-bad-reply"),
    (edit_lines(lambda page: page[:500] + [FUTURE]), 1, "plc-future-operation"),
    (lambda reply: Reply(b"", 404), 1, "http-refused"),
    (lambda reply: Reply(b"", 302, {"Location": "file:///dev/null"}), 1, "http-refused"),
    (lambda reply: Reply(b"", 503), 75, "network"),
    (lambda reply: Reply(reply.body[:50_000]), 75, "network"),
    (lambda reply: Reply(b"", 429, {"Retry-After": "86400"}), 75, "network"),
], ids=["html", "json", "broken", "disorder", "misdated", "future", "404",
        "redirect", "503", "cut", "long-wait"])
def test_a_bad_reply_is_never_up_to_date_and_costs_nothing(tmp_path, lines, fault, status, code):
    with Directory(lines[:3_000], tamper=on_request(2, fault)) as directory:
        result = sync(tmp_path, directory, "--retries", 0, status=status)
        assert (result.codes(), result.json["caught_up"]) == ([code], False)
        kept = exported(tmp_path)
        assert len(kept) >= 1_000 and kept == lines[:len(kept)]
        assert result.json["fetched"] == len(kept)
        sync(tmp_path, directory)
    assert_holds(tmp_path, lines[:3_000])


def test_a_cursor_that_cannot_move_is_an_error(tmp_path):
    with Directory(plc_data.generate(1_500, gaps=[0])) as directory:
        assert sync(tmp_path, directory, status=1).codes() == ["plc-cursor-stuck"]


@pytest.mark.parametrize("kept", [slice(0), slice(-1, None)], ids=["empty", "last"])
def test_an_answer_that_stays_empty_or_stuck_is_retried_and_never_up_to_date(tmp_path, lines, kept):
    with Directory(lines[:10]) as directory:
        sync(tmp_path, directory)
        directory.publish(lines[10:20])
        directory.tamper = lambda *_: Reply(b"\n".join(lines[:10][kept]))
        assert sync(tmp_path, directory, "--retries", 0, status=75).codes() == ["plc-no-progress"]
        directory.tamper = on_request(len(directory.requests) + 1, directory.tamper)
        sync(tmp_path, directory, "--retries", 1)
    assert_holds(tmp_path, lines[:20])


def test_a_directory_that_is_behind_the_archive_is_not_up_to_date(tmp_path, lines):
    with Directory(lines[:100]) as directory:
        plc_repo.import_lines(tmp_path, lines[:200], directory.url)
        assert sync(tmp_path, directory, "--retries", 0, status=75).codes() == ["plc-no-progress"]


@both_servers
def test_a_millisecond_that_fills_a_short_page_is_not_the_end(tmp_path, repeats):
    lines = [*plc_data.generate(150, gaps=[0]), *plc_data.generate(5, 2, plc_data.START + 50)]
    with Directory(lines, repeats, page=100) as directory:
        assert sync(tmp_path, directory, "--retries", 0, status=75).codes() == ["plc-no-progress"]


@pytest.mark.parametrize("fault", [
    lambda reply: Reply(b"<!DOCTYPE html><title>Maintenance</title>"),
    edit_lines(lambda page: page[:300] + page[400:] + page[300:400]),
], ids=["html", "disorder"])
def test_a_bad_reply_does_not_end_follow(tmp_path, lines, fault):
    with Directory(lines[:3_000], tamper=on_request(2, fault)) as directory, Background(
            "plc", "sync", "-C", tmp_path, "--origin", directory.url, "--rate", 0, "--follow",
            "--interval", 1) as follower:
        wait_for(lambda: len(directory.requests) > 2 and len(exported(tmp_path)) == 3_000)
        assert follower.finish(signal.SIGTERM).status == 0
    assert_holds(tmp_path, lines[:3_000])


def test_a_quiet_run_tells_of_the_lock_only_when_nothing_has_moved_for_an_hour(repo):
    holder = os.open(repo, os.O_RDONLY)
    fcntl.flock(holder, fcntl.LOCK_EX)
    result = run("plc", "sync", "-q", "-C", repo, status=75)
    assert (result.out, result.err) == ("", "")
    assert run("plc", "sync", "-C", repo, status=75).err
    for path in repo.iterdir():
        os.utime(path, (time.time() - 3_700,) * 2)
    assert "no progress for 1 hour" in run("plc", "sync", "-q", "-C", repo, status=75).err
    os.close(holder)


def test_retries_are_counted(tmp_path):
    with Directory([], tamper=lambda *_: Reply(b"", 502, {"Retry-After": "0"})) as directory:
        sync(tmp_path, directory, "--retries", 3, status=75)
    assert len(directory.requests) == 4


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(tmp_path, as_date):
    def throttle(reply):
        now = time.time()
        wait = email.utils.formatdate(now + 2, usegmt=True) if as_date else "2"
        return Reply(b"", 429, {"Retry-After": wait, "Date": email.utils.formatdate(now, usegmt=True)})

    with Directory([], tamper=on_request(1, throttle)) as directory:
        sync(tmp_path, directory)
    assert directory.requests[1].time - directory.requests[0].time >= 2


def test_the_default_pace_is_under_the_directorys_limit(tmp_path, lines):
    with Directory(lines[:1_500]) as directory:
        run("plc", "sync", "-C", tmp_path, "--origin", directory.url)
    first, *_, last = directory.requests
    assert last.time - first.time >= (len(directory.requests) - 1) * 300 / 500


def test_another_origin_is_refused_and_a_trailing_slash_is_no_other(tmp_path, lines):
    with Directory(lines[:10]) as directory, Directory(lines[:20]) as other:
        sync(tmp_path, directory)
        before = snapshot(tmp_path)
        assert sync(tmp_path, other, status=2).codes() == ["plc-origin"]
        assert (snapshot(tmp_path), other.requests) == (before, [])
        run("plc", "sync", "-C", tmp_path, "--origin", directory.url + "/", "--rate", 0)
        directory.publish(lines[10:15])
        assert run("plc", "sync", "-C", tmp_path, "--rate", 0, "--json").json["fetched"] == 5


def test_a_mistyped_origin_does_not_stick(tmp_path):
    with Directory([]) as directory:
        run("plc", "sync", "-C", tmp_path, "--origin", directory.url + "/typo", status=1)
        run("plc", "sync", "-C", tmp_path, "--origin", "127.0.0.1", status=2)
        sync(tmp_path, directory)


def test_an_index_without_an_origin_is_adopted_only_when_told_and_keeps_its_keys(tmp_path, lines):
    repo = plc_repo.write_plain(tmp_path / "repo", lines[:10_000], origin=None)
    with plc_repo.edit_index(repo) as index:
        index["mirror"] = {"big": 2 ** 63 + 1, "text": "a\0b"}
        index["bundles"][0]["note"] = ["kept"]
    before = snapshot(repo)
    assert run("plc", "sync", "-C", repo, "--json", status=2).codes() == ["plc-origin"]
    assert snapshot(repo) == before

    with Directory(lines) as directory:
        sync(repo, directory)
    assert_holds(repo, lines)
    after = plc_repo.read_index(repo)
    assert (after["origin"], after["mirror"]) == (directory.url, index["mirror"])
    assert after["bundles"][0]["note"] == ["kept"]


def test_follow_keeps_up_locks_out_other_writers_and_stops_cleanly(tmp_path, lines):
    def fetched(count):
        result = run("plc", "status", "-C", tmp_path, "--json", status=None)
        return result.json.get("operations") == count

    with Directory(lines[:100]) as directory, Background(
            "plc", "sync", "-C", tmp_path, "--origin", directory.url, "--rate", 0, "--follow",
            "--interval", 1, "--json") as follower:
        wait_for(lambda: fetched(100))
        for command in "sync", "fetch", "bundle", "rebuild":
            second = run("plc", command, "-C", tmp_path, "--origin", directory.url, "--json",
                         status=75)
            assert second.codes() == ["locked"]
        directory.publish(lines[100:10_100])
        wait_for(lambda: fetched(10_100))
        result = follower.finish(signal.SIGTERM)
    assert (result.status, json.loads(result.out)["ok"]) == (0, True)
    run("plc", "bundle", "-C", tmp_path)
    assert_holds(tmp_path, lines[:10_100])


def test_a_caught_up_sync_and_status_read_no_bundle_but_the_last(repo, lines):
    plc_repo.bundle(repo, 1).unlink()
    with Directory(lines) as directory:
        with plc_repo.edit_index(repo) as index:
            index["origin"] = directory.url
        assert sync(repo, directory).json["caught_up"]
    plc_repo.bundle(repo, 2).unlink()
    run("plc", "status", "-C", repo)
