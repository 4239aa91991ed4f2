"""gca pack, and what comes back out of it."""
import os
import random
import resource

import pytest

from support import gca_pack, trees
from support.binary import run, run_unprivileged
from support.busy import busy
from support.files import snapshot


def pack(source, *args, **options):
    return run("gca", "pack", source, source.parent / "pack", "--json", *args, **options)


def round_trip(source, *args):
    pack(source, *args)
    run("gca", "verify", source.parent / "pack", "--full")
    run("gca", "unpack", source.parent / "pack", source.parent / "restored")
    assert trees.describe(source.parent / "restored") == trees.describe(source)
    return source.parent / "pack"


@pytest.mark.parametrize("seed, args", enumerate([
    [], ["--buckets", 5], ["--codec", "zlib"], ["--codec", "raw"], ["--level", 12], ["-j", 1]]))
def test_random_trees_come_back_whole_and_any_reader_can_decode_them(tmp_path, seed, args):
    source = trees.make_random(tmp_path / "source", seed)
    packed = round_trip(source, *args)
    assert {found["rel"]: gca_pack.read(packed, found)[1]
            for found in gca_pack.records(packed) if "rel" in found} == snapshot(source)
    assert len(list(packed.glob("*.gca"))) == (5 if "--buckets" in args else 1)


def test_large_files_are_one_frame_or_stored_and_the_same_for_any_jobs(tmp_path):
    rng = random.Random(1)
    text = trees.prose(rng, 1_000_000)
    source = trees.write(trees.make_random(tmp_path / "source", 1), {
        "text": text * 20, "again": text * 20, "noise": rng.randbytes(5_000_000), "tiny": b"x"})
    packed = round_trip(source, "-j", 1)
    assert [gca_pack.read(packed, gca_pack.record(packed, name))[0]
            for name in ("text", "noise", "tiny")] == [gca_pack.ZSTD, gca_pack.RAW, gca_pack.RAW]
    run("gca", "pack", source, tmp_path / "other", "-j", 7)
    assert snapshot(tmp_path / "other") == snapshot(packed)


def test_identical_files_are_stored_once(tmp_path):
    data = random.Random(1).randbytes(100_000)
    result = pack(trees.write(tmp_path / "source", {"a": data, "b/c": data, "d": data})).json
    assert (result["files"], result["duplicates"]) == (3, 2)
    assert result["bucket_bytes"] < 101_000


def test_a_file_named_like_a_resource_is_not_indexed_as_one(tmp_path):
    packed = round_trip(trees.write(tmp_path / "source", {"__res__/num_dict_v1": b"mine"}))
    entry, = gca_pack.index_of((packed / "bucket_00.gca").read_bytes())
    assert entry["rel"] == "./__res__/num_dict_v1"


def test_a_dictionary_shrinks_small_files_and_stops_readers_that_lack_it(tmp_path):
    rng = random.Random(1)
    notice = trees.prose(rng, 1_500)
    source = trees.write(tmp_path / "source", {f"{i}": notice + b"%d" % i for i in range(400)})
    packed = round_trip(source, "--dictionary")
    plain = run("gca", "pack", source, tmp_path / "plain", "--json").json["bucket_bytes"]
    assert (packed / "bucket_00.gca").stat().st_size < plain / 2
    assert isinstance(gca_pack.records(packed)[0]["in_size"], str)


def test_an_empty_tree_is_a_pack(tmp_path):
    (tmp_path / "source").mkdir()
    round_trip(tmp_path / "source")


def test_out_is_never_overwritten_nor_packed_into_itself(tmp_path):
    source = trees.write(tmp_path / "source", {"a": b"a"})
    assert run("gca", "pack", source, source / "out", "--json").json["files"] == 1
    before = snapshot(tmp_path)
    assert run("gca", "pack", source, source / "out", "--json", status=1).codes() == ["exists"]
    run("gca", "pack", tmp_path / "absent", tmp_path / "out", status=2)
    assert (snapshot(tmp_path), os.listdir(tmp_path)) == (before, ["source"])


@pytest.mark.parametrize("glob, left", [
    ("*.o", {"src/b.c", "o"}), ("src", {"a.o", "o"}), ("src/*.o", {"a.o", "src/b.c", "o"}),
    ("/*.o", {"src/b.o", "src/b.c", "o"}), ("o/", {"a.o", "src/b.o", "src/b.c", "o"})])
def test_exclude(tmp_path, glob, left):
    pack(trees.write(tmp_path / "source", dict.fromkeys(["a.o", "src/b.o", "src/b.c", "o"], b"")),
         "--exclude", glob)
    listed = run("gca", "ls", tmp_path / "pack", "--json").rows
    assert {row["path"] for row in listed if row["type"] == "file"} == left


def test_a_pipe_is_a_warning_and_what_cannot_be_read_a_failure(tmp_path):
    source = trees.write(tmp_path / "source", {"good": b"g", "secret": b"s", "closed/x": b"x"})
    os.mkfifo(source / "pipe")
    (source / "secret").chmod(0)
    (source / "closed").chmod(0)
    result = run_unprivileged("gca", "pack", source, tmp_path / "pack", "--json", status=1)
    (source / "closed").chmod(0o700)
    assert {os.path.basename(found["path"]) for found in result.findings()} == {"secret", "closed"}
    assert result.codes("warning") == ["skipped"]
    assert run("gca", "cat", tmp_path / "pack", "good").data == b"g"
    told = run("gca", "unpack", tmp_path / "pack", tmp_path / "out", "--json").json["findings"]
    assert [(found["code"], found["message"].split()[0]) for found in told] == [
        ("gca-not-packed", "secret"), ("gca-not-packed", "closed")]


def test_a_log_that_grows_is_stored_as_it_was_when_opened(tmp_path):
    source = trees.write(tmp_path / "source", {"log": random.Random(1).randbytes(30_000_000)})
    with busy(source / "log"):
        result = pack(source, "--codec", "zlib")
    assert result.codes("warning") == ["source-grew"]
    stored = run("gca", "cat", tmp_path / "pack", "log").data
    assert len(stored) >= 30_000_000 and (source / "log").read_bytes().startswith(stored)


@pytest.mark.parametrize("grows", [False, True])
def test_a_file_that_changes_while_it_is_read_is_named_and_left_out(tmp_path, grows):
    source = trees.write(tmp_path / "source", {"busy": random.Random(1).randbytes(30_000_000),
                                               "quiet": b"q"})
    with busy(source / "busy", grows=grows, rewrites=True):
        result = pack(source, "--codec", "zlib", status=1)
    assert result.codes() == ["source-changed"]
    run("gca", "verify", tmp_path / "pack", "--full")
    run("gca", "unpack", tmp_path / "pack", tmp_path / "restored")
    assert snapshot(tmp_path / "restored") == {"quiet": b"q"}


def test_depth_and_many_buckets_need_few_descriptors(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))

    source = trees.write(tmp_path / "source", {"d/" * i + "f": b"%d" % i for i in range(100)})
    pack(source, "--buckets", 100, "-j", 2, preexec_fn=limit)
    run("gca", "unpack", tmp_path / "pack", tmp_path / "restored", "-j", 2, preexec_fn=limit)
    assert trees.describe(tmp_path / "restored") == trees.describe(source)


@pytest.mark.parametrize("glob, kept", [("**/*.o", "d/e d/f/e"), ("d/**/e", "d/f/g/x.o y.o"),
                                        ("d/**", "y.o")])
def test_two_stars_stand_for_any_directories(tmp_path, glob, kept):
    source = trees.write(tmp_path / "in", dict.fromkeys(["y.o", "d/f/g/x.o", "d/e", "d/f/e"], b""))
    run("gca", "pack", source, tmp_path / "pack", "--exclude", glob)
    rows = run("gca", "ls", tmp_path / "pack", "--json").rows
    assert [row["path"] for row in rows if row["type"] == "file"] == kept.split()
