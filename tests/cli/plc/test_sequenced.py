"""Archives of the sequenced export."""
import json

import pytest

from support import plc_data, plc_repo
from support.binary import run
from support.plc_data import joined
from support.plc_directory import Directory
from support.plc_repo import assert_holds, sync
from support.plc_server import get, serving, static_host
from support.web import Reply


@pytest.fixture
def directory(lines):
    """Some operations are numbered long after their time, one of them in another bundle."""
    arrivals = list(lines)
    for early, late in (5, 300), (9_000, 10_000), (19_990, 20_100):
        arrivals.insert(late, arrivals.pop(early))
    with Directory(arrivals, step=3) as directory:
        yield directory


def fetch(repo, dump, status=0):
    return run("plc", "fetch", "-C", repo, "--origin", plc_repo.ORIGIN, "--from", "-", "--json",
               stdin=joined(dump), status=status)


def test_the_mode_and_the_cursor_are_remembered_and_told_once(tmp_path, directory):
    first = sync(tmp_path, directory, "--sequenced", "--max-bundles", 1)
    assert first.codes("warning") == ["plc-sequenced"]
    assert sync(tmp_path, directory).json["findings"] == []
    assert_holds(tmp_path, directory.sequenced())


def test_such_an_archive_verifies_exports_clones_and_is_rebuilt(tmp_path, directory, lines):
    wanted = directory.sequenced()
    repo = plc_repo.import_lines(tmp_path / "repo", wanted)
    run("plc", "verify", "-C", repo)
    run("plc", "verify", plc_repo.bundle(repo, 2))
    limit = plc_data.time_of(lines[19_995])
    found = run("plc", "export", "-C", repo, "--mempool", "--before", plc_data.spell(limit)).data
    assert found == joined(line for line in wanted if plc_data.time_of(line) < limit)
    late = json.loads(lines[9_000])
    assert late["cid"] in run("plc", "export", "-C", repo, "--did", late["did"]).out

    fetch(tmp_path / "copy", wanted[:10_100])
    with static_host(repo) as host:
        run("plc", "clone", "-C", tmp_path / "copy", host.url)
    assert_holds(tmp_path / "copy", wanted[:20_000])
    (repo / plc_repo.INDEX).unlink()
    run("plc", "rebuild", "-C", repo)
    assert plc_repo.read_index(repo)["sequenced"] is True


@pytest.mark.parametrize("start", [0, 9_999, 10_000, 20_050, 20_200])
def test_a_dump_may_start_anywhere_within_the_archive_or_at_the_next_seq(tmp_path, directory, start):
    directory.step = 1
    wanted = directory.sequenced()
    plc_repo.import_lines(tmp_path, wanted[:20_200])
    assert fetch(tmp_path, wanted[start:]).json["findings"] == []
    assert_holds(tmp_path, wanted)


def test_a_dump_out_of_the_order_of_seqs_leaves_room_for_what_was_overtaken(tmp_path, directory):
    wanted = directory.sequenced(count=20)
    assert fetch(tmp_path, wanted[:5] + wanted[6:] + wanted[5:6], status=10).codes() == ["plc-order"]
    assert_holds(tmp_path, wanted[:5])


def test_the_two_exports_are_never_mixed(tmp_path, directory, lines):
    fetch(tmp_path / "seq", directory.sequenced(count=10))
    assert fetch(tmp_path / "seq", lines[:20], status=2).codes() == ["plc-mode"]
    sync(tmp_path / "time", directory)
    assert sync(tmp_path / "time", directory, "--sequenced", status=2).codes() == ["plc-mode"]


def test_a_directory_with_other_numbers_or_none_is_not_followed(tmp_path, lines):
    with Directory(lines[:10]) as directory:
        sync(tmp_path, directory, "--sequenced")
        directory.arrivals = lines[1:20]
        assert sync(tmp_path, directory, status=1).codes() == ["plc-bad-reply"]
        directory.tamper = lambda *_: Reply(joined(lines[:20]))
        assert sync(tmp_path, directory, status=1).codes() == ["plc-bad-reply"]
        directory.tamper = lambda *_: Reply(b"")
        sync(tmp_path, directory, "--retries", 0, status=75)


def numbered(lines, seqs):
    """A directory whose sequenced export has these numbers."""
    export = [(seq, plc_data.sequenced(line, seq)) for seq, line in zip(seqs, lines)]
    return lambda after, count: [line for seq, line in export if seq > int(after)][:count]


def cids(lines):
    return [json.loads(line)["cid"] for line in lines]


def test_a_directory_that_has_dropped_our_last_seq_is_held_to_the_ones_before(tmp_path, lines):
    with Directory(lines[:2_000]) as directory:
        sync(tmp_path, directory, "--sequenced")
        seqs = [*range(1, 2_000), *range(2_001, 2_100)]
        directory.select = numbered(lines[5:2_020], seqs)
        assert sync(tmp_path, directory, status=1).codes() == ["plc-bad-reply"]
        directory.select = numbered(lines[:1_999] + lines[2_000:2_020], seqs)
        assert sync(tmp_path, directory).json["findings"] == []
    assert cids(plc_repo.held(tmp_path)) == cids(lines[:2_020])


def test_a_dump_with_higher_seqs_adds_only_what_is_new(tmp_path, lines):
    plc_repo.import_lines(tmp_path, numbered(lines, range(1, 20_101))(0, None))
    fetch(tmp_path, numbered(lines, range(20_101, 50_000))(0, None))
    assert cids(plc_repo.held(tmp_path)) == cids(lines)


@pytest.mark.parametrize("keep", [0, 1])
@pytest.mark.parametrize("late", [[], [9_990]], ids=["cursor-gone", "cursor-kept"])
def test_our_own_server_is_followed_through_latecomers_and_a_rollback(tmp_path, lines, keep, late):
    origin, follower = tmp_path / "origin", tmp_path / "follower"

    def follow():
        return run("plc", "sync", "-C", follower, "--origin", url, "--rate", 0, "--sequenced", "--json").json

    def meanings():
        pages = [get(f"{url}/export?after={after}")[1] for after in range(0, 41_000, 1_000)]
        ops = [json.loads(line) for page in pages if page for line in page.split(b"\n")]
        return {(op["seq"], op["cid"]) for op in ops}

    with Directory([line for i, line in enumerate(lines[:20_100]) if i not in late]) as directory:
        sync(origin, directory, "--settle", "36500d")
        with serving(origin) as url:
            follow()
            given = meanings()
            directory.publish(lines[i] for i in late)
            sync(origin, directory)
            assert follow()["fetched"] == len(late)
            run("plc", "rollback", "-C", origin, "--to", keep, "--force")
            directory.publish(lines[20_100:])
            run("plc", "fetch", "-C", origin, "--rate", 0, "--max-ops", 1_500)
            assert follow()["fetched"] == 0
            sync(origin, directory)
            assert follow()["fetched"] == len(lines) - 20_100
            given |= meanings()
            run("plc", "compare", "-C", follower, "--directory", url, "--rate", 0)
    assert len(dict(given)) == len(given)
    assert sorted(cids(plc_repo.held(follower))) == sorted(cids(lines))
    run("plc", "verify", "-C", follower)


def test_a_sync_with_a_busy_directory_ends(tmp_path, lines):
    def publish_another(number, reply):
        directory.publish(lines[9 + number:10 + number])

    with Directory(lines[:10], tamper=publish_another) as directory:
        directory.clock = plc_data.time_of(lines[9])
        assert sync(tmp_path, directory, "--sequenced").json["caught_up"]
    assert len(directory.requests) == 1
