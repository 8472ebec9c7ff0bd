"""Outer steps on dense cells, and 200 spheres on one rank and two."""

from __future__ import annotations

import numpy as np

from benchmarks import cells
from benchmarks.paper.report import Check, Section, number, table
from benchmarks.performance.runs import Case, Runner, configured

# Cells a side, at degree 1.
MESHES = {"fibres-30": 32, "sphere-1": 6, "spheres-20": 7, "three-spheres": 6}
# On the coarser mesh the error is about twice as large, so the difference stands for the finer's.
COARSE, FINE, RTOL = 13, 18, 1e-2


def section(runner: Runner) -> Section:
    steps = {
        name: runner.ours(configured(_cell(name), count, 1))["solver"]["iterations"]
        for name, count in MESHES.items()
    }
    packing = cells.glass_in_epoxy({"packing": {"fraction": 0.3, "count": 200}}, 3)
    runs = {
        (count, ranks): runner.ours(configured(packing, count, 1, rtol=RTOL), ranks)
        for count, ranks in ((COARSE, 1), (FINE, 1), (FINE, 2))
    }
    coarse, alone, fine = runs.values()
    matrix = np.array(fine["effective_stiffness"])
    change = np.abs(matrix - coarse["effective_stiffness"]).max() / matrix.max()
    seconds = fine["seconds"]["total"]
    checks = [
        Check("steps to 1e-8, at most 35", list(steps.values()), high=35, style=".0f"),
        Check("200 spheres: the matrix to 1%", [change], high=1e-2, style=".1e"),
        Check("seconds on 2 ranks, under 300", [seconds], high=300, style=".0f"),
        Check("GB on 2 ranks, under 8", [fine["peak_memory_mb"] / 1e3], high=8),
        Check("2 ranks against 1, at least 1.7", [alone["seconds"]["total"] / seconds], low=1.7),
    ]
    counts = [("cells a side", *MESHES.values()), ("steps to 1e-8", *steps.values())]
    rows = [
        (*key, f"{f['dofs']:,}", f"{f['seconds']['total']:.0f}", f"{f['peak_memory_mb'] / 1e3:.1f}")
        for key, f in runs.items()
    ]
    return Section(
        checks,
        [
            table(("", *(f"`{name}`" for name in MESHES)), counts),
            f"For the 200 spheres, the two meshes' matrices differ by {number(change, '.1e')}.",
            table(("cells a side", "ranks", "unknowns", "seconds", "GB"), rows),
        ],
    )


def _cell(name: str) -> Case:
    case = cells.cell(name)
    if name == "three-spheres":  # 0.05 radii apart, and 1e4 times stiffer than their matrix
        case["phases"]["epoxy"]["material"] = {"E": 1e-4 * cells.GLASS["E"], "nu": 0.4}
    return case
