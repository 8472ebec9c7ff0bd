"""The standing entries of `summary.json`, and the clock behind its `seconds`."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx import __version__
from lsfem_dolfinx import progress as ticker
from lsfem_dolfinx.compiled import Compiled
from lsfem_dolfinx.cut import CutMesh
from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.fem import KernelMaker
from lsfem_dolfinx.memory import peak_memory_mb
from lsfem_dolfinx.results.report import Report
from lsfem_dolfinx.system import Answer, System

FORMAT = 1
SOLIDS = "estimate_of_solids"
# The entries of `seconds`, and what a stage that has no words of its own is said to do.
STAGES = {
    "compile": "compiling",
    "geometry": "meshing",
    "assembly": "assembling",
    "solve": "solving",
    "errors": "evaluating",
    "output": "writing",
}
# An estimated relative error above this earns a warning.
COARSE = 0.05
# The paper's unit weights suit shear moduli and domain sizes within these, and such a contrast.
PAPER_RANGE, PAPER_CONTRAST = (0.05, 20.0), 20.0


class Clock:
    """Times the stages of a run, and tells the user as each begins."""

    def __init__(self, comm: MPI.Comm, progress: Callable[[str], None] | None = None) -> None:
        self._comm, self._start = comm, time.perf_counter()
        self._seconds = dict.fromkeys(STAGES, 0.0)
        self.say = progress or (lambda _: None)

    @contextmanager
    def stage(self, name: str, text: str | None = None) -> Iterator[None]:
        """Count the time of a block, less that of compiling forms and loops."""
        if text:
            self.say(text)
        ticker.doing(text or STAGES[name])
        start, compiled = time.perf_counter(), _compile_seconds()
        yield
        compiling = _compile_seconds() - compiled
        self._seconds["compile"] += compiling
        self._seconds[name] += time.perf_counter() - start - compiling

    def entries(self) -> dict[str, Any]:
        """`seconds` since the run began, and `peak_memory_mb`. Collective."""
        seconds = {"total": time.perf_counter() - self._start, **self._seconds}
        peak = peak_memory_mb()
        return {"seconds": self._comm.bcast(seconds), "peak_memory_mb": self._comm.allreduce(peak)}


def _compile_seconds() -> float:
    return KernelMaker.seconds + Compiled.seconds


def sizes(problem: Problem) -> dict[str, Any]:
    """The summary's counts. Collective."""
    mesh = problem.mesh
    return {
        "dimension": mesh.dimension,
        "cells": int(mesh.background.offsets[-1]),
        "cut_cells": _cut_cells(mesh),
        "dofs": problem.dofs,
    } | ({} if mesh.refinement is None else {"refinement": dict(mesh.refinement)})


def summarize(
    system: System, answers: Sequence[Answer], reports: Sequence[Report]
) -> dict[str, Any]:
    """Of several load cases it gives the first, with the worst estimate and count. Collective."""
    problem, slowest = system.problem, max(answers, key=lambda answer: len(answer.residuals))
    inner = None if system.norm is None else system.norm.gram.multigrid
    summary: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "ranks": problem.mesh.comm.size,
        **sizes(problem),
        "solver": {
            "type": "direct" if system.direct else "iterative",
            "converged": True,
            "iterations": len(slowest.residuals) - 1,
            "residuals": slowest.residuals,
            "inner_preconditioner": None if inner is None else inner.name,
            "inner_iterations": 0.0 if inner is None else inner.iterations / inner.solves,
        },
        **reports[0].entries,
        "estimate": max(report.entries["estimate"] for report in reports),
    }
    if solids := [r.entries[SOLIDS] for r in reports if SOLIDS in r.entries]:
        summary[SOLIDS] = max(solids)
    if problem.case.output.condition_number:
        summary["condition_number"] = system.condition_number()
    warnings = list(dict.fromkeys(text for report in reports for text in report.warnings))
    warnings += [
        f"output.probes[{i}] lies in the hole {probe['phase']}, where there is no solution"
        for i, probe in enumerate(summary["probes"])
        if probe["stress"] is None
    ]
    adapt, error = problem.case.adapt, max(summary["estimate"], summary.get(SOLIDS, 0.0))
    # Under another goal the mesh is only as fine as that goal needs.
    if error > COARSE and (adapt is None or adapt.goal == "fields"):
        warnings.append(
            f"the estimated error is {error:.1%}, above {COARSE:.0%}: "
            "use a finer mesh, a higher method.degree, or adapt"
        )
    return summary | {"warnings": warnings}


def case_warnings(problem: Problem) -> list[str]:
    """What is doubtful about a problem before it is solved."""
    case, warnings = problem.case, []
    shears = [p.material.shear for p in case.phases if p.material is not None]
    length = float(np.ptp(problem.mesh.background.bounds, axis=0).max())
    low, high = PAPER_RANGE
    in_range = low <= min(*shears, length) and max(*shears, length) <= high
    if case.method.functional != "virtual_work" and not (
        in_range and max(shears) <= PAPER_CONTRAST * min(shears)
    ):
        warnings.append(
            f"method.functional: {case.method.functional} has unit weights, which suit moduli and "
            f"lengths near 1 and a low contrast; here mu is {min(shears):.3g} to {max(shears):.3g} "
            f"and the domain {length:.3g} wide, so the result may be far off. "
            "Use the default, virtual_work"
        )
    if case.method.ghost_penalty == "none":
        warnings.append(
            "method.ghost_penalty: with none, small cuts can ruin the solve and the stress"
        )
    return warnings


def _cut_cells(mesh: CutMesh) -> int:
    """The cells that an interface runs through, and one for each face that it runs along."""
    along = np.unique(mesh.interfaces[1].cell * (mesh.dimension + 1) + mesh.interfaces[1].face)
    return mesh.comm.allreduce(len(np.unique(mesh.interfaces[0].cell)) + len(along))
