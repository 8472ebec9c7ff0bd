"""Time to a given error of the stiffness matrix, against a body-fitted mesh and an FFT solver."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from benchmarks import cells
from benchmarks.paper.report import Check, Section, number, ratio, table
from benchmarks.performance.race import Entry, fastest
from benchmarks.performance.runs import Figures, NotRun, Runner, configured

# Goals: the error, and the most of the faster peer's time that we may take.
GOALS = {
    "fibres-30": ((1e-3, 3.0), (1e-4, 4.0)),
    "sphere-1": ((1e-3, 1.0), (1e-4, 0.8)),
    "spheres-20": ((1e-2, 0.4), (3e-3, 0.25)),
}
# Around each goal, the settings that won a wider search. Ours: cells, degree, rtol.
OURS = {
    "fibres-30": [(30, 1, 1e-2), (18, 2, 1e-2), (26, 2, 2e-3)],
    "sphere-1": [(4, 1, 6e-3), (7, 1, 2e-3)],
    "spheres-20": [(7, 1, 1e-2), (12, 1, 7e-3)],
}
# NGSolve: the largest cell, cells a radius, degree, the mesher's passes. Coarser meshes fail, and
# BDDC was slower than the direct solver where it was tried.
FITTED = {
    "fibres-30": [(1, 2.2, 3, 1), (1, 2, 3, 0), (1, 2, 4, 1)],
    "sphere-1": [(1, 1.5, 4, 1), (0.3, 2, 3, 1), (0.3, 2, 4, 1)],
    "spheres-20": [(1, 2, 2, 2), (1, 2, 3, 2)],
}
# FANS: voxels a side, tolerance. It is 3D only, and its error falls only with the voxel's
# size: 128³ leave 4e-3 on `sphere-1`.
VOXELS = {"spheres-20": [(108, 1e-2)]}
SIDES = ("ours", "NGSolve", "FANS")
STAGES = ("geometry", "assembly", "solve", "errors")


def section(runner: Runner) -> Section:
    checks, rows, stages = [], [], []
    for name, goals in GOALS.items():
        sides = [list(side(runner.on(name), name)) for side in (_ours, _fitted, _voxels)]
        for error, share in goals:
            ours, *peers = best = [fastest(side, error) for side in sides]
            goal = f"`{name}` to {number(error, '.0e')}"
            least = min((peer.time for peer in peers if peer), default=None)
            quotient = ratio(ours.time if ours else None, least)
            claim = f"{goal}: our time over the faster peer's, at most {share}"
            checks.append(Check(claim, [quotient], high=share))
            rows += [
                (goal, side, e.options, f"{e.figures['dofs']:,}", number(e.error), f"{e.time:.2f}")
                for side, e in zip(SIDES, best, strict=True)
                if e
            ]
            if ours:
                seconds = (f"{ours.figures['seconds'][stage]:.2f}" for stage in STAGES)
                steps = ours.figures["solver"]["iterations"]
                stages.append((goal, *seconds, steps, number(quotient, ".2f")))
    return Section(
        checks,
        [
            table(("goal", "side", "fastest options", "unknowns", "error", "seconds"), rows),
            "Our seconds by stage; `solve` includes setting up the preconditioner.",
            table(("goal", *STAGES, "outer steps", "our time over the faster peer's"), stages),
        ],
    )


def _repeats(name: str) -> int:
    return 1 if name == "spheres-20" else 3


def _entry(name: str, options: str, figures: Figures, clock: str = "time") -> Entry:
    error = cells.error(name, figures["effective_stiffness"])
    print(f"  {name}, {options}: error {number(error)} in {figures[clock]:.2f} s", flush=True)
    return Entry(options, error, figures[clock], figures)


def _ours(runner: Runner, name: str) -> Iterator[Entry]:
    for count, degree, rtol in OURS[name]:
        case = configured(cells.cell(name), count, degree, type="iterative", rtol=rtol)
        options = f"m = {degree}, cells {count}, rtol {number(rtol, '.0e')}"
        with suppress(NotRun):
            yield _entry(name, options, runner.again(case, _repeats(name)))


def _fitted(runner: Runner, name: str) -> Iterator[Entry]:
    for size, curvature, degree, passes in FITTED[name]:
        arguments = [cells.table(name), "--size", size, "--curvature", curvature]
        arguments += ["--degree", degree, "--smoothing", passes]
        options = f"degree {degree}, size {size}, {curvature} cells a radius"
        with suppress(NotRun):
            yield _entry(name, options, runner.fitted(arguments, _repeats(name)))


def _voxels(runner: Runner, name: str) -> Iterator[Entry]:
    for count, rtol in VOXELS.get(name, ()):
        with suppress(NotRun):
            figures = runner.fans([cells.table(name), "--voxels", count, "--rtol", rtol])
            yield _entry(name, f"{count}³ voxels, rtol {number(rtol, '.0e')}", figures)
