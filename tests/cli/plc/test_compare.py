"""`plc compare` past the first bundle that differs, and against a directory."""
import json
import re

import pytest

from support import files, plc_data, plc_repo, web
from support.binary import run
from support.plc_directory import Directory
from support.plc_server import static_host


def respelled(lines):
    return [line.replace(b'{"did":', b'{ "did":') for line in lines]


def cid(line):
    return json.loads(line)["cid"]


def differences(result, *kinds):
    return [(one["kind"], one["bundle"] or one["other_bundle"], one["cid"])
            for one in result.json["differences"] if one["kind"] in kinds]


def test_it_goes_on_past_a_bundle_that_is_only_spelled_differently(pristine_repo, lines, tmp_path):
    other = respelled(lines)
    other[17_000] = other[17_000].replace(b"pds", b"PDS")
    del other[15_000]
    with static_host(plc_repo.write_plain(tmp_path / "other", other)) as host:
        result = run("plc", "compare", host.url, "-C", pristine_repo, "--json", status=13)
    assert differences(result, "missing", "extra", "altered") == [
        ("altered", 2, cid(lines[17_000])), ("extra", 2, cid(lines[15_000]))]


def test_spelling_alone_is_said_to_be_so(pristine_repo, lines, tmp_path):
    other = plc_repo.write_plain(tmp_path / "other", respelled(lines))
    assert "hold the same operations" in run("plc", "compare", other, "-C", pristine_repo, status=13).err


def test_a_loss_in_the_mempool_is_found_but_being_behind_is_none(pristine_repo, lines, tmp_path):
    short = plc_repo.import_lines(tmp_path / "short", lines[:10_500])
    run("plc", "compare", pristine_repo, "-C", short)
    lossy = plc_repo.import_lines(tmp_path / "lossy", lines[:10_200] + lines[10_201:10_500])
    result = run("plc", "compare", pristine_repo, "-C", lossy, "--json", status=13)
    assert differences(result, "missing", "extra") == [("missing", 2, cid(lines[10_200]))]


def test_a_sequenced_archive_holds_the_same_however_late_an_operation_came(lines, tmp_path):
    arrivals = list(lines)
    arrivals.insert(20_300, arrivals.pop(5))
    export = [plc_data.sequenced(line, seq) for seq, line in enumerate(arrivals, 1)]
    sequenced = plc_repo.import_lines(tmp_path / "sequenced", export)
    by_time = plc_repo.import_lines(tmp_path / "by-time", lines[:10_000])
    assert "hold the same operations" in run("plc", "compare", sequenced, "-C", by_time, status=13).err


def test_more_differences_than_are_remembered_are_each_counted_once(tmp_path):
    ours = plc_data.tiny(130_000)
    theirs = [line.replace(b"plc", b"web") for line in ours[:120_000]] + ours[120_000:]
    repos = [plc_repo.write_plain(tmp_path / name, one) for name, one in (("ours", ours), ("theirs", theirs))]
    assert "120000 missing, 120000 extra\n" in run("plc", "compare", repos[1], "-C", repos[0], status=13).err


def check(repo, directory, *options, status=0):
    return run("plc", "compare", "-C", repo, "--directory", directory.url, "--rate", 0, "--retries", 0,
               "--json", *options, status=status)


def figures(result):
    return tuple(result.json[key] for key in ("held", "missing", "behind", "seq"))


def lacking(result):
    return [re.search(r"seq (\d+): operation (\w+)", one["message"]).groups()
            for one in result.json["findings"]]


def test_a_complete_archive_in_another_order(pristine_repo, lines):
    arrivals, end = list(lines), 3 * len(lines)
    arrivals.insert(20_050, arrivals.pop(300))
    with Directory(arrivals, step=3, page=700) as directory:
        assert figures(check(pristine_repo, directory)) == (len(lines), 0, 0, end)
        assert figures(check(pristine_repo, directory, "--after", end - 6))[0] == 2
        assert figures(check(pristine_repo, directory, "--after", end)) == (0, 0, 0, end)
        check(pristine_repo, directory, "--after", 9 * len(lines), status=75)


def test_each_lost_operation_is_named_and_the_seq_stops_before_the_first(lines, tmp_path):
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:500] + lines[501:10_400] + lines[10_401:10_500])
    with Directory(lines[:10_600]) as directory:
        result = check(repo, directory, status=12)
    assert lacking(result) == [("501", cid(lines[500])), ("10401", cid(lines[10_400]))]
    assert figures(result) == (10_498, 2, 100, 500)


def test_the_seq_does_not_pass_an_operation_that_is_yet_to_come(lines, tmp_path):
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:100])
    with Directory(lines[:90] + [lines[200]] + lines[90:200] + lines[201:]) as directory:
        held, missing, _, seq = figures(check(repo, directory))
        assert (held, missing, seq) == (100, 0, 90) and len(directory.requests) < 10


def test_a_sequenced_archive_may_end_before_a_latecomer(lines, tmp_path):
    with Directory(lines[:50] + lines[51:100] + [lines[50]] + lines[100:110]) as directory:
        export = directory.sequenced()
        behind = plc_repo.import_lines(tmp_path / "behind", export[:99])
        assert figures(check(behind, directory)) == (99, 0, 11, 99)
        lossy = plc_repo.import_lines(tmp_path / "lossy", export[:99] + export[100:])
        assert lacking(check(lossy, directory, status=12)) == [("100", cid(lines[50]))]


@pytest.mark.parametrize("body, status", [(b"", 75), (b'{"did":', 75), (b"<html>hello</html>", 1),
                                          (plc_data.tiny(1)[0], 1)])
def test_a_bad_page_is_never_the_end(pristine_repo, lines, body, status):
    with Directory(lines, tamper=lambda number, _: number == 2 and web.Reply(body)) as directory:
        assert check(pristine_repo, directory, status=status).json["seq"] == 1000


def test_damage_is_not_called_a_loss(repo, lines):
    files.flip(plc_repo.bundle(repo, 2), 70_000)
    with Directory(lines) as directory:
        result = check(repo, directory, status=None)
    assert result.status in (10, 13) and figures(result) == (10_000, 0, 0, 10_000)


@pytest.mark.parametrize("words", [[], ["other", "--directory", plc_repo.ORIGIN], ["other", "--after", 1]])
def test_usage(pristine_repo, words):
    assert run("plc", "compare", "-C", pristine_repo, "--json", *words, status=2).codes() == ["usage"]
