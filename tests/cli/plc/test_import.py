"""plc fetch --from."""
import gzip
import signal

import pytest
import zstandard

from support import plc_data, plc_repo
from support.binary import Background, run, wait_for
from support.files import SAVED_AS
from support.plc_data import joined
from support.plc_repo import assert_holds


def fetch(repo, dump, *args, status=0):
    return run("plc", "fetch", "-C", repo, "--from", "-", "--json", *args, stdin=dump, status=status)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstandard.compress])
def test_a_dump_may_be_compressed_in_several_parts(tmp_path, lines, pack):
    (tmp_path / "dump").write_bytes(pack(joined(lines[:700])) + pack(joined(lines[700:1_500])))
    run("plc", "fetch", "-C", tmp_path / "repo", "--from", tmp_path / "dump")
    assert_holds(tmp_path / "repo", lines[:1_500])


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_dump_gives_the_same_lines_however_it_was_saved(tmp_path, lines, form):
    fetch(tmp_path, SAVED_AS[form](joined(lines[:1_500]).decode()))
    assert_holds(tmp_path, lines[:1_500])


@pytest.mark.parametrize("start", [0, 9_999, 10_499])
def test_a_dump_may_start_anywhere_within_the_archive(tmp_path, lines, start):
    plc_repo.import_lines(tmp_path, lines[:10_500])
    result = fetch(tmp_path, joined(lines[start:11_000]))
    assert (result.json["fetched"], result.json["findings"]) == (500, [])
    assert_holds(tmp_path, lines[:11_000])


def test_a_dump_that_does_not_overlap_is_taken_only_when_allowed(tmp_path, lines):
    fetch(tmp_path, joined(lines[:100]))
    assert fetch(tmp_path, joined(lines[200:300]), status=1).codes() == ["plc-possible-gap"]
    assert_holds(tmp_path, lines[:100])
    assert fetch(tmp_path, joined(lines[200:300]), "--allow-gap").codes("warning") == ["plc-possible-gap"]
    assert_holds(tmp_path, lines[:100] + lines[200:300])


def test_an_operation_that_the_archive_has_passed_over_is_reported(tmp_path, lines):
    fetch(tmp_path, joined(lines[:50] + lines[51:100]))
    assert fetch(tmp_path, joined(lines[:200]), status=1).codes() == ["plc-late-operation"]
    assert_holds(tmp_path, lines[:50] + lines[51:100])


def test_a_line_from_the_future_is_refused(tmp_path, lines):
    future = list(plc_data.generate(1, start=10 ** 13))
    assert fetch(tmp_path, joined(lines[:5] + future), status=1).codes() == ["plc-future-operation"]
    assert_holds(tmp_path, lines[:5])


def test_gzip_may_be_padded_with_zeros(tmp_path, lines):
    fetch(tmp_path, gzip.compress(joined(lines[:5])) + bytes(512))
    assert_holds(tmp_path, lines[:5])


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_import_keeps_no_line_that_a_checksum_has_not_covered(tmp_path, lines, how):
    fetch(tmp_path, joined(lines[:10]))
    dump = gzip.compress(joined(lines[:9_000]), 1)
    with Background("plc", "fetch", "-C", tmp_path, "--from", "-") as importer:
        importer.process.stdin.write(dump[:-100_000])
        importer.process.stdin.flush()
        wait_for(lambda: plc_repo.mempool(tmp_path, 1).stat().st_size > 2 ** 20)
        assert importer.finish(how).status != 0
    assert run("plc", "export", "-C", tmp_path, "--mempool").data == joined(lines[:10])
    run("plc", "bundle", "-C", tmp_path)
    assert_holds(tmp_path, lines[:10])


@pytest.mark.parametrize("bad, code", [
    (b'{"did":"did:plc:x"', "truncated"),
    (b'{"did":"did:plc:x"}', "plc-bad-line"),
    (b"[]", "plc-bad-line"),
    (b'{"a":"' + b"x" * 2 ** 20 + b'"}', "limit-exceeded"),
    (b'{"a":' + b"[" * 1000, "limit-exceeded"),
], ids=["cut", "no-cid", "array", "long", "deep"])
def test_a_bad_line_is_named_and_what_precedes_it_is_kept(tmp_path, lines, bad, code):
    result = fetch(tmp_path, joined(lines[:100] + [bad] + lines[100:200]), status=10)
    assert result.codes() == [code]
    assert "line 101" in result.findings()[0]["message"]
    assert_holds(tmp_path, lines[:100])


def test_nothing_is_kept_from_a_dump_whose_checksum_fails(tmp_path, lines):
    fetch(tmp_path, joined(lines[:10]))
    dump = bytearray(gzip.compress(joined(lines[:3_000])))
    dump[-6] ^= 1
    assert fetch(tmp_path, bytes(dump), status=10).codes() == ["corrupt"]
    assert_holds(tmp_path, lines[:10])


@pytest.mark.parametrize("dump, code", [(b"", "truncated"), (b"<html>404</html>", "html-page")])
def test_what_is_no_dump_is_no_success(tmp_path, dump, code):
    assert fetch(tmp_path, dump, status=10).codes() == [code]
