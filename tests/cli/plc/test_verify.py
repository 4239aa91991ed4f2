"""plc verify, on repositories and on files downloaded by hand."""
import shutil

import pytest
import zstandard

from support import plc_data, plc_repo, web
from support.binary import run
from support.files import SAVED_AS, flip, snapshot
from support.plc_repo import INDEX, bundle, edit_index, mempool

OTHER_HASH = "ab" * 32


def verify(*args, status=0):
    return run("plc", "verify", "--json", *args, status=status)


def test_an_intact_archive_passes_and_is_not_written_to(repo, lines):
    before = snapshot(repo)
    result = verify("-C", repo).json
    assert (result["bundles"], result["operations"], result["mempool_operations"]) == (2, 20_000, 500)
    assert (result["head"], result["findings"]) == (plc_data.entries(lines)[-1]["hash"], [])
    assert snapshot(repo) == before


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("key, value, status, code", [
    ("hash", OTHER_HASH, 13, "plc-chain"),
    ("parent", OTHER_HASH, 13, "plc-chain"),
    ("content_hash", OTHER_HASH, 13, "plc-content-hash"),
    ("compressed_hash", OTHER_HASH, 13, "plc-compressed-hash"),
    ("compressed_size", 5, 10, "plc-entry"),
    ("uncompressed_size", 5, 10, "plc-entry"),
    ("operation_count", 9_999, 10, "plc-entry"),
    ("did_count", 5, 10, "plc-entry"),
    ("start_time", "2020-01-01T00:00:00Z", 10, "plc-entry"),
    ("end_time", "2020-01-01T00:00:00Z", 10, "plc-entry"),
    ("bundle_number", 7, 10, "plc-bad-index"),
    ("hash", "xyz", 10, "plc-bad-index"),
    ("did_count", 1.5, 10, "plc-bad-index"),
])
def test_one_wrong_claim_is_one_finding(repo, number, key, value, status, code):
    with edit_index(repo) as index:
        index["bundles"][number - 1][key] = value
    assert verify("-C", repo, status=status).codes() == [code]


@pytest.mark.parametrize("key", ["last_bundle", "total_size_bytes", "total_uncompressed_size_bytes"])
def test_totals_are_recomputed(repo, key):
    with edit_index(repo) as index:
        index[key] += 1
    assert verify("-C", repo, status=10).codes() == ["plc-totals"]


@pytest.mark.parametrize("quick", [[], ["--quick"]])
def test_every_damaged_file_is_named_in_order(repo, quick):
    bundle(repo, 1).unlink()
    flip(bundle(repo, 2), 500_000)
    result = verify("-C", repo, *quick, status=13)
    assert [(found["code"], found["path"]) for found in result.findings()] == [
        ("missing", str(bundle(repo, 1))), ("plc-compressed-hash", str(bundle(repo, 2)))]
    assert "NOT intact" in run("plc", "verify", "-C", repo, status=13).out


def test_quick_still_checks_the_chain(repo):
    with edit_index(repo) as index:
        index["bundles"][1]["hash"] = OTHER_HASH
    assert verify("-C", repo, "--quick", status=13).codes() == ["plc-chain"]


def test_a_range_reads_only_its_own_files(repo):
    flip(bundle(repo, 1), 500_000)
    assert verify("-C", repo, "--bundles", "2-").json["bundles"] == 1
    verify("-C", repo, "--bundles", "1", status=13)
    verify("-C", repo, "--bundles", "2-3", status=2)


@pytest.mark.parametrize("change, code", [
    (lambda ops: ops[:100] + ops[200:300] + ops[100:200] + ops[300:], "plc-order"),
    (lambda ops: ops[10_000:20_000] + ops[:10_000], "plc-order"),
    (lambda ops: ops[:10_000] + ops[9_999:], "plc-duplicate"),
    (lambda ops: ops[:501] + ops[500:], "plc-duplicate"),
    (lambda ops: ops[:5] + [b'{"did":"did:plc:x"}'] + ops[5:], "plc-bad-line"),
], ids=["within", "across", "boundary", "repeat", "line"])
def test_true_hashes_do_not_excuse_bad_content(tmp_path, lines, change, code):
    repo = plc_repo.write_plain(tmp_path / "repo", change(lines))
    assert verify("-C", repo, status=10).codes() == [code]


@pytest.mark.parametrize("key, change", [
    ("frame_offsets", lambda offsets: offsets[:50] + [offsets[50] + 1] + offsets[51:]),
    ("frame_offsets", lambda offsets: offsets[:-1]),
    ("frame_size", lambda size: 50),
    ("bundle_number", lambda number: 1),
    ("content_hash", lambda digest: OTHER_HASH),
    ("parent_hash", lambda digest: OTHER_HASH),
    ("did_count", lambda count: count + 1),
])
def test_the_metadata_frame_is_checked(repo, key, change):
    metadata, frames = plc_repo.split_metadata(bundle(repo, 2).read_bytes())
    metadata[key] = change(metadata[key])
    plc_repo.replace_file(repo, 2, plc_repo.join_metadata(metadata, frames))
    result = verify("-C", repo, status=None)
    assert result.status in (10, 13)
    assert ["metadata frame" in found["message"] for found in result.findings()] == [True]


def test_the_mempool_must_continue_the_bundles(repo, lines):
    mempool(repo, 3).write_bytes(plc_data.joined(lines[19_999:]))
    assert verify("-C", repo, status=10).codes() == ["plc-duplicate"]


def test_expect_head_pins_the_history(repo, lines):
    first, head = (entry["hash"] for entry in plc_data.entries(lines))
    verify("-C", repo, "--expect-head", head.upper())
    assert verify("-C", repo, "--expect-head", OTHER_HASH, status=13).codes() == ["plc-head"]
    verify("-C", repo, "--expect-head", first, status=13)
    verify("-C", repo, "--expect-head", first, "--bundles", 1)


def test_having_checked_nothing_is_no_success(tmp_path):
    assert verify("-C", tmp_path, status=2).codes() == ["not-an-archive"]
    assert verify("-C", tmp_path / "absent", status=2).codes() == ["not-an-archive"]
    empty = plc_repo.write_plain(tmp_path / "empty", [])
    assert verify("-C", empty, status=2).codes() == ["nothing-checked"]


@pytest.mark.parametrize("form", SAVED_AS)
def test_an_index_verifies_however_it_was_saved(repo, form):
    wanted = verify("-C", repo).json
    (repo / INDEX).write_bytes(SAVED_AS[form]((repo / INDEX).read_text()))
    assert verify("-C", repo).json == wanted


@pytest.fixture
def download(repo, tmp_path):
    (tmp_path / "downloads").mkdir()
    return shutil.copy(bundle(repo, 2), tmp_path / "downloads" / "000002 (1).jsonl.zst")


def test_a_download_is_held_against_whichever_index_is_offered(repo, download):
    def vouched(*args):
        result = verify(download, *args).json
        return result["files"][0]["vouched"] and not result["findings"]

    assert vouched("--index", repo / INDEX)
    assert vouched("-C", repo)
    with web.Server(lambda request: web.Reply((repo / INDEX).read_bytes())) as mirror:
        assert vouched("--index", mirror.url + "/index.json")
    shutil.copy(repo / INDEX, download.parent)
    assert vouched()
    download = download.rename(download.with_name("bundle"))
    assert vouched()


def test_without_an_index_nothing_vouches_for_a_download(download, lines):
    entry = plc_data.entries(lines)[1]
    result = run("plc", "verify", download)
    assert entry["content_hash"] in result.out and entry["hash"] in result.out
    assert plc_data.sha256(download.read_bytes()) in result.out
    assert "nothing vouches" in result.err
    verify(download, "--quick", status=2)


def test_a_download_under_another_bundles_name_fails(repo, download):
    download = download.rename(download.with_name("000001.jsonl.zst"))
    assert "this is bundle 2" in verify(download, "-C", repo, status=13).findings()[0]["message"]


@pytest.mark.parametrize("with_index", [False, True])
def test_a_bad_download_is_called_what_it_is(repo, download, with_index):
    data = download.read_bytes()
    metadata, frames = plc_repo.split_metadata(data)
    between_frames = len(data) - len(frames) + metadata["frame_offsets"][60]
    index = ["--index", repo / INDEX] if with_index else []
    for size in 0, 2, 100, between_frames, len(data) - 1:
        download.write_bytes(data[:size])
        assert verify(download, *index, status=10).codes() == ["truncated"]
    download.write_bytes(b"\n<html><body>403 Forbidden</body></html>")
    assert verify(download, *index, status=10).codes() == ["html-page"]


def test_a_bundle_that_inflates_without_end_is_refused(download):
    download.write_bytes(zstandard.compress(bytes(2 ** 24)) * 1_000)
    assert verify(download, status=10).codes() == ["limit-exceeded"]


def test_a_quick_check_cannot_vouch_for_a_head(repo):
    head = plc_repo.read_index(repo)["bundles"][-1]["hash"]
    run("plc", "verify", "-C", repo, "--quick", "--expect-head", head, status=2)


def test_a_date_in_a_files_name_is_no_bundle_number(repo):
    run("plc", "verify", plc_repo.bundle(repo, 2).rename(repo / "202501-backup.zst"))


def test_the_mempool_is_checked_with_another_index_too(repo, pristine_repo):
    options = "-C", repo, "--index", pristine_repo / INDEX
    (repo / INDEX).unlink()
    assert verify(*options).json["mempool_operations"] == 500
    flip(mempool(repo, 3), 0)
    verify(*options, status=10)
