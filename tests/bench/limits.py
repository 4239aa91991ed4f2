"""What it costs to refuse input that is past a limit."""
from support import oversized

from .harness import archivist, remove


def run(table, work, scale):
    if scale > 1:
        return
    costs = {}
    for make in oversized.CASES:
        remove(work / "case").mkdir()
        costs[make.__name__] = archivist(*make(work / "case"), "--json", refuses=True)
    slowest = max(costs, key=lambda name: costs[name].wall)
    table.add(f"Refusing each of {len(costs)} oversized inputs, at worst",
              f"{costs[slowest].wall:.2f} s ({slowest})",
              target="≤ 2 s", met=costs[slowest].wall <= 2, megabytes=512,
              cost=max(costs.values(), key=lambda cost: cost.megabytes))
