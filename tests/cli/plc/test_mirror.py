import json
import contextlib
import os
import pty
import subprocess

import pytest

from support import files, plc_data, plc_repo
from support.binary import BINARY, run
from support.plc_directory import Directory
from support.plc_server import serving, static_host


@pytest.fixture
def mirror(pristine_repo):
    with static_host(pristine_repo) as host:
        yield host


def clone(url, repo, *options, status=0):
    return run("plc", "clone", url, "-C", repo, "--json", "--retries", 0, *options, status=status)


def test_a_clone_resumes_updates_and_hands_over_to_sync(lines, tmp_path):
    with Directory(lines) as directory:
        source = plc_repo.write_plain(tmp_path / "source", lines, directory.url)
        repo = tmp_path / "repo"
        with static_host(source) as host:
            assert clone(host.url, repo, "--max-bundles", 1).json["copied"] == 1
            run("plc", "fetch", "-C", repo, "--rate", 0, "--max-ops", 700)
            assert clone(host.url + "/plc_bundles.json", repo).json["copied"] == 1
            assert clone(host.url + "/", repo).json["copied"] == 0
        assert run("plc", "sync", "-C", repo, "--rate", 0, "--json").json["findings"] == []
    plc_repo.assert_holds(repo, lines)
    assert len(files.snapshot(repo)) == 5


def test_a_clone_from_our_own_server(repo, lines, tmp_path):
    with serving(repo) as url:
        clone(url, tmp_path / "copy", "--max-bundles", 1)
        clone(url + "/plc_bundles.json", tmp_path / "copy")
        run("plc", "compare", url, "-C", tmp_path / "copy")
    plc_repo.assert_holds(tmp_path / "copy", lines[:20_000])
    assert plc_repo.read_index(tmp_path / "copy")["origin"] == plc_repo.ORIGIN


@pytest.mark.parametrize("harm, status", [
    (lambda path: files.flip(path, 70_000), 13), (lambda path: path.unlink(), 1),
    (lambda path: path.write_text("<html>moved</html>"), 10)])
def test_a_bad_bundle_does_not_enter(repo, lines, tmp_path, harm, status):
    harm(plc_repo.bundle(repo, 2))
    with static_host(repo) as host:
        clone(host.url, tmp_path / "copy", status=status)
    plc_repo.assert_holds(tmp_path / "copy", lines[:10_000])


def test_bundles_that_overlap_do_not_enter(lines, tmp_path):
    with static_host(plc_repo.write_plain(tmp_path / "source", lines[:10_000] + lines[9_999:])) as host:
        clone(host.url, tmp_path / "copy", status=10)
    plc_repo.assert_holds(tmp_path / "copy", lines[:10_000])


@pytest.mark.parametrize("origin", [None, "test-origin"])
def test_an_origin_is_never_guessed(lines, tmp_path, origin):
    with static_host(plc_repo.write_plain(tmp_path / "source", lines[:10_000], origin)) as host:
        clone(host.url, tmp_path / "copy", status=2)
        clone(host.url, tmp_path / "copy", "--origin", plc_repo.ORIGIN)


def test_a_fork_is_refused(mirror, lines, tmp_path):
    repo = plc_repo.write_plain(tmp_path / "repo", lines[1:10_001])
    before = files.snapshot(repo)
    assert clone(mirror.url, repo, status=13).codes() == ["plc-fork"]
    files.flip(plc_repo.bundle(repo, 1), 9_000)
    clone(mirror.url, repo, "--repair", status=13)
    files.flip(plc_repo.bundle(repo, 1), 9_000)
    assert files.snapshot(repo) == before


def test_a_mirror_that_lacks_what_the_mempool_has_is_refused(lines, tmp_path):
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:500])
    before = files.snapshot(repo)
    with static_host(plc_repo.write_plain(tmp_path / "source", lines[:400] + lines[401:])) as host:
        result = clone(host.url, repo, status=13)
    assert json.loads(lines[400])["cid"] in result.findings()[0]["message"]
    assert files.snapshot(repo) == before


def test_a_bundle_from_the_future_does_not_enter(lines, tmp_path):
    future = list(plc_data.generate(1, seed=2, start=9 * 10 ** 12))
    with static_host(plc_repo.write_plain(tmp_path / "source", lines[:9_999] + future)) as host:
        assert clone(host.url, tmp_path / "copy", status=1).codes() == ["plc-future-operation"]


def test_repair_does_not_pass_what_it_cannot_mend(mirror, repo, lines, tmp_path):
    plc_repo.mempool(repo, 3).rename(plc_repo.mempool(repo, 4))
    clone(mirror.url, repo, "--repair", status=12)
    clone(mirror.url, plc_repo.import_lines(tmp_path / "young", lines[:5]), "--repair", status=2)


def test_repair_takes_the_same_content_however_it_is_packed(repo, lines, tmp_path):
    plc_repo.bundle(repo, 1).unlink()
    files.flip(plc_repo.bundle(repo, 2), 70_000)
    assert "archivist repair" in run("plc", "verify", "-C", repo, status=13).err
    with static_host(plc_repo.write_plain(tmp_path / "source", lines)) as host:
        assert clone(host.url, repo, "--repair").json["repaired"] == 2
    run("plc", "verify", "-C", repo)
    plc_repo.assert_holds(repo, lines)


def respelled(line):
    return json.dumps(json.loads(line), sort_keys=True).encode()


@pytest.mark.parametrize("change, expected", [
    (lambda x: x.pop(12_500), [("extra", 2_500, None)]),
    (lambda x: x.insert(12_500, x[12_500].replace(b"bafyrei", b"bafyrej")), [("missing", 2_500, None)]),
    (lambda x: x.insert(11_002, x.pop(10_998)), [("reordered", 998, None)]),
    (lambda x: x.insert(10_998, x.pop(11_002)), [("reordered", 1_002, None)]),
    (lambda x: x.insert(12_500, respelled(x.pop(12_500))), [("respelled", 2_500, "key order or spacing")]),
    (lambda x: x.insert(12_500, x.pop(12_500).replace(b":false", b":true")),
     [("respelled", 2_500, "nullified")]),
    (lambda x: x.insert(12_500, x.pop(12_500).replace(b"pds", b"PDS")),
     [("altered", 2_500, "another operation under the same CID")]),
])
def test_compare_says_why(pristine_repo, lines, tmp_path, change, expected):
    other = list(lines)
    change(other)
    result = run("plc", "compare", plc_repo.write_plain(tmp_path / "other", other), "-C", pristine_repo,
                 "--json", status=13)
    assert (result.codes(), result.json["common"]) == (["plc-fork"], 1)
    assert [(one["kind"], one["position"] or one["other_position"], one["detail"])
            for one in result.json["differences"]] == expected


def test_a_prefix_compares_equal(mirror, lines, tmp_path):
    repo = plc_repo.write_plain(tmp_path / "repo", lines[:10_000])
    assert run("plc", "compare", mirror.url, "-C", repo, "--json").json["other_bundles"] == 2


def test_rollback_needs_consent_and_sync_goes_on_from_it(lines, tmp_path):
    repo = tmp_path / "repo"
    with Directory(lines) as directory:
        plc_repo.sync(repo, directory)
        files.flip(plc_repo.bundle(repo, 2), 70_000)
        before = files.snapshot(repo)
        assert "bundles 2 to 2" in run("plc", "rollback", "-C", repo, "--to", 1, status=1).err
        run("plc", "rollback", "-C", repo, "--to", 3, "--force", status=2)
        run("plc", "rollback", "-C", repo, "--to", 2, "--force")
        assert files.snapshot(repo) == before
        run("plc", "rollback", "-C", repo, "--to", 1, "--force")
        plc_repo.assert_holds(repo, lines[:plc_data.BUNDLE])
        plc_repo.sync(repo, directory)
    plc_repo.assert_holds(repo, lines)


@pytest.mark.parametrize("reply, left", [(b"n\n", 2), (b"\n", 2), (b"y\n", 0)])
def test_rollback_asks_on_a_terminal(repo, reply, left):
    ours, theirs = pty.openpty()
    os.write(ours, reply)
    subprocess.run([BINARY, "plc", "rollback", "-C", repo, "--to", "0"], stdin=theirs, stderr=theirs,
                   timeout=60)
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):  # EIO, once all that was written has been read
        while chunk := os.read(ours, 1000):
            shown += chunk
    os.close(ours)
    assert b"Remove bundles 1 to 2" in shown
    assert plc_repo.read_index(repo)["last_bundle"] == left
