"""Every threaded path, on more threads than most machines have cores. CI also runs this under TSan."""
import concurrent.futures
import itertools
import json
import random
import subprocess

from support import bags, files, plc_data, plc_repo, trees
from support.binary import run
from support.logs import ANN, Log
from support.plc_server import get, serving

THREADS = "-j", 6


def tree(root):
    rng = random.Random(1)
    return trees.write(root, {str(i): rng.randbytes(size) for i, size in enumerate(
        [9_000_000, 5_000_000, *range(0, 300_000, 1_000)])})


def test_plc(repo, lines, tmp_path):
    did = json.loads(lines[0])["did"]
    with serving(repo, "--unchecked", *THREADS) as url, concurrent.futures.ThreadPoolExecutor(6) as pool:
        writing = pool.submit(plc_repo.import_lines, repo, plc_data.generate(
            10_000, seed=2, start=plc_data.time_of(lines[-1]) + 1))
        while not writing.done():
            paths = [f"/{did}", "/status", "/op/1:0", "/export?count=5", "/mempool"] * 3
            assert set(pool.map(lambda path: get(url + path)[0], paths)) == {200}
        run("plc", "clone", url, "-C", tmp_path / "copy", *THREADS)
    assert run("verify", tmp_path / "copy", "--json", *THREADS).json["paths"][0]["bundles"] == 3
    assert run("plc", "export", "-C", repo, *THREADS).data.splitlines()[:len(lines)] == lines
    assert run("plc", "audit", "-C", repo, "--shard", "1/9", *THREADS, status=13).err == run(
        "plc", "audit", "-C", repo, "--shard", "1/9", "-j1", status=13).err


def test_gca(tmp_path):
    run("gca", "pack", tree(tmp_path / "in"), tmp_path / "pack", *THREADS)
    run("verify", tmp_path / "pack", *THREADS)
    run("verify", tmp_path / "pack", "--cached", *THREADS)
    run("gca", "unpack", tmp_path / "pack", tmp_path / "out", *THREADS)
    assert files.snapshot(tmp_path / "out") == files.snapshot(tmp_path / "in")


def test_bag(tmp_path):
    store = tmp_path / "store"
    run("bag", "write", store, "item", tree(tmp_path / "in"), "--bundle-size", "20MB", *THREADS)
    run("bag", "extract", store, "item", tmp_path / "out", *THREADS)
    run("bag", "delete", store, "item", 2, *THREADS)
    run("verify", store, *THREADS)
    run("verify", store, "--cached", *THREADS)
    run("bag", "verify", store, "--sequential", *THREADS)
    assert files.snapshot(tmp_path / "out") == files.snapshot(tmp_path / "in")


def test_bag_store(tmp_path):
    rng, store = random.Random(1), tmp_path / "store"
    trees.write(tmp_path / "in", {str(i): rng.randbytes(1 << 20) for i in range(24)})
    run("bag", "write", store, "item", tmp_path / "in", "--bundle-size", "1MB")
    assert run("bag", "verify", store, "--json", *THREADS).json["bundles"] >= 24


def test_long_files_of_unlike_bags_share_the_lanes(tmp_path):
    rng, top = random.Random(1), tmp_path / "top"
    for number, count in enumerate([1, 19, 0, 2, 3]):
        content = {str(i): rng.randbytes(rng.choice([1 << 20, 1_300_000])) for i in range(count)}
        bag = trees.write(top / f"bag{number}", {**content, "small": b"x"})
        run("bag", "write", top / "store", f"item{number}", bag)
        run("bag", "create", "--in-place", bag, "--algorithm", "md5", "--algorithm", "sha512", *THREADS)
        subprocess.run(["sha512sum", "--quiet", "--check", "manifest-sha512.txt"], cwd=bag, check=True)
    files.flip(top / "bag3/data/1", 1000)
    files.flip(bags.bundles(top / "store", "item1")[0], 10_000_000)

    alone = run("verify", "--recursive", top, "--sequential", "--json", status=13).findings()
    assert len(alone) == 2
    for jobs, options in itertools.product([1, 2, 6], [[], ["--cached"]]):
        assert run("verify", "--recursive", top, "--json", "-j", jobs, *options, "--max-time", "1h",
                   "--state", tmp_path / "state", status=13).findings() == alone


def test_no_bag_is_read_in_place_of_another(tmp_path):
    for number in range(8):
        trees.write(tmp_path / str(number), bags.bag_files({str(i): b"%d" % number for i in range(600)}))
    assert run("verify", "--recursive", tmp_path, "--cached", "--json", *THREADS).findings() == []


def test_basal(tmp_path):
    log = Log(tmp_path, ANN)
    log.fill(1_500)
    assert run("verify", log.path, "--json", *THREADS).json["paths"][0]["entries"] == 1_500
