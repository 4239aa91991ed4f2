"""Strikes every write, sync, rename and removal of each writing command, one at a time."""
import contextlib
import dataclasses
import errno
import gzip
import os
import pathlib
import shutil
import signal

import pytest

from support import bags, files, ipfs, plc_data, plc_repo, repairs, trees
from support.binary import BINARY, run
from support.logs import ANN, BOB, Log
from support.plc_directory import Directory
from support.plc_server import static_host
from support.plc_signed import entry, key, line

SHIM = BINARY.parent / "tests/libfault_shim.so"
TREE = {"a": b"first" * 50, "d/b": b"second", "d/e/c": b"third" * 40_000}
LINES = plc_data.tiny(30_200)


@dataclasses.dataclass
class Job:
    """`holds` asserts what must be true at any moment, and `done` what must be true at the end."""
    command: list
    holds: callable
    done: callable
    again: tuple = (0,)  # the statuses of a rerun, which may find the work done
    extracts: bool = False


def exported(repo):
    run("plc", "verify", "-C", repo)
    return run("plc", "export", "-C", repo, "--mempool").data.splitlines()


def plc_job(root, command, least, final):
    def holds():
        held = exported(root / "repo")
        assert len(held) >= least and held == LINES[:len(held)]

    def done():
        shutil.rmtree(root / "repo/.archivist", ignore_errors=True)
        plc_repo.assert_holds(root / "repo", LINES[:final])

    return Job(["plc", *command, "-C", root / "repo"], holds, done)


def plc_sync(root, stack):
    directory = stack.enter_context(Directory(LINES[:20_300]))
    plc_repo.import_lines(root / "repo", LINES[:19_000], directory.url)
    return plc_job(root, ["sync", "--rate", 0], 19_000, 20_300)


def plc_latecomers(root, stack):
    lines = list(plc_data.generate(120))
    early = lines[:50] + lines[51:94] + lines[95:100]
    directory = stack.enter_context(Directory(early))
    directory.clock = plc_data.time_of(lines[-1]) + 5_000
    plc_repo.sync(root / "repo", directory)
    directory.lines, directory.times = lines, [plc_data.time_of(line) for line in lines]

    def holds():
        assert exported(root / "repo") in (early, lines[:100], lines)

    def done():
        plc_repo.assert_holds(root / "repo", lines)
        arrivals = [*early, lines[50], lines[94], *lines[100:]]
        assert plc_repo.by_seq(root / "repo") == dict(enumerate(arrivals, 1))

    return Job(["plc", "sync", "-C", root / "repo", "--rate", 0], holds, done)


def plc_import(root, stack):
    plc_repo.import_lines(root / "repo", LINES[:100])
    (root.parent / "dump").write_bytes(gzip.compress(plc_data.joined(LINES[:300])))
    return plc_job(root, ["fetch", "--from", root.parent / "dump"], 100, 300)


def plc_clone(root, stack):
    host = stack.enter_context(static_host(plc_repo.import_lines(root.parent / "mirror", LINES)))
    plc_repo.import_lines(root / "repo", LINES[:10_100])
    return plc_job(root, ["clone", host.url], 10_000, 30_000)


def plc_rollback(root, stack):
    plc_repo.import_lines(root / "repo", LINES)
    job = plc_job(root, ["rollback", "--to", 1, "--force"], 10_000, 10_000)
    is_an_archive = job.holds

    def holds():
        """Once anything is gone, another writer finishes the rollback and does not undo it."""
        is_an_archive()
        run("plc", "bundle", "-C", root / "repo")
        assert len(exported(root / "repo")) in (10_000, len(LINES))

    job.holds = holds
    return job


def plc_rebuild(root, stack):
    plc_repo.import_lines(root / "repo", LINES[:20_100])
    return plc_job(root, ["rebuild"], 20_100, 20_100)


def plc_audit_new(root, stack):
    first = entry(key(1), [key(1)])
    repo = plc_repo.import_lines(root / "repo", [line(first), line(entry(key(1), [], first, 1, handle="b"))])

    def holds():
        assert run("plc", "resolve", "-C", repo, first["did"]).json["alsoKnownAs"] == ["at://b"]

    def done():
        assert run("plc", "audit", "-C", repo, "--new", "--json").json["earlier"] == 2

    return Job(["plc", "audit", "--new", "-C", repo], holds, done)


def plc_repair(root, stack):
    host = stack.enter_context(static_host(plc_repo.write_plain(root.parent / "mirror", LINES)))
    files.flip(plc_repo.bundle(plc_repo.import_lines(root / "repo", LINES), 2), 5_000)
    job = plc_job(root, ["clone", "--repair", host.url], 0, len(LINES))
    job.holds = lambda: run("plc", "verify", "-C", root / "repo", "--bundles", 3)
    return job


def repair_plc(root, stack):
    copy = plc_repo.import_lines(root.parent / "copy", LINES[:20_100])
    repo = files.copy_tree(copy, root / "repo")
    for name in plc_repo.bundle(repo, 1).name, plc_repo.mempool(repo, 3).name, plc_repo.INDEX, plc_repo.STATE:
        (repo / name).write_bytes((repo / name).read_bytes()[:-20])
    plc_repo.bundle(repo, 2).unlink()
    return repair_job(repo, files.snapshot(copy), copy)


def gca_pack(root, stack):
    def done():
        assert run("gca", "verify", root / "pack", "--full", "--json").json["files"] == len(TREE)

    return Job(["gca", "pack", trees.write(root.parent / "tree", TREE), root / "pack", "--buckets", 2],
               lambda: (root / "pack").exists() and done(), done, again=(0, 1))


def snapshots_job(root, command, before, after):
    """The pack has had TREE with "a" as each of `before`, and is to have those of `after`."""
    pack, tree = root / "pack", root.parent / "tree"
    for data in before.values():
        run("gca", "pack", trees.write(tree, {**TREE, "a": data}), pack, "--update")
    trees.write(tree, {"a": after[max(after)]})

    def held():
        assert run("gca", "verify", pack, "--full", "--json").json["findings"] == []
        return {row["snapshot"]: run("gca", "cat", pack, "a", "--snapshot", row["snapshot"]).data
                for row in run("gca", "log", pack, "--json").rows}

    def holds():
        assert held() in (before, after)

    def done():
        assert held() == after
        assert len(list(pack.glob("snapshots/*"))) == len(after) and not list(pack.glob(".*"))

    return Job(["gca", *command], holds, done)


def gca_update(root, stack):
    return snapshots_job(root, ["pack", root.parent / "tree", root / "pack", "--update"],
                         {1: b"one", 2: b"two"}, {1: b"one", 2: b"two", 3: b"three"})


def gca_prune(root, stack):
    return snapshots_job(root, ["prune", root / "pack", "--keep-last", 2],
                         {1: b"one", 2: b"two", 3: b"three"}, {2: b"two", 3: b"three"})


def extraction(root, command):
    def holds():
        assert {name: data for name, data in files.snapshot(root / "out").items()
                if ".archivist-" not in name}.items() <= TREE.items()

    def done():
        assert files.snapshot(root / "out") == TREE

    return Job([*command, root / "out"], holds, done, extracts=True)


def gca_unpack(root, stack):
    run("gca", "pack", trees.write(root.parent / "tree", TREE), root.parent / "pack")
    return extraction(root, ["gca", "unpack", root.parent / "pack"])


def bag_extract(root, stack):
    bags.add_version(root.parent / "store", "item", TREE)
    return extraction(root, ["bag", "extract", root.parent / "store", "item"])


def bag_holds(store, names, *options):
    run("bag", "verify", store)
    for name in names:
        assert run("bag", "cat", store, "item", name, *options).data == TREE[name]


def bag_write(root, stack):
    store = root / "store"
    run("bag", "write", store, "item", trees.write(root.parent / "old", {"a": TREE["a"]}))
    return Job(["bag", "write", store, "item", trees.write(root.parent / "tree", TREE), "--bundle-size", 1],
               lambda: bag_holds(store, ["a"], "--version", 1), lambda: bag_holds(store, TREE))


def bag_first_write(root, stack):
    return Job(["bag", "write", root / "store", "item", trees.write(root.parent / "tree", TREE)],
               lambda: any(root.glob("store/it/em/*.zip")) and bag_holds(root / "store", TREE),
               lambda: bag_holds(root / "store", TREE))


def bag_delete(root, stack):
    store = root / "store"
    run("bag", "write", store, "item", trees.write(root.parent / "tree", TREE))

    def done():
        bag_holds(store, ["a", "d/e/c"])
        assert not any(b"second" in data for data in files.snapshot(store).values())

    return Job(["bag", "delete", store, "item", 2, "--bundle-size", 1],
               lambda: bag_holds(store, ["a", "d/e/c"]), done)


def bag_is_whole(bag, tree=TREE):
    assert run("bag", "verify", bag, "--json").json["files"] == len(tree)
    assert bag.is_file() or files.snapshot(bag / "data") == tree


def bag_create_as(root, name):
    def done():
        bag_is_whole(root / name)
        assert not list(root.glob("*/.archivist-*")) and not list(root.glob(".archivist-*/*"))

    return Job(["bag", "create", trees.write(root.parent / "tree", TREE), root / name],
               lambda: (root / name).exists() and bag_is_whole(root / name), done, again=(0, 1))


def bag_create_folder(root, stack):
    return bag_create_as(root, "bag")


def bag_create_tar(root, stack):
    return bag_create_as(root, "bag.tar")


def bag_create_zip(root, stack):
    return bag_create_as(root, "bag.zip")


def bag_create_in_place(root, stack):
    tree = {"a": b"first", "data/b": b"second", "bag-info.txt": b"third"}
    bag = trees.write(root / "bag", tree)

    def holds():
        assert set(tree.values()) <= set(files.snapshot(bag).values())
        assert not (bag / "bagit.txt").exists() or bag_is_whole(bag, tree) is None

    def done():
        bag_is_whole(bag, tree)
        assert sorted(os.listdir(bag)) == ["bag-info.txt", "bagit.txt", "data", "manifest-sha512.txt",
                                           "tagmanifest-sha512.txt"]

    return Job(["bag", "create", "--in-place", bag], holds, done, again=(0, 1))


def bag_update_job(root, tree, *options):
    bag = root / "bag"
    run("bag", "create", trees.write(root.parent / "tree", TREE), bag, "--info", "Kept: yes")
    trees.write(bag / "data", tree)

    def holds():
        assert files.snapshot(bag / "data") == tree and b"Kept: yes" in (bag / "bag-info.txt").read_bytes()
        assert tree != TREE or bag_is_whole(bag) is None

    def done():
        bag_is_whole(bag, tree)
        assert b"New: tag" in (bag / "bag-info.txt").read_bytes()
        assert sorted(os.listdir(bag)) == ["bag-info.txt", "bagit.txt", "data", "manifest-md5.txt",
                                           "manifest-sha512.txt", "tagmanifest-md5.txt",
                                           "tagmanifest-sha512.txt"]

    return Job(["bag", "update", bag, "--algorithm", "md5", "--info", "New: tag", *options], holds, done)


def bag_update(root, stack):
    return bag_update_job(root, TREE)


def bag_update_changed(root, stack):
    return bag_update_job(root, {**TREE, "a": b"edited", "new": b"added"}, "--accept-changes")


def log_job(root, command):
    """The command is to add the key "new" to a log that has "old"."""
    log, other = Log(root / "ann", ANN), Log(root.parent / "bob", BOB)
    log.put("old", 1)
    other.put("new", 2)

    def holds():
        assert log.state["old"] == 1

    def done():
        assert log.state == {"old": 1, "new": 2}

    return Job(command(log, other), holds, done)


def basal_sign(root, stack):
    return log_job(root, lambda log, other: ["basal", "sign", log.path, "--key", log.key, "--put", "new", 2])


def basal_attest(root, stack):
    log, other = Log(root / "ann", ANN), Log(root.parent / "bob", BOB)
    log.put("old", 1)

    def holds():
        assert log.state["old"] == 1

    return Job(["basal", "attest", log.path, "--key", log.key, other.path], holds,
               lambda: run("verify", other.path, "--attested", log.path))


def basal_merge(root, stack):
    return log_job(root, lambda log, other: ["basal", "merge", log.path, other.path])


def zzzync_pull(root, stack):
    kubo = stack.enter_context(ipfs.Kubo(ipfs.Network(), BOB))

    def command(log, other):
        run("zzzync", "publish", other.path, "--kubo", kubo.url)
        return ["zzzync", "pull", log.address, log.path, "--kubo", kubo.url]

    return log_job(root, command)


def zzzync_publish(root, stack, earlier=2):
    """A reader finds the old replica or the new one."""
    log = Log(root / "ann", ANN)
    command = ["zzzync", "publish", log.path, "--folder", root / "folder", "--key", log.key]
    for number in range(earlier):
        log.put("old", number)
        run(*command)
    log.put("new", 1)

    def pulled():
        for stale in root.parent.glob("copy.car*"):
            stale.unlink()
        if not any(root.glob("folder/*/*/record")):
            return 0
        return run("zzzync", "pull", log.address, root.parent / "copy.car", "--folder", root / "folder",
                   "--json").json["entries"]

    def holds():
        assert pulled() in (earlier, earlier + 1)

    def done():
        assert pulled() == earlier + 1

    return Job(command, holds, done)


def zzzync_first_publish(root, stack):
    return zzzync_publish(root, stack, earlier=0)


def repair_job(path, original, *copies):
    """Until it is mended each file stays as it was, and then what it held has been kept."""
    damaged = repairs.contents(path)

    def holds():
        now = repairs.contents(path)
        for name in {*damaged, *original} if path.is_dir() else [None]:
            was, right, found = (one if name is None else one.get(name) for one in (damaged, original, now))
            assert found == was or found == right
            assert was in (found, None, *files.snapshot(repairs.keep_of(path)).values())

    def done():
        holds()
        assert repairs.contents(path) == original

    return Job(["repair", path, *(word for copy in copies for word in ("--from", copy))], holds, done)


def repair_basal(root, stack):
    log = Log(root / "ann", ANN)
    log.put("a", 1)
    copy = pathlib.Path(shutil.copy(log.path, root.parent / "copy.car"))
    files.flip(log.path, 300)
    return repair_job(log.path, copy.read_bytes(), copy)


def repair_bag(root, stack):
    content = bags.bag_files(TREE, algorithms=["md5", "sha256"])
    tags = {name: data for name, data in content.items() if "/" not in name}
    content["tagmanifest-md5.txt"] = bags.manifest(tags, "md5")
    bag = trees.write(root / "bag", content)
    files.flip(bag / "data/a", 3)
    files.flip(bag / "manifest-md5.txt", 3)
    shutil.rmtree(bag / "data/d/e")
    return repair_job(bag, content, bags.write_zip(root.parent / "copy.zip", "bag", content))


def repair_store(root, stack):
    copy = root.parent / "copy"
    for number in range(3):
        bags.add_version(copy, "item", {"a": b"version %d" % number})
    store = files.copy_tree(copy, root / "store")
    first, _, newest = bags.bundles(store)
    bags.spoil(first, b"version 0")
    newest.unlink()
    return repair_job(store, files.snapshot(copy), copy)


def repair_gca(root, stack):
    """A blob from its original file, then the manifest from a copy that is damaged there too."""
    tree = trees.write(root.parent / "tree", TREE)
    run("gca", "pack", tree, root / "pack", "--buckets", 2)
    original = files.snapshot(root / "pack")
    files.flip(root / "pack" / "bucket_00.gca", 3)
    copy = files.copy_tree(root / "pack", root.parent / "copy")
    files.flip(root / "pack" / "manifest.jsonl", 200)
    return repair_job(root / "pack", original, copy, tree)


JOBS = [plc_sync, plc_clone, plc_repair, plc_rollback, plc_rebuild, gca_pack, gca_unpack, bag_write,
        bag_first_write, bag_delete, bag_extract, basal_sign, basal_merge, zzzync_pull]
JOBS += [zzzync_publish, zzzync_first_publish]
JOBS += [bag_create_folder, bag_create_tar, bag_create_zip, bag_create_in_place, bag_update,
         bag_update_changed]
JOBS += [plc_audit_new, plc_latecomers, plc_import]
JOBS += [basal_attest]
JOBS += [repair_basal]
JOBS += [repair_gca]
JOBS += [gca_update, gca_prune]
JOBS += [repair_bag, repair_store]
JOBS += [repair_plc]


def is_temporary(path):
    return "/.archivist-" in path or "/unfinished-bag.archivist" in path


def check_order(calls, extracts):
    """Data is synced before a name is given to it, and each name is synced before the next step
    that could rely on it. An extraction syncs once, at the end."""
    unsynced, unnamed = set(), set()  # files; directories with a change in them
    for what, path, target in calls:
        publishes = what == "rename" and not is_temporary(target)
        if (publishes or what == "remove" and not is_temporary(path)) and not extracts:
            assert not unnamed, (what, path)
            assert not {one
                        for one in unsynced if one.startswith(path) or not is_temporary(one)}, (what, path)
        if what == "write" and not path.endswith(" (deleted)"):  # a scratch file never gets a name
            unsynced.add(path)
        elif what == "sync-all":
            unsynced, unnamed = set(), set()
        elif what == "sync":
            unsynced.discard(path)
            unnamed.discard(path)
        elif path in unsynced:
            unsynced = unsynced - {path} | {target} - {""}
        if what == "make" and not is_temporary(path):
            unnamed.add(os.path.dirname(path))
        if publishes:
            unnamed.add(os.path.dirname(target))
    assert not unsynced and not unnamed


@pytest.fixture(params=JOBS, ids=lambda job: job.__name__)
def job(request, tmp_path):
    root = tmp_path / "root"
    root.mkdir()
    with contextlib.ExitStack() as stack:
        job = request.param(root, stack)
        shutil.copytree(root, tmp_path / "before")

        def attempt(**settings):
            shutil.rmtree(root)
            shutil.copytree(tmp_path / "before", root)
            return run(*job.command, "-j1", "--json", status=None,
                       env={"LD_PRELOAD": SHIM, "SHIM_ROOT": root, **settings})

        assert attempt(SHIM_LOG=tmp_path / "log").status == 0
        job.done()
        job.calls = [line.split("\t") for line in (tmp_path / "log").read_text().splitlines()]
        job.attempt = attempt
        yield job


def test_data_is_synced_before_anything_names_it(job):
    assert any(what == "rename" for what, _, _ in job.calls)
    check_order(job.calls, job.extracts)


@pytest.mark.parametrize("calls", [
    "write /.archivist-1, rename /.archivist-1 /a, sync /a, sync /",
    "write /.archivist-1, sync /.archivist-1, rename /.archivist-1 /a",
    "rename /.archivist-1 /a, remove /old, sync /",
    "write /data, rename /.archivist-1 /index, sync /, sync /data",
])
def test_the_order_check_can_fail(calls):
    with pytest.raises(AssertionError):
        check_order([(call.split() + [""])[:3] for call in calls.split(", ")], False)


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EIO, 0], ids=["ENOSPC", "EIO", "kill"])
def test_a_fault_at_each_step(job, fault):
    for number, (what, path, _) in enumerate(job.calls, 1):
        print("call", number, what, path)
        result = job.attempt(SHIM_AT=number, SHIM_FAULT=fault)
        if fault == 0:
            assert result.status == -signal.SIGKILL
        elif not (what == "remove" and is_temporary(path)):
            assert result.status == 1 and os.strerror(fault) in result.out, result
        job.holds()
        assert run(*job.command, status=None).status in job.again
        job.done()
