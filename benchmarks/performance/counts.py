"""Outer iterations of the iterative solver to 1e-8: by material, by mesh and by ranks."""

from __future__ import annotations

from benchmarks.paper.report import Check, Section, table
from benchmarks.performance.runs import Case, Runner, configured, inclusions

# Cells a side, by dimension and degree.
MESHES = {(2, 1): 32, (2, 2): 32, (3, 1): 6, (3, 2): 4}
CONTRASTS = {"1e-6": 1e-6, "1e-3": 1e-3, "10": 10.0, "1e3": 1e3, "1e6": 1e6}
REFINEMENTS = {
    (2, 1): (16, 32, 64, 128),
    (2, 2): (12, 24, 48, 96),
    (3, 1): (3, 6, 12, 24),
    (3, 2): (2, 4, 8, 16),
}
RANKS = (1, 2, 4, 8)
GROWTH = 1.25


def section(runner: Runner) -> Section:
    def steps(case: Case, cells: int, degree: int, ranks: int = 1) -> int:
        iterative = configured(case, cells, degree, type="iterative")
        return runner.ours(iterative, ranks)["solver"]["iterations"]

    by_contrast = {
        (d, m): [steps(inclusions(d, contrast=c), cells, m) for c in CONTRASTS.values()]
        for (d, m), cells in MESHES.items()
    }
    rubbery = {
        (d, m): [steps(inclusions(d, nu=0.4999, enclosed=e), cells, m) for e in (False, True)]
        for (d, m), cells in MESHES.items()
    }
    for (d, m), cells in MESHES.items():
        rubbery[d, m].append(steps(inclusions(d, 1, 1e6, 0.4999, enclosed=True), cells, m))
    by_mesh = {
        (d, m): [steps(inclusions(d), n, m) for n in ns] for (d, m), ns in REFINEMENTS.items()
    }
    by_ranks = {
        (d, m): [steps(inclusions(d), MESHES[d, m], m, ranks) for ranks in RANKS] for d, m in MESHES
    }
    checks = [
        Check("steps at any contrast, at most 45", _all(by_contrast), high=45, style=".0f"),
        Check("steps with ν = 0.4999, at most 80", _all(rubbery), high=80, style=".0f"),
        Check(f"growth over three refinements, at most {GROWTH}", _growth(by_mesh), high=GROWTH),
        Check(f"growth from 1 to 8 ranks, at most {GROWTH}", _growth(by_ranks), high=GROWTH),
    ]
    materials = [(_name(k), MESHES[k], *by_contrast[k], *rubbery[k]) for k in MESHES]
    meshes = [(_name(k), REFINEMENTS[k][0], *counts) for k, counts in by_mesh.items()]
    ranks = [(_name(k), MESHES[k], *counts) for k, counts in by_ranks.items()]
    heads = [f"contrast {c}" for c in CONTRASTS] + ["ν = 0.4999", "enclosed", "and contrast 1e6"]
    return Section(
        checks,
        [
            table(("", "cells a side", *heads), materials),
            table(("", "coarsest cells a side", "h", "h/2", "h/4", "h/8"), meshes),
            table(("", "cells a side", *(f"{n} rank{'s' * (n > 1)}" for n in RANKS)), ranks),
        ],
    )


def _name(key: tuple[int, int]) -> str:
    return f"{key[0]}D, m = {key[1]}"


def _all(counts: dict[tuple[int, int], list[int]]) -> list[int]:
    return [count for row in counts.values() for count in row]


def _growth(counts: dict[tuple[int, int], list[int]]) -> list[float]:
    return [max(row) / row[0] for row in counts.values()]
