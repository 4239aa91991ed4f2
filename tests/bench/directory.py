"""The life of a mirror, each job once, on a million operations times the scale. The real directory
is scale 100. Only the archive is on disk."""
import json

from .generated import GeneratedDirectory
from .harness import archivist, remove
from .mirror import serve, serving

MEGABYTES = 512
SIGNED_ONE_IN = 499  # to sign them all would take longer than all the jobs
NEW_OPERATIONS = 1000


def add_row(table, job, cost, stored=None):
    figures = f"{cost.wall:.2f} s, {cost.cpu:.2f} s CPU"
    if stored:
        size = sum(path.stat().st_size for path in stored.iterdir() if path.is_file())
        figures += f", {size / 1e6:,.0f} MB on disk"
    table.add(job, figures, cost=cost, megabytes=MEGABYTES)


def expect(cost, **figures):
    result = json.loads(cost.out)
    assert {key: result[key] for key in figures} == figures, result
    return cost


def mirror(table, work, directory):
    repo, count = work / "repo", directory.count
    name = f"{count:,} operations"

    def plc(*args):
        return archivist("plc", *args, "-C", repo)

    add_row(table, f"`plc sync`, {name}", directory.sync(repo), repo)
    add_row(table, f"`plc verify`, {name}", expect(plc("verify", "--json"), operations=count))
    dids = directory.valid_dids(100_000)
    add_row(table, f"DID index, {name}", plc("resolve", dids[0]), repo / ".archivist")
    add_row(table, f"`plc resolve`, {name}", expect(plc("resolve", dids[1]), id=dids[1]))
    serve(table, work, repo, dids, f"before an audit, {name}", 5_000, seconds=10)
    with serving(repo) as (_, url):
        add_row(table, f"`plc compare` with a mirror, {name}", plc("compare", url))
    add_row(table, f"`plc compare --directory`, {name}",
            plc("compare", "--directory", directory.url, "--rate", 0))
    directory.count += NEW_OPERATIONS
    add_row(table, f"`plc sync`, {NEW_OPERATIONS:,} more than {name}", directory.sync(repo))
    remove(repo)


def audit(table, work, directory):
    repo, count = work / "signed", directory.count
    name = f"{count:,} signed operations"
    options = "--temp-dir", work, "--json"

    directory.sync(repo)
    cost = archivist("plc", "audit", "--new", "-C", repo, *options)
    add_row(table, f"`plc audit --new`, {name}", expect(cost, operations=count), repo / ".archivist")
    add_row(table, f"`plc sync --audit`, caught up, {name}", directory.sync(repo, "--audit", *options))
    directory.count += NEW_OPERATIONS
    add_row(table, f"`plc sync --audit`, {NEW_OPERATIONS:,} more than {name}",
            expect(directory.sync(repo, "--audit", *options), fetched=NEW_OPERATIONS))
    serve(table, work, repo, directory.valid_dids(100_000), f"after an audit, {name}", 10_000, seconds=10)


def run(table, work, scale):
    with GeneratedDirectory(1_000_000 * scale, SIGNED_ONE_IN) as directory:
        mirror(table, work, directory)
    with GeneratedDirectory(100_000 * scale) as directory:
        audit(table, work, directory)
