"""Archives of the sequenced export."""
import json

import pytest

from support import plc_data, plc_repo
from support.binary import run
from support.plc_data import joined
from support.plc_directory import Directory
from support.plc_repo import assert_holds, sync
from support.plc_server import static_host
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


def test_a_directory_that_has_dropped_our_last_seq_earns_a_warning(tmp_path, lines):
    with Directory(lines[:10]) as directory:
        sync(tmp_path, directory, "--sequenced")
        directory.publish(lines[10:20])
        directory.tamper = lambda _, reply: Reply(reply.body.replace(joined(directory.sequenced(9, 1)), b""))
        assert sync(tmp_path, directory).codes("warning") == ["plc-possible-gap"]


def test_a_sync_with_a_busy_directory_ends(tmp_path, lines):
    def publish_another(number, reply):
        directory.publish(lines[9 + number:10 + number])

    with Directory(lines[:10], tamper=publish_another) as directory:
        directory.clock = plc_data.time_of(lines[9])
        assert sync(tmp_path, directory, "--sequenced").json["caught_up"]
    assert len(directory.requests) == 1
