"""Each format's verify from the medium, beside dd and its own time from the cache."""
import random

from support import bags, trees

from .generated import GeneratedDirectory
from .harness import Cost, archivist, measure, remove, write_large


def direct_read(path):
    return measure("find", path, "-type", "f", "-exec", "dd", "if={}", "of=/dev/null", "iflag=direct",
                   "bs=4M", "status=none", ";")


def compare(table, name, path):
    def floor():
        archivist("verify", "--cached", path)
        return Cost(max(archivist("verify", "--cached", path).wall, direct_read(path).wall))

    table.compare(f"`verify` from the medium, {name}", lambda: archivist("verify", path), floor, 1.15,
                  megabytes=128)


def run(table, work, scale):
    source, count = work / "source", 128 * scale
    for number in range(count):
        write_large(source / str(number), 2 * number + 1, 32)
    size = f"{count * 32 / 1000:.0f} GB"

    archivist("bag", "write", work / "store", "item", source)
    compare(table, f"a store of {size} in 32 MB blobs", work / "store")
    remove(work / "store")
    archivist("gca", "pack", source, work / "pack")
    compare(table, f"a pack of {size} in 32 MB files", work / "pack")
    remove(work / "pack")
    archivist("bag", "create", source, work / "bag.tar")
    compare(table, f"a bag of {size} in a tar, in 32 MB files", work / "bag.tar")
    (work / "bag.tar").unlink()
    archivist("bag", "create", "--in-place", source)
    compare(table, f"a bag of {size} in a folder, in 32 MB files", source)
    remove(source)

    if scale == 1:  # ten times this would be twice the real directory
        with GeneratedDirectory(20_000_000, signed_one_in=499) as directory:
            directory.sync(work / "plc")
        compare(table, f"a PLC archive of {size}", work / "plc")

    rng, state, count = random.Random(1), work / "state", 20_000 * scale
    for i in range(count):
        trees.write(work / f"bags/{i // 500}/{i}", bags.bag_files({"a": rng.randbytes(2000)}))
    night = "verify", "--recursive", work / "bags", "--state", state, "--older-than", "90d"
    archivist(*night)
    table.compare(f"A night with nothing due, {count:,} bags", lambda: archivist(*night),
                  lambda: measure("sh", "-c", 'find "$1" -ls >/dev/null', "sh", work / "bags"), 2,
                  megabytes=256)
