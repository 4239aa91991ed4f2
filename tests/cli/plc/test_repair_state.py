"""archivist repair on the mempool, the state and the caches."""
import json
import shutil

import pytest

from support import files, plc_data, plc_repo
from support.binary import run
from support.plc_directory import Directory
from support.plc_repo import INDEX, STATE, bundle, mempool
from support.plc_server import get, serving
from support.plc_signed import entry, key, line
from support.repairs import repair


def served(repo, after=0):
    with serving(repo, "--unchecked") as url:
        rows = map(json.loads, get(f"{url}/export?count=1000&after={after}")[1].splitlines())
        return {row["seq"]: row["cid"] for row in rows}


@pytest.fixture
def late(lines, tmp_path):
    """An archive whose seqs are not its positions, with a backup from before that was so."""
    with Directory(lines[:50] + lines[51:100]) as directory:
        directory.clock = plc_data.time_of(lines[120]) + 5_000
        plc_repo.sync(tmp_path / "repo", directory)
        files.copy_tree(tmp_path / "repo", tmp_path / "older")
        directory.lines, directory.times = lines[:120], list(map(plc_data.time_of, lines[:120]))
        plc_repo.sync(tmp_path / "repo", directory)
        yield tmp_path / "repo", directory


@pytest.mark.parametrize("damage", [lambda path: files.flip(path, 30), lambda path: path.unlink(),
                                    lambda path: path.write_bytes(path.read_bytes()[:-700])])
@pytest.mark.parametrize("copy_has", [20_500, 20_900, 30_100])
def test_the_mempool_comes_from_a_copy_that_may_have_gone_on(tmp_path, damage, copy_has):
    lines = plc_data.tiny(copy_has)
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:20_500])
    original = files.snapshot(repo)
    damage(mempool(repo, 3))
    repair(repo, plc_repo.import_lines(tmp_path / "copy", lines))
    assert files.snapshot(repo) == original


def test_without_a_copy_the_next_sync_fetches_the_mempool_again(tmp_path, lines):
    repo = tmp_path / "repo"
    with Directory(lines[:10_200]) as directory:
        plc_repo.sync(repo, directory, "--sequenced")
        other = plc_repo.import_lines(tmp_path / "other", lines[:10_300])
        files.flip(mempool(repo, 2), 30)
        (repo / INDEX).unlink()
        (repo / STATE).write_bytes((repo / STATE).read_bytes().replace(b"version", b"wersion"))
        result = repair(repo, other, status=12)
        assert [step["action"] for step in result.json["steps"]] == ["rebuilt", "rebuilt", "set-aside"]
        assert plc_repo.read_index(repo)["sequenced"]
        plc_repo.sync(repo, directory)
        plc_repo.assert_holds(repo, directory.sequenced())
    assert min(served(repo, 10_000)) == 10_201


def test_what_another_tool_appended_stays_unless_it_is_bad(repo, pristine_repo, lines):
    added = next(plc_data.generate(1, seed=2, start=plc_data.time_of(lines[-1]) + 1)) + b"\n"
    path, committed = mempool(repo, 3), mempool(repo, 3).read_bytes()
    path.write_bytes(committed.replace(b"pds", b"qds", 1) + added)
    repair(repo, pristine_repo)
    assert path.read_bytes() == committed + added
    path.write_bytes(committed + b"junk\n" + added)
    assert repair(repo, status=12).codes() == ["plc-lost-operations"]
    assert path.read_bytes() == committed


def test_what_another_tool_appended_comes_from_a_copy(repo, lines, tmp_path):
    added = plc_data.joined(plc_data.generate(2, seed=2, start=plc_data.time_of(lines[-1]) + 1))
    mempool(repo, 3).write_bytes(mempool(repo, 3).read_bytes() + added)
    copy = files.copy_tree(repo, tmp_path / "copy")
    files.flip(mempool(repo, 3), -len(added))
    repair(repo, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


@pytest.mark.parametrize("has_state", [True, False])
def test_a_mempool_that_is_set_aside_is_missed_until_a_sync(tmp_path, lines, has_state):
    repo = tmp_path / "repo"
    with Directory(lines[:10_200]) as directory:
        plc_repo.sync(repo, directory)
        if not has_state:
            (repo / STATE).unlink()
        files.flip(mempool(repo, 2), 0)
        for _ in range(2):
            assert repair(repo, status=12).codes() == ["plc-lost-operations"]
        plc_repo.sync(repo, directory)
    plc_repo.assert_holds(repo, lines[:10_200])


def test_the_latecomers_that_were_passed_over_come_from_a_copy(repo, lines, tmp_path):
    late = "plc_late_operations.jsonl"
    (repo / late).write_bytes(plc_data.joined(plc_data.generate(1, seed=2)))
    copy, other = (files.copy_tree(repo, tmp_path / name) for name in ("copy", "other"))
    (other / late).write_bytes(plc_data.joined(plc_data.generate(2, seed=3)))
    files.flip(repo / late, 0)
    result = repair(repo, other, status=10)
    assert result.json["steps"] == [] and "archivist repair" in run("verify", repo, status=10).err
    repair(repo, other, copy)
    assert files.snapshot(repo) == files.snapshot(copy)


@pytest.mark.parametrize("word", [b"{", b"last_seq", b"]]", b"}\n"])
def test_a_flipped_bit_in_the_state_needs_no_copy(late, word):
    repo, _ = late
    original = files.snapshot(repo)
    files.flip(repo / STATE, original[STATE].index(word) + 1, 4)
    repair(repo)
    assert files.snapshot(repo) == original


@pytest.mark.parametrize("left", [None, 0, 40])
def test_the_state_comes_from_a_copy_of_the_same_files(late, tmp_path, left):
    repo, _ = late
    copy = files.copy_tree(repo, tmp_path / "copy")
    (repo / STATE).unlink()
    if left is not None:
        (repo / STATE).write_bytes((copy / STATE).read_bytes()[:left])
    files.flip(mempool(repo, 1), 30)
    repair(repo, tmp_path / "older", copy)
    assert files.snapshot(repo) == files.snapshot(copy)


@pytest.mark.parametrize("damage", [lambda data: data.replace(b"pds", b"qds", 1),
                                    lambda data: data[:-700], lambda data: b""], ids=["flip", "cut", "empty"])
@pytest.mark.parametrize("witness", ["its remains", "a copy"])
def test_a_state_that_is_begun_anew_still_vouches_for_the_mempool(repo, tmp_path, damage, witness):
    copy = files.copy_tree(repo, tmp_path / "copy")
    with plc_repo.edit_index(copy) as index:
        index["updated_at"] = "2025-01-01T00:00:00Z"
    text = (repo / STATE).read_bytes()
    (repo / STATE).write_bytes(text[:text.index(b"last_seq")] if witness == "its remains" else b"")
    mempool(repo, 3).write_bytes(damage(mempool(repo, 3).read_bytes()))
    if witness == "its remains":
        assert repair(repo, status=12).codes() == ["plc-lost-operations"]
    repair(repo, copy)
    assert mempool(repo, 3).read_bytes() == mempool(copy, 3).read_bytes()


def test_its_size_alone_shows_that_the_mempool_is_cut(repo):
    text = (repo / STATE).read_bytes()
    (repo / STATE).write_bytes(text[:text.index(b"crc32")])
    mempool(repo, 3).write_bytes(b"")
    assert repair(repo, status=12).codes() == ["plc-lost-operations"]


def test_a_mempool_without_a_checksum_is_compared_with_the_copy(repo):
    (repo / STATE).unlink()
    copy = files.copy_tree(repo, repo.with_name("copy"))
    whole = mempool(repo, 3).read_bytes()
    for doubtful in whole.replace(b"pds", b"qds", 1), whole[:whole.index(b"\n") + 1]:
        mempool(repo, 3).write_bytes(doubtful)
        result = repair(repo, copy)
        assert result.json["steps"] == [] and result.codes("warning") == ["plc-unvouched"]
    mempool(repo, 3).write_bytes(whole[:-5_000] + bytes(5_000))
    assert repair(repo, copy).json["findings"] == []
    assert mempool(repo, 3).read_bytes() == whole


@pytest.mark.parametrize("damage", [lambda path: files.flip(path, path.read_bytes().index(b"pds")),
                                    lambda path: path.unlink()], ids=["flip", "gone"])
def test_an_old_index_does_not_hide_a_damaged_mempool(repo, pristine_repo, tmp_path, damage):
    older = files.copy_tree(repo, tmp_path / "older")
    run("plc", "rollback", "-C", older, "--to", 1, "--force")
    shutil.copy(older / INDEX, repo)
    run("verify", repo)
    damage(mempool(repo, 3))
    assert run("verify", repo, status=None).status >= 10
    repair(repo, pristine_repo)
    assert mempool(repo, 3).read_bytes() == mempool(pristine_repo, 3).read_bytes()


def test_an_archive_that_has_lost_everything_does_not_pass_for_a_new_one(tmp_path):
    (tmp_path / "repo").mkdir()
    (tmp_path / "repo" / INDEX).write_bytes(b"")
    assert repair(tmp_path / "repo", status=10).json["steps"] == []


def test_a_seq_is_never_given_to_another_operation(late, lines, tmp_path):
    repo, directory = late
    before = served(repo)
    (repo / STATE).write_bytes(b"")
    assert repair(repo, tmp_path / "older").codes("warning") == ["plc-unvouched"]
    after = served(repo, max(before))
    assert sorted(after.values()) == sorted(before.values()) and max(after) < 2 ** 53

    directory.lines, directory.times = lines[:121], list(map(plc_data.time_of, lines[:121]))
    plc_repo.sync(repo, directory)
    assert served(repo) == {**after, max(after) + 1: json.loads(lines[120])["cid"]}


@pytest.mark.parametrize("name", [STATE, "plc_mempool_000003.jsonl"])
def test_nothing_is_given_up_while_a_copy_is_out_of_reach(repo, tmp_path, name):
    (repo / name).write_bytes(b"junk\n")
    result = repair(repo, tmp_path / "unmounted", status=None)
    assert result.json["steps"] == [] and result.codes("warning") == ["copy-unusable"]


def test_a_sequenced_archive_keeps_its_cursor_without_its_state(tmp_path, lines):
    repo = tmp_path / "repo"
    with Directory(lines[:300], step=3) as directory:
        run("plc", "fetch", "-C", repo, "--origin", directory.url, "--from", "-",
            stdin=plc_data.joined(directory.sequenced()[:200]))
        (repo / STATE).write_bytes(b"")
        repair(repo)
        assert plc_repo.sync(repo, directory).json["fetched"] == 100
        assert plc_repo.held(repo) == directory.sequenced()


def test_a_damaged_did_index_is_made_again(repo, lines):
    run("plc", "resolve", "-C", repo, "--unchecked", json.loads(lines[0])["did"])
    original = files.snapshot(repo)
    assert repair(repo).json["steps"] == []
    files.flip(next((repo / ".archivist").glob("dids*")), 2_000)
    repair(repo)
    assert files.snapshot(repo) == original


@pytest.mark.parametrize("cache", ["kept", "zeroed", "scrambled"])
def test_what_was_concluded_from_a_damaged_archive_does_not_outlive_it(tmp_path, cache):
    owner, eve = key("owner"), key("eve")
    first = entry(owner, [owner], handle="first")
    signed = [first, entry(owner, [owner], first, 2, handle="second"),
              entry(eve, [eve], first, 3, handle="forged")]
    filler = plc_data.tiny(9_999)
    copy = plc_repo.import_lines(tmp_path / "copy", [*filler, *map(line, signed)])
    repo = files.copy_tree(copy, tmp_path / "repo")

    def answers(archive):
        audit = run("plc", "audit", "-C", archive, first["did"], "--json", status=None)
        new = run("plc", "audit", "-C", archive, "--new", "--json", status=None)
        resolved = run("plc", "resolve", "-C", archive, first["did"], status=None)
        return audit.codes(), new.status, sorted(new.codes()), resolved.out

    right = answers(copy)
    files.flip(bundle(repo, 1), 9_000)
    assert answers(repo) != right
    if cache != "kept":
        shutil.copytree(copy / ".archivist", repo / ".archivist", dirs_exist_ok=True)
        for path in (repo / ".archivist").iterdir():
            path.write_bytes(bytes(path.stat().st_size) if cache == "zeroed" else path.read_bytes()[::-1])
    repair(repo, copy)
    assert answers(repo) == right and "at://second" in right[-1] and right[0] == ["plc-op-signature"]
