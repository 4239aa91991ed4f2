"""Times commands, and prints each figure beside its baseline and its target."""
import dataclasses
import os
import random
import shutil
import statistics
import subprocess
import tempfile
import time

from support import trees
from support.binary import BINARY, environment

CORES = len(os.sched_getaffinity(0))
HELPERS = BINARY.parent / "tests"


@dataclasses.dataclass
class Cost:
    wall: float
    cpu: float = 0
    megabytes: float = 0
    out: str = ""


def measure(*command, refuses=False, **options):
    """Runs a command, which must succeed unless it `refuses`. GNU time stands between, because a
    child of this large process would inherit its peak memory."""
    with tempfile.NamedTemporaryFile("r") as usage:
        start = time.perf_counter()
        done = subprocess.run(["/usr/bin/time", "-o", usage.name, "-f", "%U %S %M",
                               *map(str, command)], stdout=subprocess.PIPE,
                              env=environment(), text=True, **options)
        wall = time.perf_counter() - start
        assert (done.returncode != 0) == refuses, command
        user, system, kilobytes = map(float, usage.read().split()[-3:])
    return Cost(wall, user + system, kilobytes * 1024 / 1e6, done.stdout)


def archivist(*args, **options):
    return measure(BINARY, *args, "--quiet", **options)


def signature_floor(count):
    """The time for libsecp256k1 alone to verify so many signatures on all cores."""
    return Cost(count / CORES / float(measure(HELPERS / "signature_floor").out))


def synced(script, *args):
    return measure("sh", "-ec", script + "; sync", "sh", *args)


def write_large(path, seed, megabytes):
    """Text from an even seed, and noise from an odd one. No stretch repeats within zstd's reach."""
    rng = random.Random(seed)
    block = rng.randbytes(16_000_000) if seed % 2 else trees.prose(rng, 16_000_000)
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as out:
        for done in range(0, megabytes, 16):
            out.write(block[:(megabytes - done) * 1_000_000])


def remove(path):
    """Leaves no deletion or dirty page for the next run to pay for."""
    shutil.rmtree(path, ignore_errors=True)
    os.sync()
    return path


class Table:
    def __init__(self, runs):
        self.runs = runs
        self.missed = 0
        self.row("Job", "archivist", "Baseline", "Ratio", "Target", "Peak memory", "Met")
        self.row(*["---"] * 7)

    def row(self, *cells):
        print("| " + " | ".join(cells) + " |", flush=True)

    def sample(self, *jobs):
        """The median cost of each job. They take turns, so that noise falls on all alike."""
        rounds = [[job() for job in jobs] for _ in range(self.runs)]
        return [Cost(statistics.median(cost.wall for cost in costs),
                     statistics.median(cost.cpu for cost in costs),
                     max(cost.megabytes for cost in costs)) for costs in zip(*rounds)]

    def add(self, job, ours, baseline="", ratio="", target="", met=True, cost=None, megabytes=None):
        memory = f"{cost.megabytes:.0f} MB" if cost else ""
        if megabytes:
            memory += f" of {megabytes}"
            met = met and cost.megabytes <= megabytes
        self.missed += not met
        self.row(job, ours, baseline, ratio, target, memory,
                 "" if not (target or megabytes) else "yes" if met else "NO")

    def compare(self, job, ours, baseline, most, megabytes=None, clock="wall"):
        """`ours` and `baseline` are functions that give a Cost. The ratio may be `most`."""
        cost, base = self.sample(ours, baseline)
        seconds, floor = getattr(cost, clock), getattr(base, clock)
        unit = "s CPU" if clock == "cpu" else "s"
        self.add(job, f"{seconds:.2f} {unit}", f"{floor:.2f} {unit}", f"{seconds / floor:.2f}",
                 f"≤ {most:.3g}", seconds / floor <= most, cost, megabytes)

    def within(self, job, ours, seconds=None, megabytes=None):
        cost, = self.sample(ours)
        self.add(job, f"{cost.wall:.2f} s", target=f"≤ {seconds} s" if seconds else "",
                 met=not seconds or cost.wall <= seconds, cost=cost, megabytes=megabytes)
