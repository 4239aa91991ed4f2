"""gca pack --update, log, diff and prune, and the other commands on a pack with snapshots."""
import fcntl
import os
import random
import shutil
import threading

import pytest

from support import files, fingerprints, gca_pack, trees
from support.binary import ROOT, run, run_unprivileged
from support.gca_pack import MANIFEST


class History:
    """A tree, its pack, and what the tree held at each snapshot."""

    def __init__(self, root):
        rng = random.Random(1)
        self.tree, self.pack, self.out, self.states = root / "tree", root / "pack", root / "out", {}
        trees.write(self.tree, {f"d{i % 3}/f{i}": trees.prose(rng, 3000) for i in range(12)})
        trees.write(self.tree, {"noise": rng.randbytes(50_000), "a": b"first", "b": b"second"})
        (self.tree / "link").symlink_to("a")

    def update(self, *options, write=(), runner=run, **expected):
        trees.write(self.tree, dict(write))
        result = runner("gca", "pack", self.tree, self.pack, "--update", "--json", *options, **expected)
        if "snapshot" in result.json:
            self.states[result.json["snapshot"]] = fingerprints.of_tree(self.tree)
        return result

    def prune(self, count, **expected):
        result = run("gca", "prune", self.pack, "--keep-last", count, "--json", **expected)
        if result.status == 0:
            self.states = dict(list(self.states.items())[-count:])
        return result

    def restored(self, *options, **expected):
        shutil.rmtree(self.out, ignore_errors=True)
        run("gca", "unpack", self.pack, self.out, *options, **expected)
        return fingerprints.of_tree(self.out)

    def check(self):
        result = run("verify", self.pack, "--json").json
        assert result["findings"] == []
        assert result["paths"][0]["fingerprint"] == fingerprints.of_gca(*self.states.values())
        assert [row["snapshot"] for row in run("gca", "log", self.pack, "--json").rows] == list(self.states)
        for number, state in self.states.items():
            assert self.restored("--snapshot", number) == state
        gca_pack.check_lookups(self.pack)

    def spoil(self, rel):
        found = gca_pack.record(self.pack, rel)
        files.flip(self.pack / found["archive"], found["archive_offset"] + found["archive_length"] - 1)

    def stored(self):
        return sum(path.stat().st_size for path in self.pack.glob("*.gca"))


@pytest.fixture
def first(tmp_path):
    history = History(tmp_path)
    history.update()
    return history


@pytest.fixture
def third(first):
    first.update(write={"noise": b"quiet", "new": b"new"})
    (first.tree / "d0/f0").rename(first.tree / "moved")
    first.update(write={"a": b"third"})
    return first


def test_an_update_adds_only_what_is_new_and_touches_no_bucket(first):
    bucket = (first.pack / "bucket_00.gca").read_bytes()
    (first.tree / "noise").rename(first.tree / "renamed")
    size = sum(map(len, files.snapshot(first.pack).values()))
    result = first.update(write={"a": b"other"}).json
    assert [result[key] for key in ("snapshot", "added", "changed", "removed")] == [2, 1, 1, 1]
    assert result["pack_bytes"] == sum(map(len, files.snapshot(first.pack).values()))
    assert result["grown_bytes"] == result["pack_bytes"] - size < 5000
    assert (first.pack / "bucket_00.gca").read_bytes() == bucket
    first.check()
    assert run("gca", "cat", first.pack, "a", "--snapshot", 1).data == b"first"
    assert "noise" in run("gca", "ls", first.pack, "--snapshot", 1).out
    assert "noise" not in run("gca", "ls", first.pack).out
    assert run("gca", "ls", first.pack, "--snapshot", 3, "--json", status=1).codes() == ["not-found"]


def test_content_that_only_an_earlier_snapshot_has_is_not_stored_again(third):
    before = third.stored()
    third.update(write={"again": run("gca", "cat", third.pack, "noise", "--snapshot", 1).data})
    assert third.stored() == before
    third.prune(1)
    third.check()


@pytest.mark.parametrize("options", [[], ["--rehash"], ["--dictionary"]])
def test_with_nothing_changed_nothing_is_written(third, options):
    before = files.snapshot(third.pack)
    assert third.update(*options).json["new_snapshot"] is False
    assert files.snapshot(third.pack) == before


def test_a_plain_pack_of_the_same_tree_gets_no_snapshot(tmp_path):
    history = History(tmp_path)
    run("gca", "pack", history.tree, history.pack)
    assert history.update().json["new_snapshot"] is False


def test_unchanged_files_are_read_only_with_rehash(first):
    (first.tree / "a").chmod(0)
    first.update(runner=run if os.geteuid() == 0 else pytest.skip("only root can pack such a file"))
    first.update(runner=run_unprivileged)
    assert first.update("--rehash", runner=run_unprivileged, status=1).codes() == ["io-error"]


def test_a_change_that_keeps_size_and_time_is_seen(first):
    times = os.stat(first.tree / "a")
    for data in b"11111", b"22222", b"33333":
        (first.tree / "a").write_bytes(data)
        os.utime(first.tree / "a", ns=(times.st_atime_ns, times.st_mtime_ns))
        assert first.update().json["changed"] == 1
    first.check()


@pytest.mark.parametrize("change", [
    lambda tree: (tree / "a").chmod(0o600),
    lambda tree: os.utime(tree / "a", (5, 5)),
    lambda tree: os.setxattr(tree / "a", "user.note", b"x"),
    lambda tree: os.setxattr(tree / "d0", "user.note", b"x"),
    lambda tree: tree.chmod(0o700),
], ids=["mode", "time", "xattr", "xattr-of-folder", "top"])
def test_a_change_of_attributes_alone_makes_one_snapshot(first, change):
    before = first.stored()
    change(first.tree)
    assert [first.update().json["new_snapshot"] for _ in range(2)] == [True, False]
    assert first.stored() == before


def test_gcc_ocf_finds_the_right_entry_of_files_that_share_a_blob(first):
    first.update(write={"a": b"second", "b": b"first", "f0": (first.tree / "noise").read_bytes()})
    first.check()
    first.update(write={"x": b"twin", "y": b"twin", "z/y": b"other", "z/z/y": b"a third"})
    shutil.rmtree(first.tree / "z/z")
    first.update()
    first.prune(1)
    first.check()
    run("gca", "pack", first.tree, first.out.with_name("plain"))
    gca_pack.check_lookups(first.out.with_name("plain"))


@pytest.mark.parametrize("seed", range(3))
def test_random_histories(first, seed):
    rng = random.Random(seed)
    names = ["p", "q", "r", "d0/p", "d0/q", "d1/d0/p", "__res__/p"]
    contents = [b"", b"x", *(trees.prose(rng, 2000) for _ in range(4))]
    for _ in range(8):
        (first.tree / rng.choice(names)).unlink(missing_ok=True)
        first.update("--codec", rng.choice(["zstd", "zlib", "raw"]), "--buckets", rng.randint(1, 3),
                     write={rng.choice(names): rng.choice(contents) for _ in range(3)})
        if rng.random() < 0.4:
            first.prune(rng.randint(1, 3))
        gca_pack.check_lookups(first.pack)
    first.check()


def test_a_pack_of_the_last_release_can_be_updated(tmp_path):
    history = History(tmp_path)
    files.copy_tree(ROOT / "tests/releases/0.1.0/gca", history.pack)
    history.states[1] = history.restored()
    history.update(write=files.snapshot(history.out))
    history.check()


def test_an_empty_source_or_a_folder_that_is_no_pack_is_refused(first, tmp_path):
    before = files.snapshot(first.pack)
    shutil.rmtree(first.tree)
    first.update(status=2)
    (first.tree / "mount point").mkdir(parents=True)
    assert first.update(status=1).codes() == ["gca-empty-source"]
    run("gca", "pack", first.pack, first.pack, "--update", status=2)
    assert files.snapshot(first.pack) == before
    first.update("--allow-empty")
    first.check()
    other = trees.write(tmp_path / "other", {"mine": b"x"})
    assert run("gca", "pack", first.tree, other, "--update", status=None).status != 0
    assert os.listdir(other) == ["mine"]


def test_what_cannot_be_read_keeps_its_last_version(first):
    state = first.states[1]
    for name in "a", "d0":
        (first.tree / name).chmod(0)
    for is_new in True, False:
        result = run_unprivileged("gca", "pack", first.tree, first.pack, "--update", "--json", status=1)
        assert (result.json["new_snapshot"], result.json["removed"]) == (is_new, 0)
    first.prune(1)
    run("gca", "verify", first.pack, "--full")
    for name in "a", "d0/f0":
        assert fingerprints.sha256(run("gca", "cat", first.pack, name).data) == state[name]
    (first.tree / "d0").chmod(0o755)


@pytest.mark.parametrize("options", [[], ["--rehash"]])
def test_a_rotten_blob_is_stored_anew_and_then_mends_the_old_one(first, options):
    first.spoil("noise")
    assert first.update(*options, status=13).codes() == ["gca-blob-hash"]
    assert first.restored() == first.states[2]
    assert "snapshot 1: noise" in run("gca", "verify", first.pack, "--full", status=13).err
    first.update()
    run("repair", first.pack)
    first.check()


def test_the_files_of_a_lost_bucket_are_stored_anew(third):
    (third.pack / "bucket_00.gca").unlink()
    third.update(status=10)
    assert third.restored() == third.states[4]
    assert "gca-not-changed" in third.prune(2, status=10).codes()
    third.prune(1)
    third.check()


def test_prune_frees_the_space_and_keeps_the_numbers(third):
    assert third.prune(3).json["dropped"] == 0
    assert third.prune(2).json["freed_bytes"] > 50_000
    third.check()
    third.prune(1)
    assert not any(b"first" in data for data in files.snapshot(third.pack).values())
    assert third.update().json["new_snapshot"] is False
    third.update(write={"a": b"fourth"})
    assert list(third.states) == [3, 4]
    third.check()
    run("gca", "prune", third.pack, status=2)


def test_prune_copies_no_rotten_blob(third):
    third.spoil("b")
    before = files.snapshot(third.pack)
    third.prune(1, status=13)
    assert files.snapshot(third.pack) == before


def test_a_second_writer_is_told_to_try_later(third):
    fd = os.open(third.pack, os.O_RDONLY)
    fcntl.flock(fd, fcntl.LOCK_EX)
    third.update(status=75)
    third.prune(1, status=75)
    third.check()
    os.close(fd)


def test_readers_see_no_damage_while_the_pack_changes(third):
    def churn():
        for i in range(12):
            third.update(write={"a": b"%d" % i})
            third.prune(2)

    writer = threading.Thread(target=churn)
    writer.start()
    while writer.is_alive():
        for command in ["verify", third.pack], ["gca", "ls", third.pack]:
            result = run(*command, "--json", status=None)
            assert result.status in (0, 75) and "warning" not in result.out, result
    third.check()


def test_an_audit_takes_a_prune_for_no_loss(third, tmp_path):
    audit = ["verify", "-r", tmp_path, "--state", tmp_path / "state", "--older-than", "90d", "--json"]
    assert run(*audit).json["checked"] == 1
    third.prune(1)
    result = run(*audit).json
    assert (result["checked"], result["findings"]) == (1, [])


def own_files(pack):
    return sorted(name for name in files.snapshot(pack) if name != "update.cache")


@pytest.mark.parametrize("harm", ["remove", "flip", "cut"])
def test_damage_to_any_file_is_found_and_mended_from_a_copy(third, tmp_path, harm):
    third.update(write={"b": b"fourth"})
    third.prune(3)
    copy = files.copy_tree(third.pack, tmp_path / "copy")
    for name in own_files(copy):
        path = third.pack / name
        if harm == "flip":
            files.flip(path, path.stat().st_size // 2)
        else:
            path.unlink() if harm == "remove" else os.truncate(path, path.stat().st_size // 2)
        assert run("gca", "verify", third.pack, "--full", status=None).status >= 10, name
        run("repair", third.pack, "--from", copy)
        assert files.snapshot(third.pack) == files.snapshot(copy), name


def test_indexes_are_rebuilt_around_superseded_blobs(third):
    for bucket in third.pack.glob("*.gca"):
        os.truncate(bucket, bucket.stat().st_size - 5)
    run("repair", third.pack)
    third.check()


def test_the_spare_stands_in_for_a_lost_or_outdated_manifest(third):
    outdated = (third.pack / MANIFEST).read_bytes()
    third.update(write={"a": b"fourth"})
    whole = files.snapshot(third.pack)
    for harm in lambda path: path.unlink(), lambda path: path.write_bytes(outdated):
        harm(third.pack / MANIFEST)
        assert third.restored(status=10) == third.states[4]
        assert "gca-not-changed" in third.update(status=10).codes()
        run("repair", third.pack)
        assert files.snapshot(third.pack) == whole


def test_without_manifest_and_spare_no_stale_file_passes_for_the_newest(third, tmp_path):
    older = files.copy_tree(third.pack, tmp_path / "older")
    third.update(write={"a": b"fourth"})
    newer = files.copy_tree(third.pack, tmp_path / "newer")
    (third.pack / MANIFEST).unlink()
    os.truncate(*third.pack.glob("snapshots/*.spare.zst"), 20)
    assert third.restored(status=10) == {}
    assert third.restored("--snapshot", 1, status=10) == third.states[1]
    refused = run("repair", third.pack, "--from", older, "--json", status=10)
    assert "gca-not-rebuilt" in refused.codes("warning")
    run("repair", third.pack, "--from", newer)
    third.check()


@pytest.mark.parametrize("lost", ["snapshots/*.spare.zst", "snapshots/*"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_lost_history_is_not_rebuilt_as_one_snapshot_and_comes_from_a_copy(first, tmp_path, lost, share):
    (first.tree / "b").unlink()
    first.update(write={"new": b"new"})
    older = files.copy_tree(first.pack, tmp_path / "older")
    first.update(write={"newer": b"newer"})
    same = files.copy_tree(first.pack, tmp_path / "same")
    for path in first.pack.glob(lost):
        path.unlink()
    os.truncate(first.pack / MANIFEST, int((first.pack / MANIFEST).stat().st_size * share))
    for options in (), ("--from", older):
        assert run("repair", first.pack, *options, "--json", status=10).json["steps"] == []
    run("repair", first.pack, "--from", same)
    first.check()


def test_the_first_snapshot_does_not_pass_for_a_pack_with_a_later_bucket(first, tmp_path):
    older = files.copy_tree(first.pack, tmp_path / "older")
    first.update(write={"new": b"new"})
    shutil.rmtree(first.pack / "snapshots")
    (first.pack / MANIFEST).unlink()
    os.truncate(first.pack / "bucket_01.gca", 30)
    assert run("repair", first.pack, "--from", older, "--json", status=10).json["steps"] == []


def test_a_manifest_from_before_a_prune_does_not_undo_it(third, tmp_path):
    older = files.copy_tree(third.pack, tmp_path / "older")
    third.prune(2)
    shutil.copy(older / MANIFEST, third.pack)
    assert "before the last prune" in run("verify", third.pack, status=10).err
    run("repair", third.pack, "--from", older)
    third.check()


def test_the_journal_of_another_change_does_not_excuse_an_outdated_manifest(third):
    older = (third.pack / MANIFEST).read_bytes()
    seals = []
    for name in "a", "b":
        (third.tree / name).unlink()
        third.update()
        seals.append(gca_pack.records(third.pack)[-1]["sha256"])
    (third.pack / ".archivist-journal").write_text("".join(f"/seal/{seal}\0" for seal in seals))
    (third.pack / MANIFEST).write_bytes(older)
    run("verify", third.pack, status=10)
    run("repair", third.pack)
    third.check()


def test_an_outdated_manifest_shows_without_the_spare(third, tmp_path):
    older = files.copy_tree(third.pack, tmp_path / "older")
    (third.tree / "a").unlink()
    third.update()
    same = files.copy_tree(third.pack, tmp_path / "same")
    next(third.pack.glob("snapshots/*.spare.zst")).unlink()
    shutil.copy(older / MANIFEST, third.pack)
    run("repair", third.pack, "--from", older, status=10)
    run("repair", third.pack, "--from", same)
    third.check()


def differences(history, *options, status=13, runner=run):
    rows = runner("gca", "diff", history.pack, history.tree, "--json", *options, status=status).rows
    return [(row["change"], row["path"]) for row in rows if "change" in row]


def test_diff_compares_contents(first):
    os.utime(first.tree / "b", (5, 5))
    assert differences(first, status=0) == []
    times = os.stat(first.tree / "a")
    trees.write(first.tree, {"a": b"FIRST", "d1/new": b""})
    os.utime(first.tree / "a", ns=(times.st_atime_ns, times.st_mtime_ns))
    for name in "link", "noise", "b":
        (first.tree / name).unlink()
    (first.tree / "link").symlink_to("b")
    (first.tree / "b").mkdir()
    expected = [("changed", "a"), ("changed", "b"), ("added", "d1/new"), ("changed", "link"),
                ("removed", "noise")]
    assert differences(first) == expected
    assert differences(first, "--exclude", "d1/", "--exclude", "noise") == expected[:2] + expected[3:4]
    first.update()
    assert differences(first, status=0) == []
    assert differences(first, "--snapshot", 1) == expected


def test_diff_says_that_it_left_something_out(first):
    (first.tree / "new.o").write_bytes(b"not packed")
    result = run("gca", "diff", first.pack, first.tree, "--exclude", "*.o")
    assert "what is excluded was not compared" in result.out + result.err


def test_diff_passes_neither_a_rotten_pack_nor_what_it_cannot_read(first):
    (first.tree / "d0").chmod(0)
    assert differences(first, status=1, runner=run_unprivileged) == []
    (first.tree / "d0").chmod(0o755)
    first.spoil("noise")
    assert run("gca", "diff", first.pack, first.tree, "--json", status=13).codes() == ["gca-blob-hash"]
