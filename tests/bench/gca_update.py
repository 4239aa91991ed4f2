"""gca pack --update with 1% of the files changed, beside its first pack, borg and restic."""
import itertools
import shutil

from support.binary import BINARY

from .harness import measure, remove

# For each tool, shell commands that make a repository at $2, and that back $1 up into it as $3.
TOOLS = {
    "archivist": ("true", f'"{BINARY}" gca pack -q --update "$1" "$2"'),
    "borg": ('borg init -e none "$2"', 'borg create -C zstd,3 "$2::$3" "$1"'),
    "restic": ('restic -q -r "$2" init', 'restic -q -r "$2" backup "$1"'),
}


def size(repo):
    return sum(path.stat().st_size for path in repo.rglob("*") if path.is_file())


class Tool:
    """Its `sizes` are those of its repository after each backup."""

    def __init__(self, name, work, source):
        self.create, self.back_up = TOOLS[name]
        self.source, self.home, self.repo = source, work / name, work / name / "repo"

    def run(self, script):
        return measure("env", f"BORG_BASE_DIR={self.home}", f"RESTIC_CACHE_DIR={self.home}/cache",
                       "RESTIC_PASSWORD=benchmark", "sh", "-ec", script, "sh", self.source, self.repo,
                       len(self.sizes))

    def next(self):
        cost = self.run(self.back_up)
        self.sizes.append(size(self.repo))
        return cost

    def first(self):
        remove(self.home).mkdir()
        self.sizes = []
        self.run(self.create)
        return self.next()

    def growth(self):
        return max(after - before for before, after in itertools.pairwise(self.sizes))


def measure_tool(table, tool):
    """The costs of the first backup and of an update."""
    paths = sorted(path for path in tool.source.rglob("*") if path.is_file() and not path.is_symlink())

    def update():
        for path in paths[len(tool.sizes)::100]:
            with path.open("ab") as out:
                out.write(b"/* changed */\n")
        return tool.next()

    return table.sample(tool.first) + table.sample(update)


def megabytes(count):
    return f"{count / 1e6:.2f} MB"


def compare_updates(table, work, source, scale):
    ours = Tool("archivist", work, source)
    first, update = measure_tool(table, ours)
    table.add("`gca pack --update`, 1% changed, against the first pack", f"{update.wall:.2f} s",
              f"{first.wall:.2f} s", f"{update.wall / first.wall:.2f}", "≤ 0.35",
              update.wall <= 0.35 * first.wall, update, 256)
    table.add("Growth of the whole pack by that update", megabytes(ours.growth()),
              target=f"≤ {scale} MB", met=ours.growth() <= scale * 1e6)
    for name in "borg", "restic":
        if not shutil.which(name):
            table.add(f"Against {name}", "", f"not measured: {name} is not installed")
            continue
        peer = Tool(name, work, source)
        for job, mine, theirs in zip(("First pack", "Update"), (first, update), measure_tool(table, peer)):
            table.add(f"{job}, against {name}", f"{mine.wall:.2f} s", f"{theirs.wall:.2f} s",
                      f"{mine.wall / theirs.wall:.2f}")
        for job, mine, theirs in (("Size", ours.sizes[0], peer.sizes[0]),
                                  ("Growth", ours.growth(), peer.growth())):
            table.add(f"{job}, against {name}", megabytes(mine), megabytes(theirs), f"{mine / theirs:.2f}")
        remove(peer.home)
    remove(ours.home)
