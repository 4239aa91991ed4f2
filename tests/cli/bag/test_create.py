import fcntl
import hashlib
import os
import pty
import random
import signal
import subprocess

import pytest

from support import files, trees
from support.binary import BINARY, Background, run, run_unprivileged, wait_for

TREE = {"a": b"one", "d/.b": b"two", "d/zero": b"", "data/c": b"three", "bag-info.txt": b"mine",
        "é \U0001f600/" + "n" * 200: b"far", "large": random.Random(1).randbytes(50_001) * 30, "z": b"last"}
FORMS = ["bag", "bag.tar", "bag.tar.gz", "bag.tbz2", "bag.tar.xz", "bag.tar.zst", "bag.ZIP"]
EVERY_WAY = pytest.mark.parametrize("out", ["bag", "bag.tar", "bag.zip", "--in-place"])


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return trees.write(tmp_path / "source", TREE)


def unpacked(path):
    if path.is_dir():
        return path
    (path.parent / "out").mkdir()
    command = ["unzip", "-q", "-^"] if path.suffix.lower() == ".zip" else ["tar", "xf"]
    done = subprocess.run([*command, path], cwd=path.parent / "out", capture_output=True,
                          env={**os.environ, "LC_ALL": "C.UTF-8"})
    assert (done.returncode, done.stderr) == (0, b"")
    top, = (path.parent / "out").iterdir()
    return top


def listed(bag, name):
    lines = (bag / name).read_bytes().decode().split("\n")[:-1]
    return {path: digest for digest, path in (line.split("  ", 1) for line in lines)}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_unpacks_to_the_source_with_true_manifests(source, tmp_path, name):
    os.chmod(source / "a", 0o640)
    os.chmod(source / "d", 0o750)
    for path in "a", "d":
        os.utime(source / path, (0, 1_000_000_000))
    made = run("bag", "create", source, name, "--algorithm", "MD5", "--algorithm", "sha3-256", "--json").json
    size = sum(map(len, TREE.values()))
    assert (made["files"], made["bytes"], made["algorithms"]) == (len(TREE), size, ["md5", "sha3_256"])
    assert made["findings"] == [] == run("bag", "verify", name, "--json").json["findings"]

    bag = unpacked(tmp_path / name)
    assert bag.name == "bag" and files.snapshot(bag / "data") == TREE == files.snapshot(source)
    for path in "a", "d":
        copy = os.stat(bag / "data" / path)
        assert (copy.st_mode, copy.st_mtime) == (os.stat(source / path).st_mode, 1_000_000_000)
    for kind in "md5", "sha3_256":
        assert listed(bag, f"manifest-{kind}.txt") == {
            f"data/{path}": hashlib.new(kind, data).hexdigest() for path, data in TREE.items()}
        assert listed(bag, f"tagmanifest-{kind}.txt") == {
            path: hashlib.new(kind, (bag / path).read_bytes()).hexdigest()
            for path in ("bagit.txt", "bag-info.txt", "manifest-md5.txt", "manifest-sha3_256.txt")}
    assert (bag / "bagit.txt").read_text() == "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
    assert f"Payload-Oxum: {size}.{len(TREE)}\n" in (bag / "bag-info.txt").read_text()


@pytest.mark.parametrize("name", ["bag", "bag.tar", "bag.zip"])
def test_many_files_come_out_the_same_on_any_number_of_threads(tmp_path, name):
    rng = random.Random(2)
    tree = {f"{i % 7}/{i}": rng.randbytes(rng.choice([0, 5, 900_000] if i < 60 else [0, 500]))
            for i in range(400)}
    source = trees.write(tmp_path / "source", tree)
    manifests = []
    for jobs in 1, 5:
        run("bag", "create", source, tmp_path / str(jobs) / name, "-j", jobs)
        bag = unpacked(tmp_path / str(jobs) / name)
        assert files.snapshot(bag / "data") == tree
        run("bag", "verify", bag)
        manifests.append((bag / "manifest-sha512.txt").read_bytes())
    assert manifests[0] == manifests[1]


@EVERY_WAY
def test_each_byte_is_read_once_for_all_digests(source, tmp_path, out):
    run("bag", "create", source, out, "--algorithm", "md5", "--algorithm", "sha256",
        env={"LD_PRELOAD": BINARY.parent / "tests/libread_shim.so", "SHIM_LOG": tmp_path / "log"})
    reads = [line.split("\t") for line in (tmp_path / "log").read_text().splitlines()]
    for name in "a", "large":
        assert sum(int(size) for path, _, size in reads if path == str(source / name)) == len(TREE[name])


@pytest.mark.parametrize("name", ["bag", "bag.tar", "bag.zip"])
def test_an_interrupt_leaves_nothing_behind(source, tmp_path, name):
    with open(source / "d/endless", "wb") as sparse:
        sparse.truncate(1 << 32)
    with Background("bag", "create", source, name) as job:
        wait_for(lambda: any(tmp_path.glob(".archivist-*/*")))
        assert job.finish(signal.SIGINT).status != 0
    assert os.listdir(tmp_path) == ["source"]


def test_a_stream_is_only_the_tar_even_with_json_and_warnings(source, tmp_path):
    (source / "link").symlink_to("a")
    result = run("bag", "create", source, "-", "--json")
    assert len(result.data) % 10240 == 0 and '"skipped"' in result.err
    run("bag", "verify", "-", stdin=result.data)
    bag = unpacked(trees.write(tmp_path, {"stream.tar": result.data}) / "stream.tar")
    assert bag.name == "source" and files.snapshot(bag / "data") == TREE


def test_a_stream_fails_on_a_full_disk_and_is_kept_from_a_terminal(source):
    with open("/dev/full", "wb") as full:
        assert "No space left" in run("bag", "create", source, "-", stdout=full, status=1).err
    leader, follower = pty.openpty()
    assert "terminal" in run("bag", "create", source, "-", stdout=follower, status=2).err
    os.close(leader)
    os.close(follower)


@pytest.mark.parametrize("changed", ["large", "z"], ids=["while it is read", "before its turn"])
def test_a_file_that_changes_leaves_a_stream_that_is_no_bag(source, changed):
    with Background("bag", "create", source, "-") as job:
        start = b""
        while len(start) < 200_000:  # which is within the large file
            start += os.read(job.process.stdout.fileno(), 65536)
        (source / changed).write_bytes(TREE[changed].upper())
        result = job.finish()
    assert result.status == 1 and f"{changed}: the file changed" in result.err
    assert run("bag", "verify", "-", stdin=start + result.data, status=None).status >= 10


def test_in_place_moves_the_very_files_even_those_named_like_a_bags_own(source):
    inode = os.stat(source / "large").st_ino
    os.chmod(source, 0o750)
    assert run("bag", "create", "--in-place", source, "--json").json["algorithms"] == ["sha512"]
    run("bag", "verify", source)
    assert files.snapshot(source / "data") == TREE and os.stat(source / "data/large").st_ino == inode
    assert os.stat(source / "data").st_mode & 0o777 == 0o750


@pytest.mark.parametrize("lost", [None, "bagit.txt"])
def test_a_bag_is_not_bagged_again_in_place_and_a_copy_of_it_warns(source, lost):
    run("bag", "create", "--in-place", source)
    if lost:
        (source / lost).unlink()
    before = files.snapshot(source)
    assert run("bag", "create", "--in-place", source, "--json", status=1).codes() == ["exists"]
    assert files.snapshot(source) == before
    assert run("bag", "create", source, "outer", "--json").codes("warning") == ["bag-nested"]


def test_in_place_puts_all_back_if_something_cannot_be_moved(source):
    os.chmod(source / "d", 0o555)  # moving a directory writes its ".."
    assert "Permission denied" in run_unprivileged("bag", "create", "--in-place", source, status=1).err
    assert files.snapshot(source) == TREE and not (source / "unfinished-bag.archivist").exists()


def test_what_a_killed_run_moved_is_never_overwritten(source):
    trees.write(source, {"unfinished-bag.archivist/data/a": b"the older a"})
    assert run("bag", "create", "--in-place", source, "--json", status=1).codes() == ["exists"]
    assert files.snapshot(source) == {**TREE, "unfinished-bag.archivist/data/a": b"the older a"}


def test_links_and_pipes_are_left_out_of_a_copy_and_stop_a_bagging_in_place(source, tmp_path):
    (source / "link").symlink_to("/etc/passwd")
    os.mkfifo(source / "d/pipe")
    assert run("bag", "create", source, "bag", "--json").codes("warning") == ["skipped"] * 2
    assert set(trees.describe(source)) - set(trees.describe(tmp_path / "bag/data")) == {"link", "d/pipe"}
    assert run("bag", "create", "--in-place", source, "--json", status=1).codes() == ["skipped"] * 2
    assert files.snapshot(source) == TREE


@EVERY_WAY
def test_odd_names_and_empty_directories_are_kept(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    spelled = {"new\nline": "new%0Aline", "Icon\r": "Icon%0D", "100%": "100%", "a%20b": "a%20b",
               "%0a%25": "%250a%2525", " space ": " space ", "\u00e9": "\u00e9", "e\u0301": "e\u0301",
               "\x01": "\x01", "*star": "*star", "back\\slash": "back\\slash", "x" * 255: "x" * 255}
    tree = {name: name.encode() for name in spelled}
    source = trees.write(tmp_path / "source", tree)
    (source / "hollow").mkdir()
    warnings = run("bag", "create", source, out, "--json").findings("warning")
    assert {os.path.basename(one["path"]) for one in warnings} == {"%0a%25", " space ", "\u00e9", "hollow"}
    made = source if out == "--in-place" else tmp_path / out
    assert run("bag", "verify", made, "--json").json["files"] == len(tree)
    run("bag", "extract", made, "restored")
    assert files.snapshot(tmp_path / "restored") == tree
    bag = unpacked(made)
    assert files.snapshot(bag / "data") == tree and (bag / "data/hollow").is_dir()
    assert set(listed(bag, "manifest-sha512.txt")) == {"data/" + name for name in spelled.values()}


@EVERY_WAY
def test_all_that_cannot_be_bagged_is_named_and_nothing_is_made(source, tmp_path, out):
    trees.write(source, {os.fsdecode(b"caf\xe9"): b""})
    for path in "a", "z", "d":
        os.chmod(source / path, 0)
    result = run_unprivileged("bag", "create", source, out, "--json", status=1)
    assert sorted(result.codes()) == ["io-error"] * 3 + ["skipped"] and not result.findings("warning")
    assert os.listdir(tmp_path) == ["source"] and not (source / "bagit.txt").exists()


@pytest.mark.parametrize("name", ["bag", "bag.zip", "d/bag.tar"])
def test_a_bag_inside_its_source_does_not_hold_itself(source, name):
    run("bag", "create", source, source / name)
    assert files.snapshot(unpacked(source / name) / "data") == TREE


def test_a_stream_into_its_source_does_not_hold_itself(source):
    with open(source / "bag.tar", "wb") as out:
        run("bag", "create", source, "-", stdout=out)
    assert files.snapshot(unpacked(source / "bag.tar") / "data") == TREE


def test_nothing_is_overwritten_but_an_empty_directory(source, tmp_path):
    trees.write(tmp_path, {"full/x": b"x", "file": b"x", "old.zip": b"x", "old.tar/x": b"x"})
    (tmp_path / "dangling").symlink_to("nowhere")
    before = files.snapshot(tmp_path)
    for name in "full", "file", "file/", "old.zip", "old.tar", "dangling":
        assert run("bag", "create", source, name, "--json", status=1).codes() == ["exists"]
    assert files.snapshot(tmp_path) == before
    (tmp_path / "empty").mkdir()
    run("bag", "create", source, "empty")
    run("bag", "verify", "empty")


@EVERY_WAY
def test_an_empty_source_makes_a_valid_bag_with_a_warning(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "source").mkdir()
    assert run("bag", "create", "source", out, "--json").codes("warning") == ["skipped"]
    run("bag", "verify", "source" if out == "--in-place" else out)


def test_tags_and_excludes(source, tmp_path):
    run("bag", "create", source, "bag", "--exclude", "d", "--exclude", "l*", "--info", "Who :ann",
        "--info", "Who: bob: b", "--info", "About: two\r\n\r\nlines", "--info", "bagging-date: 1999-12-31",
        "--info", "Bag-Software-Agent:")
    assert (tmp_path / "bag/bag-info.txt").read_text() == (
        "bagging-date: 1999-12-31\nBag-Size: 19 bytes\nPayload-Oxum: 19.5\n"
        "Who: ann\nWho: bob: b\nAbout: two\n  lines\n")
    run("bag", "verify", "bag")


@pytest.mark.parametrize("args", [
    [], [""], ["source"], ["bag.7z"], ["bag", "--in-place"], ["--in-place", "--exclude", "a"],
    ["bag", "--algorithm", "crc32"], ["bag", "--info", "no colon"], ["bag", "--info", ": no label"],
    ["bag", "--info", "Payload-Oxum: 1.1"], ["bag", "--info", b"Latin: \xe9"], ["bag", "--info", "a\nb: c"],
], ids=repr)
def test_a_mistake_in_the_command_changes_nothing(source, tmp_path, args):
    run("bag", "create", "source", *args, status=2)
    assert os.listdir(tmp_path) == ["source"] and files.snapshot(source) == TREE


def test_a_second_writer_is_turned_away(source):
    held = os.open(source, os.O_RDONLY)
    fcntl.flock(held, fcntl.LOCK_EX)
    run("bag", "create", "--in-place", source, status=75)
    os.close(held)
