"""Time to a given stress error, against the Nitsche peer, each side with its best options."""

from __future__ import annotations

from dataclasses import dataclass

from benchmarks.paper.report import IMAGES, Check, Section, number, table
from benchmarks.performance.runs import INNER, Figures, NotRun, Runner, configured, problem

# Goals: the error, and the most of the peer's time that we may take.
GOALS = {
    "sphere": ((1e-2, 0.5), (1e-3, 0.5)),
    "rubber": ((1e-3, 0.5), (1e-4, 0.5)),
    "circle": ((1e-4, 1.0),),
    "incompressible": ((1e-4, 1.0),),
}
# Around each goal, the coarsest meshes of the degrees that can win, with a tolerance that leaves
# the error as it is. Ours: mesh, degree, solver, rtol. The peer's: cells, degree, options.
OURS = {
    "sphere": [
        (0.34, 2, "iterative", 2e-3),
        (0.25, 2, "iterative", 2e-3),
        ([4, 4, 5], 2, "iterative", 2e-3),
        ([3, 4, 4], 3, "iterative", 1e-4),
        (4, 3, "iterative", 1e-4),
        (10, 2, "iterative", 1e-4),
    ],
    "rubber": [
        *((mesh, 3, "direct", 1e-4) for mesh in (0.16, 0.12)),
        (0.08, 3, "direct", 1e-5),
        (0.065, 3, "direct", 3e-6),
    ],
    "circle": [(mesh, 3, "direct", 3e-5) for mesh in (0.2, 0.14, 0.108, 0.085)],
    "incompressible": [(mesh, 3, "direct", 1e-5) for mesh in (0.2, 0.14, 0.108, 0.085)],
}
_LOOSE, _TIGHTER = (("--solver", "iterative", "--rtol", rtol) for rtol in (1e-3, 1e-4))
_STRAIGHT = ("--subdivide", 3)
PEER = {
    "sphere": [(8, 2, _LOOSE), (12, 2, _LOOSE), (7, 3, _LOOSE), (13, 3, _TIGHTER)],
    "rubber": [
        (36, 4, ()),
        (44, 4, _STRAIGHT),
        (48, 4, _STRAIGHT),
        (60, 4, ()),
        (80, 4, _STRAIGHT),
        (106, 4, ()),
        (108, 4, ()),
    ],
    "circle": [(16, 4, ()), (20, 4, ()), (27, 4, ()), (28, 4, ()), (40, 4, ())],
    "incompressible": [(n, 4, _STRAIGHT) for n in (14, 20, 36, 40)],
}
STAGES = ("compile", "geometry", "assembly", "solve")


@dataclass(frozen=True)
class Entry:
    """One run of one side."""

    options: str
    error: float
    time: float
    figures: Figures


def section(runner: Runner) -> Section:
    entries = {name: (_ours(runner.on(name), name), _peer(runner.on(name), name)) for name in GOALS}
    if all(side for sides in entries.values() for side in sides):
        _plot(entries)
    checks, rows, stages = [], [], []
    for name, goals in GOALS.items():
        for error, share in goals:
            ours, peer = (fastest(side, error) for side in entries[name])
            goal = f"`{name}` to {number(error, '.0e')}"
            quotient = ours.time / peer.time if ours and peer else None
            checks.append(
                Check(f"{goal}: our time over the peer's, at most {share}", [quotient], high=share)
            )
            rows += [
                (goal, side, e.options, f"{e.figures['dofs']:,}", number(e.error), f"{e.time:.2f}")
                for side, e in (("ours", ours), ("peer", peer))
                if e
            ]
            if ours:
                seconds = (f"{ours.figures['seconds'][stage]:.2f}" for stage in STAGES)
                stages.append((goal, *seconds, ours.figures["solver"]["iterations"]))
    return Section(
        checks,
        [
            "![Time against stress error](images/time-against-error.png)",
            table(("goal", "side", "fastest options", "unknowns", "error", "seconds"), rows),
            "Our seconds by stage; `solve` includes setting up the preconditioner.",
            table(("goal", *STAGES, "outer steps"), stages),
        ],
    )


def _repeats(name: str) -> int:
    return 1 if name == "sphere" else 5


def _ours(runner: Runner, name: str) -> list[Entry]:
    entries = []
    for mesh, degree, solver, rtol in OURS[name]:
        case = configured(problem(name), mesh, degree, type=solver, rtol=rtol, petsc=INNER)
        try:
            figures = runner.ours(case, repeats=_repeats(name), warm=True)
        except NotRun:
            continue
        kind = "size" if isinstance(mesh, float) else "cells"
        options = f"m = {degree}, {kind} {mesh}, {solver}, rtol {number(rtol, '.0e')}"
        entries.append(
            Entry(options, figures["errors"]["stress_relative"], figures["time"], figures)
        )
    return entries


def _peer(runner: Runner, name: str) -> list[Entry]:
    entries = []
    for cells, degree, more in PEER[name]:
        try:
            figures = runner.peer([name, "--n", cells, "--degree", degree, *more], _repeats(name))
        except NotRun:
            continue
        words = " ".join(map(str, more)).replace(" --", ", ").replace("--", ", ")
        options = f"degree {degree}, cells {cells}{words}"
        entries.append(Entry(options, figures["sigma_rel"], figures["seconds"], figures))
    return entries


def fastest(entries: list[Entry], error: float) -> Entry | None:
    """Of those that are accurate enough."""
    return min((e for e in entries if e.error <= error), key=lambda e: e.time, default=None)


def _plot(entries: dict[str, tuple[list[Entry], list[Entry]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.5), layout="constrained")
    for axes, (name, sides) in zip(figure.subplots(1, len(entries)), entries.items(), strict=True):
        for side, label, style in zip(
            sides, ("lsfem-dolfinx", "Nitsche, ngsxfem"), ("o-", "s--"), strict=True
        ):
            front = sorted((e.error, e.time) for e in side if fastest(side, e.error) is e)
            axes.loglog(*zip(*front, strict=True), style, label=label)
        for error, _ in GOALS[name]:
            axes.axvline(error, color="0.7", linewidth=0.8)
        axes.set(title=name, xlabel="relative stress error", ylabel="seconds")
        axes.invert_xaxis()
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "25" else "")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(IMAGES / "time-against-error.png", dpi=90)
