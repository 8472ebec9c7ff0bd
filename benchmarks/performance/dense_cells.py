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
# Around each goal, the settings that won a wider search. Ours: cells, degree, solver, rtol.
OURS = {
    "fibres-30": [(16, 1, "direct", 1e-2), (24, 1, "direct", 3e-3), (24, 2, "direct", 3e-3)],
    "sphere-1": [(3, 1, "iterative", 1e-2), (4, 1, "iterative", 3e-3), (3, 2, "iterative", 3e-3)],
    "spheres-20": [(5, 1, "iterative", 2e-2), (6, 1, "iterative", 1e-2)],
}
# NGSolve: elements per radius, degree, the mesher's passes, solver. Coarser meshes fail.
FITTED = {
    "fibres-30": [(2.0, 3, 1, "direct"), (2.2, 3, 1, "direct"), (2.0, 4, 1, "direct")],
    "sphere-1": [(1.5, 4, 1, "direct"), (2.0, 3, 1, "direct"), (2.0, 4, 1, "direct")],
    "spheres-20": [(2.0, 2, 3, "direct"), (2.0, 3, 3, "direct")],
}
# FANS: voxels a side, tolerance. It is 3D only, and its error falls with the voxel's size.
VOXELS = {"sphere-1": [(64, 1e-2)], "spheres-20": [(108, 1e-2)]}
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
    for count, degree, solver, rtol in OURS[name]:
        case = configured(cells.cell(name), count, degree, type=solver, rtol=rtol)
        options = f"m = {degree}, cells {count}, {solver}, rtol {number(rtol, '.0e')}"
        with suppress(NotRun):
            yield _entry(name, options, runner.again(case, _repeats(name)))


def _fitted(runner: Runner, name: str) -> Iterator[Entry]:
    for curvature, degree, passes, solver in FITTED[name]:
        arguments = [cells.table(name), "--size", 1, "--curvature", curvature, "--degree", degree]
        arguments += ["--smoothing", passes, "--solver", solver]
        options = f"degree {degree}, {curvature} cells a radius, {solver}"
        with suppress(NotRun):
            yield _entry(name, options, runner.fitted(arguments, _repeats(name)))


def _voxels(runner: Runner, name: str) -> Iterator[Entry]:
    for count, rtol in VOXELS.get(name, ()):
        with suppress(NotRun):
            figures = runner.fans([cells.table(name), "--voxels", count, "--rtol", rtol])
            yield _entry(name, f"{count}³ voxels, rtol {number(rtol, '.0e')}", figures)
