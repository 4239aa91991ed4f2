"""plc audit, the DID index and serve."""
import json
import pathlib
import random
import re
import signal

from support import plc_repo
from support.binary import BINARY, Background

from .harness import HELPERS, Cost, archivist, measure, remove, signature_floor

WRK_SCRIPT = """
local paths = {}
for did in io.lines("%s") do paths[#paths + 1] = "/" .. did end
request = function() return wrk.format(nil, paths[math.random(#paths)]) end
"""


def resident_megabytes(process):
    status = pathlib.Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) * 1024 / 1e6


def serve(table, work, repo, name):
    (work / "wrk.lua").write_text(WRK_SCRIPT % (work / "dids"))
    with Background("plc", "serve", "-C", repo, "--listen", "127.0.0.1:0") as server:
        url = server.process.stdout.readline().split()[-1].decode()
        load = "wrk", "-t1", "-c32", "-s", work / "wrk.lua", url
        measure(*load, "-d5s")
        before = resident_megabytes(server.process)
        report = measure(*load, "-d60s").out
        after = resident_megabytes(server.process)
        assert server.finish(signal.SIGTERM).status == 0
    rate = float(re.search(r"Requests/sec:\s*(\S+)", report)[1])
    errors = "Non-2xx" in report or "Socket errors" in report
    table.add(f"`plc serve`, {name}", f"{rate:,.0f} a second" + ", with errors" * errors,
              target="≥ 10,000", met=rate >= 10_000 and not errors, cost=Cost(0, megabytes=after),
              megabytes=round(before + 2))


def run(table, work, scale):
    count, repo = 300_000 * scale, work / "repo"
    name = f"{count:,} operations"
    measure("sh", "-ec",
            '"$1" "$2" | "$3" plc fetch -q -C "$4" --origin "$5" --from -; "$3" plc bundle -q -C "$4"',
            "sh", HELPERS / "sign_export", count, BINARY, repo, plc_repo.ORIGIN)
    dids = measure("sh", "-c", '"$1" plc export -C "$2" | cut -c 9-40 | uniq', "sh", BINARY, repo).out.split()
    (work / "dids").write_text("\n".join(random.Random(1).sample(dids, 200_000)))

    def audit():
        cost = archivist("plc", "audit", "--cached", "-C", repo, "--temp-dir", work, "--json")
        assert json.loads(cost.out)["signatures"] == 2 * count
        return cost

    def build_index():
        remove(repo / ".archivist")
        return archivist("plc", "resolve", "-C", repo, dids[0])

    table.compare(f"`plc audit`, {name}", audit, lambda: signature_floor(2 * count), 1 / 0.6, megabytes=512)
    table.compare(f"DID index, {name}", build_index,
                  lambda: archivist("plc", "verify", "--cached", "-C", repo), 3)
    each = sum(path.stat().st_size for path in (repo / ".archivist").iterdir()) / count
    table.add(f"DID index, size for each of {name}", f"{each:.1f} bytes", target="≤ 24", met=each <= 24)
    serve(table, work, repo, name)
