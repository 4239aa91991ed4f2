"""plc sync, verify and status."""
import json
import shutil

from support import plc_data, plc_repo
from support.plc_directory import Directory

from .harness import CORES, HELPERS, Cost, archivist, measure, remove, synced


def floor(*args, cores=1):
    seconds = float(measure(HELPERS / "plc_floor", *args).out)
    return Cost(wall=seconds / cores, cpu=seconds)


def mend_one_bundle(table, work, repo):
    path, copy = plc_repo.bundle(repo, 2), shutil.copytree(repo, work / "copy")

    def mend():
        path.write_bytes(path.read_bytes()[:100_000])
        return archivist("repair", repo, "--from", copy, "--keep", remove(work / "kept"))

    def verify_and_copy():
        return Cost(archivist("verify", repo).wall + synced('cp "$1" "$2"', path, work / "file").wall)

    table.compare(f"`repair`, one of {len(plc_repo.read_index(repo)['bundles'])} PLC bundles", mend,
                  verify_and_copy, 2.5, megabytes=64)


def run(table, work, scale):
    count = 300_000 * scale
    lines = list(plc_data.generate(count))
    repo, dump = work / "repo", work / "dump.jsonl"
    with dump.open("wb") as out:
        out.writelines(line + b"\n" for line in lines)

    with Directory(lines) as directory:
        table.compare(f"`plc sync`, {count:,} operations",
                      lambda: archivist("plc", "sync", "-C", remove(repo), "--origin",
                                        directory.url, "--rate", 0),
                      lambda: floor("seal", dump), 1.5, megabytes=64, clock="cpu")
    assert json.loads(archivist("plc", "status", "-C", repo, "--json").out)["operations"] == count
    table.compare(f"`plc verify`, {count:,} operations",
                  lambda: archivist("plc", "verify", "--cached", "-C", repo),
                  lambda: floor("verify", *repo.glob("*.zst"), cores=CORES), 1.3, megabytes=64)

    mend_one_bundle(table, work, repo)

    bundles = 10_000 * scale
    with Directory(lines[:plc_data.BUNDLE]) as directory:
        plc_repo.write_long_index(work / "long", directory.lines, directory.url, bundles)
        table.within(f"`plc sync`, caught up, {bundles:,} bundles",
                     lambda: archivist("plc", "sync", "-C", work / "long", "--rate", 0),
                     seconds=0.5 * scale)
    table.within(f"`plc status`, {bundles:,} bundles",
                 lambda: archivist("plc", "status", "-C", work / "long"), seconds=0.5 * scale)
