"""bag verify and write, beside openssl dgst; bag create and verify, beside bagit-python."""
import itertools
import os
import random
import shutil

from support import bagit_python, bags, trees
from support.binary import BINARY

from .harness import CORES, Cost, archivist, measure, remove, synced, write_large


def digests(source, batch):
    """MD5 and then SHA-256 of every file, on all cores."""
    return measure("sh", "-ec", 'for kind in md5 sha256; do find "$1" -type f -print0 | '
                   'xargs -0 -P "$2" -n "$3" openssl dgst -$kind >/dev/null; done',
                   "sh", source, CORES, batch)


def unbag(bag):
    """Undoes a bagging in place."""
    if (bag / "bagit.txt").exists():
        payload = (bag / "data").rename(bag.with_name("payload"))
        payload.rename(remove(bag))
    os.sync()
    return bag


def compare_with_bagit_python(table, work, name, most):
    """Both sides have two workers, and make the same bag in place."""
    source = work / "source"
    creating, verifying = f"`bag create --in-place`, {name}", f"`bag verify`, a bag of {name}"
    if not bagit_python.IS_THERE:
        for job in creating, verifying:
            table.add(job, "skipped: bagit-python is absent")
        return
    theirs = [*bagit_python.COMMAND, "--quiet", "--processes", 2]
    table.compare(creating, lambda: archivist("bag", "create", "--in-place", unbag(source), "-j2"),
                  lambda: measure(*theirs, "--sha512", unbag(source)), most)
    table.compare(verifying, lambda: archivist("bag", "verify", "--cached", source, "-j2"),
                  lambda: measure(*theirs, "--validate", source), most)
    unbag(source)


def compare(table, work, name, count, verify_most, python_most):
    source, store = work / "source", work / "store"
    batch = -(-count // CORES) if count < 1000 else 1000

    def write_floor():
        copy = synced('find "$1" -type f -exec cat {} + >"$2"', source, work / "copy")
        (work / "copy").unlink()
        return Cost(1.3 * digests(source, batch).wall + copy.wall)

    table.compare(f"`bag write`, {name}",
                  lambda: synced('"$1" bag write -q "$2" item "$3"', BINARY, remove(store), source),
                  write_floor, 1)
    table.compare(f"`bag verify`, {name}", lambda: archivist("bag", "verify", "--cached", store),
                  lambda: digests(source, batch), verify_most)
    compare_with_bagit_python(table, work, name, python_most)
    remove(source)


def compare_repair(table, work, megabytes):
    """An item of 16 blobs, one of which is spoilt before each run."""
    source, store, copy = work / "blobs", work / "store", work / "copy"
    for number in range(16):
        write_large(source / str(number), 2 * number + 1, megabytes // 16)
    archivist("bag", "write", remove(store), "item", source)
    remove(source)
    shutil.copytree(store, copy)
    bundle = bags.bundles(store)[0]

    def repair():
        with bundle.open("r+b") as spoilt:
            spoilt.seek(1000)
            spoilt.write(b"spoilt")
        return archivist("repair", store, "--from", copy, "--keep", remove(work / "kept"))

    def floor():
        return Cost(archivist("verify", store).wall + synced('cp "$1" "$2"', bundle, work / "one").wall)

    table.compare(f"`repair` of one blob, a store of {megabytes} MB, against `verify` and `cp` of its bundle",
                  repair, floor, 2.5, megabytes=128)
    (work / "one").unlink()
    remove(copy)
    remove(work / "kept")


def compare_bundles(table, work, scale):
    """However the blobs lie in bundles, they must fill the lanes of every core."""
    source, store, megabytes = work / "source", work / "store", 32 * scale
    blobs = [source / str(number) for number in range(16)]
    for number, blob in enumerate(blobs):
        write_large(blob, 2 * number + 1, megabytes)

    for name, counts in {"one bundle": [16], "bundles of 1, 13 and 2": [1, 13, 2],
                         "16 bundles": [1] * 16}.items():
        remove(store)
        rest = iter(blobs)
        for item, count in enumerate(counts):
            archivist("bag", "write", store, f"item{item}", *itertools.islice(rest, count),
                      "--bundle-size", "1000GB")
        archivist("bag", "verify", "--cached", store)  # fills the cache
        for options in [], ["--max-time", "1h", "--state", work / "state"]:
            command = " ".join(["bag verify", *options[:1]])
            table.compare(f"`{command}`, 16 blobs of {megabytes} MB in {name}",
                          lambda: archivist("bag", "verify", "--cached", store, *options),
                          lambda: digests(source, -(-16 // CORES)), 0.45)
        (work / "state").unlink()
    remove(source)


def run(table, work, scale):
    compare_bundles(table, work, scale)

    source, store = work / "source", work / "store"
    for number in range(16):
        write_large(source / str(number), 2 * number + 1, 64 * scale)
    compare(table, work, f"16 files of {64 * scale} MB", 16, 0.55, 1)

    rng, count = random.Random(1), 20_000 * scale
    trees.write(source, {f"{i // 500}/{i}": rng.randbytes(rng.randrange(8000)) for i in range(count)})
    compare(table, work, f"{count:,} small files", count, 1, 0.5)

    compare_repair(table, work, 1000 * scale)

    gigabytes = min(scale, 5)
    write_large(source / "one", 1, 1000 * gigabytes)
    cost = archivist("bag", "write", remove(store), "item", source)
    table.add(f"`bag write`, one file of {gigabytes} GB", f"{cost.wall:.2f} s", cost=cost, megabytes=64)
    table.compare(f"`bag verify`, one blob of {gigabytes} GB",
                  lambda: archivist("bag", "verify", "--cached", store),
                  lambda: measure("openssl", "dgst", "-md5", source / "one"), 1.15, megabytes=64)
