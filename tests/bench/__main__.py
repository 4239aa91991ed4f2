import argparse
import pathlib
import tempfile

from . import bag, basal, directory, gca, limits, medium, mirror, plc
from .harness import Table

SUITES = {"plc": plc.run, "mirror": mirror.run, "gca": gca.run, "bag": bag.run, "basal": basal.run,
          "medium": medium.run, "limits": limits.run}
ON_REQUEST = {"directory": directory.run}

parser = argparse.ArgumentParser(prog="scripts/bench", description="Times each job beside its "
                                 "baseline, on data that it makes, and prints a Markdown table.")
parser.add_argument("suites", nargs="*", metavar="SUITE",
                    help=f"{', '.join(SUITES)} (default: all these), or {', '.join(ON_REQUEST)}")
parser.add_argument("--scale", type=int, action="append",
                    help="times the usual size; may be repeated (default: 1, then 10)")
parser.add_argument("--runs", type=int, default=5, help="runs to take the median of (default: 5)")
parser.add_argument("--dir", help="where to put the data (default: the temporary directory)")
args = parser.parse_args()
known = SUITES | ON_REQUEST
if set(args.suites) - set(known):
    parser.error("the suites are " + ", ".join(known))

table = Table(args.runs)
for scale in args.scale or [1, 10]:
    for name in args.suites or SUITES:
        with tempfile.TemporaryDirectory(prefix="archivist-bench-", dir=args.dir) as work:
            known[name](table, pathlib.Path(work), scale)
print(f"\n{table.missed} targets missed")
