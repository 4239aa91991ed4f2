"""Every threaded path, on more threads than most machines have cores. CI also runs this under TSan."""
import concurrent.futures
import json
import random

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


def test_no_bag_is_read_in_place_of_another(tmp_path):
    for number in range(8):
        trees.write(tmp_path / str(number), bags.bag_files({str(i): b"%d" % number for i in range(600)}))
    assert run("verify", "--recursive", tmp_path, "--cached", "--json", *THREADS).findings() == []


def test_basal(tmp_path):
    log = Log(tmp_path, ANN)
    log.fill(1_500)
    assert run("verify", log.path, "--json", *THREADS).json["paths"][0]["entries"] == 1_500
