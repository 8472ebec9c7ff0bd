"""Estimate, mark and refine, until the requested accuracy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Adapt
from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.mesh import refine
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies.study import Study

# Dörfler's rule: refine the worst cells, which together hold this share of the squared estimate.
BULK = 0.6
# Cells are ranked in bins of this ratio, so that round-off and the partition do not choose.
BIN_RATIO, BINS = 1.13, 400
# Each level halves the smallest cells; after this many they near the round-off of coordinates.
MOST_LEVELS = 36


def adapt(study: Study, settings: Adapt) -> Solution:
    """The last solution, with its `failure` set if the tolerance was not reached. Collective."""
    levels: list[dict[str, Any]] = []
    solution = study.solve(study.prepare(study.background()))
    while True:
        levels.append(solution.summary)
        estimate, dofs = solution.summary["estimate"], solution.summary["dofs"]
        status = {"tolerance": settings.tolerance, "reached": estimate <= settings.tolerance}
        solution = replace(
            solution, summary={**levels[-1], "levels": list(levels), "adapt": status}
        )
        study.clock.say(f"level {len(levels)}: {dofs:,} unknowns, estimated error {estimate:.2e}")
        study.on_level(solution)
        if status["reached"]:
            return solution
        try:
            solution = _next_level(study, solution, settings, len(levels))
        except SolveError as obstacle:
            failure = (
                f"adapt.tolerance {settings.tolerance:g} was not reached: the estimated error is "
                f"{estimate:.2e} with {dofs:,} unknowns, and {obstacle}"
            )
            solution.summary["warnings"] = [*solution.summary["warnings"], failure]
            return replace(solution, failure=failure)


def _next_level(study: Study, solution: Solution, settings: Adapt, done: int) -> Solution:
    if done >= MOST_LEVELS:
        raise SolveError(f"{MOST_LEVELS} levels of refinement are the limit")
    states = list(solution.states.values())
    squares = np.sum([state.indicator**2 for state in states], axis=0)
    with study.clock.stage("geometry"):
        background = refine(states[0].mesh.background, _mark(study.comm, squares))
    prepared = study.prepare(background)
    if prepared.problem.dofs > settings.max_dofs:
        raise SolveError(
            f"the next mesh has {prepared.problem.dofs:,}, "
            f"above adapt.max_dofs {settings.max_dofs:,}"
        )
    return study.solve(prepared)


def _mark(comm: MPI.Comm, squares: np.ndarray) -> np.ndarray:
    largest = comm.allreduce(squares.max(initial=0.0), MPI.MAX)
    depth = -np.log(np.maximum(squares / largest, BIN_RATIO**-BINS)) / np.log(BIN_RATIO)
    bins = np.rint(depth).astype(int)
    shares = np.cumsum(reduced(comm, np.bincount(bins, squares, BINS + 1).astype(float)))
    return bins <= np.searchsorted(shares, BULK * shares[-1])
