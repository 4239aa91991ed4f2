"""archivist repair on bundles and the index."""
import contextlib
import json
import random
import re
import shutil

import pytest
import zstandard

from support import files, plc_data, plc_repo
from support.binary import run
from support.plc_repo import INDEX, STATE, bundle, mempool
from support.plc_server import serving, static_host
from support.repairs import keep_of, repair


@pytest.fixture
def copy(pristine_repo, tmp_path):
    return files.copy_tree(pristine_repo, tmp_path / "copy")


@pytest.fixture(scope="module")
def forged(lines, tmp_path_factory):
    """The same first bundle, and a second that differs in one letter."""
    changed = [*lines[:19_999], lines[19_999].replace(b"pds", b"PDS"), *lines[20_000:]]
    return plc_repo.import_lines(tmp_path_factory.mktemp("forged") / "repo", changed)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def zero(path, start, size):
    data = path.read_bytes()
    path.write_bytes((data[:start] + bytes(size) + data[start + size:])[:len(data)])


def frame_edges(path):
    metadata, frames = plc_repo.split_metadata(path.read_bytes())
    return [0, *(path.stat().st_size - len(frames) + at for at in metadata["frame_offsets"])]


def rebuilt(index):
    return {**index, "updated_at": None}


DAMAGE = {
    "flip": lambda path: files.flip(path, path.stat().st_size // 2),
    "head": lambda path: zero(path, 0, 4096),
    "cut": lambda path: cut(path, -2),
    "empty": lambda path: cut(path, 0),
    "longer": lambda path: path.write_bytes(path.read_bytes() + b"junk"),
    "gone": lambda path: path.unlink(),
}


def test_an_intact_archive_is_left_alone(repo, forged):
    result = repair(repo, forged, "http://127.0.0.1:9")
    assert result.json["steps"] == result.json["findings"] == [] and not keep_of(repo).exists()


@pytest.mark.parametrize("how", DAMAGE)
def test_a_bundle_and_the_index_come_back_byte_for_byte(repo, copy, how):
    DAMAGE[how](bundle(repo, 2))
    DAMAGE[how](repo / INDEX)
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


@pytest.mark.parametrize("kind", ["serve", "static"])
def test_from_a_mirror(repo, copy, pristine_repo, kind):
    bundle(repo, 1).unlink()
    cut(bundle(repo, 2), 5_000)
    files.flip(mempool(repo, 3), 500)
    (repo / INDEX).unlink()
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(serving(copy) if kind == "serve" else static_host(copy))
        url = server if kind == "serve" else server.url
        assert all(step["from"].startswith(url) for step in repair(repo, url).json["steps"])
    assert files.snapshot(repo) == files.snapshot(pristine_repo)


def test_frames_of_a_damaged_mirror_and_of_a_cut_file_make_a_whole(repo, copy, pristine_repo):
    edges = frame_edges(bundle(repo, 1))
    cut(bundle(repo, 1), edges[80] + 9)
    for frame in range(0, 80, 2):
        files.flip(bundle(copy if frame % 4 else repo, 1), edges[frame] + 50)
    with static_host(copy) as host:
        assert [step["piece"] for step in repair(repo, host.url).json["steps"]] == ["41 frames"]
    assert files.snapshot(repo) == files.snapshot(pristine_repo)


def test_two_versions_that_are_damaged_in_one_frame(repo, copy, pristine_repo):
    start = frame_edges(bundle(repo, 1))[7]
    files.flip(bundle(repo, 1), start + 100)
    files.flip(bundle(copy, 1), start + 900)
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(pristine_repo)


@pytest.mark.parametrize("seed", range(8))
def test_two_copies_damaged_in_different_pieces_make_the_original(repo, copy, pristine_repo, seed):
    rng = random.Random(seed)
    pieces = [(name, 0, (repo / name).stat().st_size) for name in (INDEX, STATE, mempool(repo, 3).name)]
    for path in bundle(repo, 1), bundle(repo, 2):
        edges = frame_edges(path)
        frames = {0, *rng.sample(range(101), rng.randrange(30))}
        pieces += [(path.name, edges[i], edges[i + 1]) for i in frames]
    for name, start, end in pieces:
        at = rng.randrange(start + 20, end)  # an index with another version is not called damaged
        if rng.random() < 0.5 and name != INDEX:
            files.flip(rng.choice([repo, copy]) / name, at, 1 << rng.randrange(8))
        else:
            zero(rng.choice([repo, copy]) / name, at, rng.randint(1, end - at))
    is_begun_anew = "plc-unvouched" in repair(repo, copy).codes("warning")
    mended, original = files.snapshot(repo), files.snapshot(pristine_repo)
    if is_begun_anew:  # too little was left to tell the copy's state from an older one
        new, old = (json.loads(side.pop(STATE))["commit"] for side in (mended, original))
        assert new["crc32"] == old["crc32"] and new["runs"][0][0] > old["last_seq"]
    assert mended == original


def test_a_bundle_is_found_under_any_name(repo, pristine_repo, tmp_path):
    (tmp_path / "downloads").mkdir()
    bundle(repo, 2).rename(tmp_path / "downloads/something")
    repair(repo, tmp_path / "downloads")
    assert files.snapshot(repo) == files.snapshot(pristine_repo)


def test_swapped_bundles_are_not_lost(repo, copy):
    bundle(repo, 1).write_bytes(bundle(copy, 2).read_bytes())
    bundle(repo, 2).write_bytes(bundle(copy, 1).read_bytes())
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


def test_the_same_content_in_other_bytes(repo, lines, tmp_path):
    other = plc_repo.write_plain(tmp_path / "other", lines)
    files.flip(bundle(repo, 1), 70_000)
    repair(repo, other)
    assert bundle(repo, 1).read_bytes() == bundle(other, 1).read_bytes()
    plc_repo.assert_holds(repo, lines)


def test_a_recompressed_bundle_needs_no_copy(repo, lines):
    bundle(repo, 1).write_bytes(zstandard.compress(plc_data.joined(lines[:10_000])))
    assert [step["path"] for step in repair(repo).json["steps"]] == [str(repo / INDEX)]
    plc_repo.assert_holds(repo, lines)


@pytest.mark.parametrize("word", [b"\x50\x2a", b"created_by", b"frame_offsets"])
def test_the_metadata_frame_needs_no_copy(repo, pristine_repo, word):
    files.flip(bundle(repo, 2), bundle(repo, 2).read_bytes().index(word))
    repair(repo)
    assert files.snapshot(repo) == files.snapshot(pristine_repo)


@pytest.mark.parametrize("key", ["last_bundle", "total_size_bytes", "bundle_number", "did_count", "hash",
                                 "content_hash", "parent", "compressed_hash", "compressed_size", None])
def test_the_index_needs_no_copy(repo, key):
    original = plc_repo.read_index(repo)
    if key:
        text = (repo / INDEX).read_bytes()
        digit = re.compile(rb"\d").search(text, text.rindex(b'"%s"' % key.encode()))
        files.flip(repo / INDEX, digit.start())
    else:
        (repo / INDEX).unlink()
    repair(repo)
    assert rebuilt(plc_repo.read_index(repo)) == rebuilt(original)


@pytest.mark.parametrize("lost", [[], [INDEX], [INDEX, STATE]])
@pytest.mark.parametrize("how", ["flip", "head", "cut"])
def test_a_forged_copy_changes_nothing(repo, forged, lost, how):
    DAMAGE[how](bundle(repo, 2))
    files.flip(bundle(repo, 2), -500)  # in the one frame that is forged
    for name in lost:
        (repo / name).unlink()
    result = repair(repo, forged, status=None)
    assert result.json["steps"] == [] and "copy-unusable" in result.codes("warning")


def test_an_unrelated_copy_does_not_fill_an_emptied_archive(repo, tmp_path):
    other = plc_repo.import_lines(tmp_path / "other", plc_data.tiny(20_100))
    for path in bundle(repo, 1), bundle(repo, 2), repo / INDEX:
        path.unlink()
    assert repair(repo, other, status=12).json["steps"] == []


def test_its_own_copy_does(repo, copy):
    for path in bundle(repo, 1), bundle(repo, 2), repo / INDEX:
        path.unlink()
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


def test_a_bundle_that_only_a_copy_disputes_is_not_made_to_look_intact(lines, tmp_path):
    copy = plc_repo.write_plain(tmp_path / "copy", lines)
    repo = plc_repo.write_plain(tmp_path / "repo", [*lines[:19_999], lines[19_999].replace(b"pds", b"qds")])
    (repo / INDEX).unlink()
    assert repair(repo, copy, status=12).json["steps"] == []


def test_nor_is_one_that_an_unreadable_entry_disputes(lines, tmp_path):
    repo = plc_repo.write_plain(tmp_path / "repo", lines[:10_000])
    changed = plc_data.joined(lines[:10_000]).replace(b"pds", b"qds", 1)
    bundle(repo, 1).write_bytes(zstandard.compress(changed))
    (repo / INDEX).write_bytes((repo / INDEX).read_bytes().replace(b"did_count", b"did_cound"))
    assert repair(repo, status=10).json["steps"] == []
    (repo / INDEX).unlink()
    assert repair(repo).codes("warning") == ["plc-unvouched"]


def test_nor_is_one_with_an_operation_that_has_left_its_cid(tmp_path):
    original = files.fixtures("plc") / "reference-repo"
    repo = files.copy_tree(original, tmp_path / "repo")
    content = plc_repo.decompress(bundle(repo, 1).read_bytes())
    bundle(repo, 1).write_bytes(zstandard.compress(content.replace(b"at://", b"au://", 1)))
    (repo / INDEX).unlink()
    assert repair(repo, status=12).json["steps"] == []
    shutil.copy(bundle(original, 1), repo)
    assert repair(repo).codes("warning") == ["plc-unvouched"]


def test_the_next_bundle_vouches_for_one_without_metadata(repo, lines):
    bundle(repo, 1).write_bytes(zstandard.compress(plc_data.joined(lines[:10_000])))
    (repo / INDEX).unlink()
    assert repair(repo).json["findings"] == []


def test_a_bundle_without_metadata_is_known_by_its_bytes(lines, tmp_path):
    repo, copy = (plc_repo.write_plain(tmp_path / name, lines[:10_000]) for name in ("repo", "copy"))
    cut(bundle(repo, 1), 5_000)
    (repo / INDEX).unlink()
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


def test_what_can_be_mended_is(repo, copy):
    for path in bundle(repo, 1), bundle(repo, 2), bundle(copy, 1), repo / INDEX:
        path.unlink()
    result = repair(repo, copy, status=12)
    assert [found["path"] for found in result.findings()] == [str(bundle(repo, 1))]
    assert files.snapshot(repo) == files.snapshot(copy)


@pytest.mark.parametrize("witness", [INDEX, STATE, "plc_mempool_000003.jsonl"])
def test_a_lost_newest_bundle_is_not_passed_over(repo, copy, witness):
    cut(repo / INDEX, 200)
    for path in list(repo.iterdir()):
        if path.name not in (witness, bundle(repo, 1).name):
            path.unlink()
    assert repair(repo, status=None).json["steps"] == []
    repair(repo, copy)
    assert plc_repo.read_index(repo) == plc_repo.read_index(copy)


def test_a_bundle_after_an_old_index_is_restored_if_the_mempool_follows_it(repo, copy, lines):
    run("plc", "rollback", "-C", repo, "--to", 1, "--force")
    for name in STATE, mempool(copy, 3).name:
        shutil.copy(copy / name, repo)
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


@pytest.mark.parametrize("index", ["flip", "gone", None])
@pytest.mark.parametrize("history", ["rolled back", "younger"])
def test_neither_what_was_rolled_back_nor_news_is_taken(repo, copy, lines, history, index):
    if history == "younger":
        shutil.rmtree(repo)
        plc_repo.import_lines(repo, lines[:10_000])
    else:
        run("plc", "rollback", "-C", repo, "--to", 1, "--force")
    DAMAGE["flip"](bundle(repo, 1))
    if index:
        DAMAGE[index](repo / INDEX)
    repair(repo, copy)
    plc_repo.assert_holds(repo, lines[:10_000])


def test_an_older_copy_drops_nothing(repo, copy, lines):
    run("plc", "rollback", "-C", copy, "--to", 1, "--force")
    bundle(repo, 1).unlink()
    (repo / INDEX).unlink()
    repair(repo, copy)
    plc_repo.assert_holds(repo, lines)


@pytest.mark.parametrize("how", ["flip", "head", "cut", "longer"])
@pytest.mark.parametrize("source", ["file", "archive"])
def test_a_lone_bundle(copy, forged, tmp_path, how, source):
    lone = tmp_path / "000002 (1).jsonl.zst"
    shutil.copy(bundle(copy, 2), lone)
    DAMAGE[how](lone)
    if how in ("head", "cut"):
        assert repair(lone, bundle(forged, 1), status=None).json["steps"] == []
    repair(lone, copy if source == "archive" else bundle(copy, 2))
    assert lone.read_bytes() == bundle(copy, 2).read_bytes()


def test_a_lone_bundle_is_held_to_the_index_beside_it(repo, copy, forged):
    cut(bundle(repo, 2), 0)
    assert repair(bundle(repo, 2), forged, status=None).json["steps"] == []
    with serving(copy) as url:
        repair(bundle(repo, 2), url)
    assert bundle(repo, 2).read_bytes() == bundle(copy, 2).read_bytes()


@pytest.mark.parametrize("name", [INDEX, STATE, "000001.jsonl.zst", "plc_mempool_000003.jsonl"])
@pytest.mark.parametrize("command", [["verify"], ["plc", "export", "--mempool", "-C"]])
def test_hints_name_repair(repo, name, command):
    zero(repo / name, (repo / name).stat().st_size // 2, 30)
    result = run(*command, repo, status=None)
    assert result.status >= 10 and result.err.count("archivist repair") == 1


@pytest.mark.parametrize("source", ["go-repo", "reference-repo", "release"])
def test_what_others_wrote(tmp_path, source):
    release = files.ROOT / "tests/releases/0.1.0/plc"
    original = release if source == "release" else files.fixtures("plc") / source
    repo, copy = (files.copy_tree(original, tmp_path / name) for name in ("repo", "copy"))
    assert repair(repo, copy).json["steps"] == []
    size = bundle(repo, 1).stat().st_size
    for i in range(1, 9):
        files.flip(bundle(repo if i % 2 else copy, 1), size * i // 9)
    cut(repo / INDEX, -50)
    for path in repo.glob("plc_mempool*"):
        zero(path, 10, 10)
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(original)
