"""plc audit, the DID index and serve."""
import contextlib
import json
import os
import pathlib
import re
import signal

from support.binary import Background

from .generated import GeneratedDirectory
from .harness import Cost, archivist, measure, remove, signature_floor

WRK_SCRIPT = """
local requests = {}
init = function()
  for did in io.lines("%s") do requests[#requests + 1] = wrk.format(nil, "/" .. did) end
end
request = function() return requests[math.random(#requests)] end
"""


def megabytes_of(process, field):
    status = pathlib.Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(field + r":\s*(\d+)", status)[1]) * 1024 / 1e6


def cpu_seconds_of(process):
    user, system = pathlib.Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def serving(repo):
    """Gives the process and its URL."""
    with Background("plc", "serve", "-C", repo, "--listen", "127.0.0.1:0") as server:
        yield server.process, server.process.stdout.readline().split()[-1].decode()
        assert server.finish(signal.SIGTERM).status == 0


def serve(table, work, repo, dids, name, least, seconds=30):
    """Asks for random DIDs. There must be `least` answers a second, and memory must not creep."""
    (work / "dids").write_text("\n".join(dids))
    (work / "wrk.lua").write_text(WRK_SCRIPT % (work / "dids"))
    with serving(repo) as (process, url):
        load = "wrk", "-t1", "-c32", "--timeout", "30s", "-s", work / "wrk.lua", url
        measure(*load, "-d5s")
        memory_before, cpu_before = megabytes_of(process, "VmRSS"), cpu_seconds_of(process)
        report = measure(*load, f"-d{seconds}s").out
        memory, cpu = megabytes_of(process, "VmRSS"), cpu_seconds_of(process) - cpu_before
    rate = float(re.search(r"Requests/sec:\s*(\S+)", report)[1])
    each = cpu / int(re.search(r"(\d+) requests in", report)[1])
    errors = "Non-2xx" in report or "Socket errors" in report
    table.add(f"`plc serve`, {name}",
              f"{rate:,.0f} a second, {each * 1e6:.0f} µs CPU each" + ", with errors" * errors,
              target=f"≥ {least:,}", met=rate >= least and not errors, cost=Cost(0, megabytes=memory),
              megabytes=round(memory_before + 2))


def run(table, work, scale):
    count, repo = 300_000 * scale, work / "repo"
    name = f"{count:,} operations"
    with GeneratedDirectory(count) as directory:
        directory.sync(repo)
        dids = directory.valid_dids(200_000)
    results = []

    def audit():
        cost = archivist("plc", "audit", "--cached", "-C", repo, "--temp-dir", work, "--json")
        results.append(json.loads(cost.out))
        assert results[-1]["operations"] == count
        return cost

    def build_index():
        remove(repo / ".archivist")
        return archivist("plc", "resolve", "-C", repo, dids[0])

    table.compare(f"`plc audit`, {name}", audit, lambda: signature_floor(count), 1.5, megabytes=512)
    tried = results[-1]["signatures"] / count
    table.add(f"`plc audit`, signatures tried for each of {name}", f"{tried:.2f}", target="≤ 1.1",
              met=tried <= 1.1)
    table.compare(f"DID index, {name}", build_index,
                  lambda: archivist("plc", "verify", "--cached", "-C", repo), 3)
    each = sum(path.stat().st_size for path in (repo / ".archivist").iterdir()) / count
    table.add(f"DID index, size for each of {name}", f"{each:.1f} bytes", target="≤ 24", met=each <= 24)
    serve(table, work, repo, dids, f"before an audit, {name}", 5_000)
    archivist("plc", "audit", "--new", "--cached", "-C", repo, "--temp-dir", work)
    serve(table, work, repo, dids, f"after an audit, {name}", 10_000)
