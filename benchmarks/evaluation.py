"""What follows the solve, beside the solve: the pass over the results, and writing the fields.

python -m benchmarks.evaluation [cells] [particles]
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from benchmarks import cells
from lsfem_dolfinx import solve

# A cell, its cells a side and the degree.
CELLS = (("fibres-30", 24, 2), ("fibres-30", 32, 1), ("sphere-1", 4, 1), ("spheres-20", 8, 1))
# The most that the pass and the writing may take, over the solve with its assembly.
PASS, WRITING = 0.15, 1.0


def seconds(case: dict[str, Any], side: int, degree: int, writes: bool) -> dict[str, float]:
    """Of a run to a loose solver tolerance, which is the hardest to stay beside."""
    case["domain"]["cells"] = side
    settings = {"method": {"degree": degree}, "solver": {"type": "iterative", "rtol": 1e-2}}
    solution = solve(case | settings | {"output": {"pictures": False}})
    if writes:
        with tempfile.TemporaryDirectory() as folder:
            solution.write(folder)
    return solution.summary["seconds"]


def show(name: str, spent: dict[str, float], stage: str, most: float) -> bool:
    """Print a row, and say whether it meets its target."""
    solving = spent["assembly"] + spent["solve"]
    share = spent[stage] / solving
    verdict = "pass" if share < most else "MISS"
    print(f"| {name} | {solving:.2f} s | {stage} {spent[stage]:.3f} s | {share:.0%} | {verdict} |")
    return share < most


def report_cells() -> Iterator[bool]:
    """The quickest of three runs, of which the first warms up."""
    for name, side, degree in CELLS:
        runs = [seconds(cells.cell(name), side, degree, False) for _ in range(3)]
        best = {stage: min(run[stage] for run in runs) for stage in runs[0]}
        yield show(f"{name}, {side} cells, m = {degree}", best, "errors", PASS)


def report_particles() -> Iterator[bool]:
    """200 spheres at 30%."""
    case = cells.glass_in_epoxy({"packing": {"fraction": 0.3, "count": 200}}, 3)
    spent = seconds(case, 16, 1, True)
    yield show("200 spheres", spent, "errors", PASS)
    yield show("200 spheres", spent, "output", WRITING)


if __name__ == "__main__":
    parts = {"cells": report_cells, "particles": report_particles}
    met = [verdict for chosen in sys.argv[1:] or parts for verdict in parts[chosen]()]
    sys.exit(not all(met))
