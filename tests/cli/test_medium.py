"""Checks read the medium, and not the page cache."""
import os
import pathlib
import random
import resource
import subprocess
import time

import pytest

from support import bags, files, trees
from support.binary import BINARY, ROOT, run

SHIM = BINARY.parent / "tests/libread_shim.so"
MB = 1 << 20


def bytes_from_devices(*args, **options):
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    result = run(*args, "--json", **options)
    return (resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - before) * 512, result.json


def files_of(path):
    return [path] if path.is_file() else [one for one in path.rglob("*") if one.is_file()]


def drop_from_cache(path):
    for one in files_of(path):
        with one.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def bytes_in_cache(path):
    listing = subprocess.check_output(["fincore", "--bytes", "--noheadings", "--output", "RES",
                                       *files_of(path)])
    return sum(map(int, listing.split()))


@pytest.fixture(scope="module")
def archives(tmp_path_factory, pristine_repo):
    top, rng = tmp_path_factory.mktemp("medium"), random.Random(1)
    content = {f"{i:03}": rng.randbytes(size) for i, size in enumerate(
        [20 * MB + 1, 5, 0, 6 * MB, 2 * MB + 77, *[70_001] * 200, 9 * MB])}
    source = trees.write(top / "source", content)

    drop_from_cache(source)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_inblock
    (source / "000").read_bytes()
    if resource.getrusage(resource.RUSAGE_SELF).ru_inblock == before:
        pytest.skip("the temporary directory is not on a block device")

    run("gca", "pack", source, top / "pack")
    run("bag", "write", top / "store", "item", source, "--bundle-size", "24MB")
    bags.write_zip(top / "small.zip", "bag", bags.bag_files({name: data for name, data in content.items()
                                                             if len(data) < MB}))
    trees.write(top / "bag", bags.bag_files(content))
    files.copy_tree(ROOT / "tests/releases/0.1.0", top / "kept")
    for name in "plc_bundles.json", "000001.jsonl.zst", "000002.jsonl.zst":
        trees.write(top / "repo", {name: (pristine_repo / name).read_bytes()})
    return top


CHECKS = {"store": ["bag", "verify"], "bag": ["bag", "verify"], "small.zip": ["bag", "verify"],
          "pack": ["gca", "verify", "--full"], "repo": ["plc", "verify"],
          "repo/000001.jsonl.zst": ["plc", "verify"],
          "kept/log.car": ["basal", "verify"]}
WAYS = {"direct": {}, "refused": {"LD_PRELOAD": SHIM, "SHIM_DIRECT": "refuse"},
        "ignored": {"LD_PRELOAD": SHIM, "SHIM_DIRECT": "ignore"}}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", CHECKS)
def test_every_byte_comes_from_the_device_and_none_stays_in_the_cache(archives, name, way):
    path = archives / name
    for command in CHECKS[name], ["verify"]:
        size = sum(len(one.read_bytes()) for one in files_of(path))  # which also fills the cache
        read, result = bytes_from_devices(*command, path, env=WAYS[way])
        assert result["from_medium"] and read >= size
        drop_from_cache(path)
        run(*command, path, env=WAYS[way])
        assert bytes_in_cache(path) == 0


@pytest.mark.parametrize("name", CHECKS)
def test_cached_opts_out(archives, name):
    assert bytes_from_devices(*CHECKS[name], archives / name, "--cached")[1]["from_medium"] is False


def test_what_lies_in_memory_is_checked_but_not_called_the_medium(archives):
    log = os.memfd_create("log")
    os.write(log, (archives / "kept/log.car").read_bytes())
    assert run("verify", f"/proc/self/fd/{log}", "--json", pass_fds=[log]).json["from_medium"] is False
    os.close(log)


def test_a_hole_is_on_no_device_and_needs_none(archives, tmp_path):
    bag = trees.write(tmp_path / "bag", bags.bag_files({"sparse": bytes(5 * MB) + b"end"}))
    with open(bag / "data/sparse", "wb") as file:
        file.seek(5 * MB)
        file.write(b"end")
    assert run("verify", bag, "--json").json["from_medium"]


def reads_by_file(log):
    reads = {}
    for path, offset, size in (line.split("\t") for line in log.read_text().splitlines()):
        if size != "1":  # which tests for direct I/O, and is refused
            reads.setdefault(pathlib.Path(path), []).append((int(offset), int(size)))
    return reads


@pytest.mark.parametrize("options", [["-j1"], ["-j2"], ["-j16"]])
@pytest.mark.parametrize("name", ["store", "bag", "small.zip", "pack"])
def test_reads_are_large_and_run_forward(archives, tmp_path, name, options):
    run(*CHECKS[name], archives / name, *options, env={"LD_PRELOAD": SHIM, "SHIM_LOG": tmp_path / "log"})
    large = {path: reads for path, reads in reads_by_file(tmp_path / "log").items()
             if path.stat().st_size > 4 * MB}
    assert large
    for path, reads in large.items():
        # A zip's directory and a bucket's index lie at the end, and are read first.
        data = reads[[offset for offset, _ in reads].index(0):]
        assert [offset for offset, _ in data] == list(range(0, path.stat().st_size, 4 * MB))


@pytest.mark.parametrize("jobs", ["-j1", "-j2", "-j16"])
def test_bundles_that_are_fetched_early_are_not_read_again(archives, tmp_path, jobs):
    run("plc", "verify", archives / "repo", jobs, env={"LD_PRELOAD": SHIM, "SHIM_LOG": tmp_path / "log"})
    offsets = [[offset for offset, _ in reads] for path, reads in reads_by_file(tmp_path / "log").items()
               if path.suffix == ".zst"]
    assert offsets == [[0], [0]]


def test_a_bad_sector_spoils_only_the_file_that_it_is_in(archives):
    bad = (archives / "small.zip").read_bytes().index((archives / "source/100").read_bytes()) + 30_000
    result = run("bag", "verify", archives / "small.zip", "--json", status=1,
                 env={"LD_PRELOAD": SHIM, "SHIM_BAD_BYTE": bad})
    assert [found["message"].split(":")[0] for found in result.findings()] == ["data/100"]


@pytest.mark.parametrize("options", [[], ["--cached"]])
def test_the_rate_is_limited(archives, options):
    began = time.monotonic()
    run("verify", archives / "small.zip", "--limit-rate", "20MB", *options)
    assert time.monotonic() - began >= (archives / "small.zip").stat().st_size / 20e6
