"""gca pack and unpack, beside tar with zstd."""
import os
import resource
import shutil

from support import trees
from support.binary import BINARY

from .gca_update import compare_updates
from .harness import archivist, measure, remove, synced, write_large


def compare(table, work, name, source, most):
    pack, tar, out = work / "pack", work / "tar", work / "out"
    table.compare(f"`gca pack`, {name}",
                  lambda: synced('"$1" gca pack -q "$2" "$3"', BINARY, source, remove(pack)),
                  lambda: synced('mkdir "$2"; tar -C "$1" -c . | zstd -q -3 -T0 -o "$2/t.zst"',
                                 source, remove(tar)), most, megabytes=256)
    table.compare(f"`gca unpack`, {name}",
                  lambda: synced('"$1" gca unpack -q "$2" "$3"', BINARY, pack, remove(out)),
                  lambda: synced('mkdir "$2"; tar -I zstd -C "$2" -xf "$1/t.zst"', tar, remove(out)),
                  most, megabytes=256)


def size(paths):
    return sum(path.stat().st_size for path in paths if path.is_file() and not path.is_symlink())


def compare_sizes(table, work, source):
    plain, solid = size((work / "pack").iterdir()), size((work / "tar").iterdir())
    archivist("gca", "pack", source, remove(work / "pack"), "--dictionary")
    buckets, whole = size((work / "pack").glob("*.gca")), size((work / "pack").iterdir())
    each = int(measure("sh", "-c", 'find "$1" -type f -print0 | xargs -0 zstd -19 -qc | wc -c',
                       "sh", source).out)
    table.add("Buckets alone with `--dictionary`, against `zstd -19` of each file",
              f"{buckets / 1e6:.1f} MB", f"{each / 1e6:.1f} MB", f"{buckets / each:.2f}", "≤ 1",
              buckets <= each)
    table.add("That pack whole, with its manifest", f"{whole / 1e6:.1f} MB", f"{each / 1e6:.1f} MB",
              f"{whole / each:.2f}")
    table.add("The whole pack by default, against solid tar with zstd", f"{plain / 1e6:.1f} MB",
              f"{solid / 1e6:.1f} MB", f"{plain / solid:.2f}")


def check_memory(table, work, name, source):
    def few_descriptors():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))

    for job, paths in ("pack", (source, work / "pack")), ("unpack", (work / "pack", work / "out")):
        cost = archivist("gca", job, paths[0], remove(paths[1]), preexec_fn=few_descriptors)
        table.add(f"`gca {job}`, {name}, 256 descriptors", f"{cost.wall:.1f} s", cost=cost,
                  megabytes=256)
    remove(source)


def compare_repair(table, work, name):
    """One byte of the first blob is changed before each run."""
    pack, copy, bucket = work / "pack", work / "copy", work / "pack" / "bucket_00.gca"
    shutil.copytree(pack, remove(copy))

    def repair():
        with bucket.open("r+b") as out:
            out.write(b"X")
        remove(work / "pack.damaged")
        return archivist("repair", pack, "--from", copy)

    table.compare(f"`repair` of one blob, {name}, against `verify` and `cp` of its bucket", repair,
                  lambda: synced('"$1" verify -q "$2"; mkdir "$4"; cp --reflink=never "$3" "$4"',
                                 BINARY, pack, bucket, remove(work / "out")), 2.5, megabytes=256)
    remove(copy)
    remove(work / "pack.damaged")


def run(table, work, scale):
    source = work / "source"
    for copy in range(scale):
        shutil.copytree("/usr/include", source / str(copy), symlinks=True)
    for path in source.rglob("*") if scale > 1 else []:
        if path.is_file() and not path.is_symlink():
            with path.open("ab") as out:
                out.write(os.fsencode(path))  # or the copies would be stored only once
    count = sum(path.is_file() for path in source.rglob("*"))
    compare(table, work, f"{count:,} headers, {size(source.rglob('*')) / 1e6:,.0f} MB", source, 1)
    if scale == 1:
        compare_sizes(table, work, source)
    compare_updates(table, work, source, scale)

    remove(source)
    for seed in range(4):
        write_large(source / str(seed), seed, 250 * scale)
    compare(table, work, f"4 files, {scale} GB", source, 1.25)
    compare_repair(table, work, f"a pack of {scale} GB")

    if scale > 1:
        write_large(remove(source) / "one", 0, 5_000)
        check_memory(table, work, "one file of 5 GB", source)
        trees.write(source, {f"{i // 1000}/{i}.txt": b"%d" % i for i in range(500_000)})
        check_memory(table, work, "500,000 files", source)
