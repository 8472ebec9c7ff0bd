"""Estimate, mark and refine, until the requested accuracy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from lsfem_dolfinx.case import Adapt
from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.mesh import refine
from lsfem_dolfinx.pipeline import Level, Prepared
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies.goal_peaks import Unbounded
from lsfem_dolfinx.studies.marking import near
from lsfem_dolfinx.studies.study import Study

# Each level halves the smallest cells; after this many they near the round-off of coordinates.
MOST_LEVELS = 36


def adapt(study: Study, settings: Adapt) -> Solution:
    """The last solution, with its `failure` set if the tolerance was not reached. Collective."""
    levels: list[dict[str, Any]] = []
    level, name = study.level(study.prepare(study.background())), study.goal.name
    while True:
        error, dofs, solution = (
            study.goal.error(level),
            level.summary["dofs"],
            study.solution(level),
        )
        levels.append(solution.summary | {"goal_error": error})
        status: dict[str, Any] = {
            "tolerance": settings.tolerance,
            "reached": error <= settings.tolerance,
        }
        status |= {"goal": settings.goal, "error": error}
        solution.summary.update(levels=list(levels), adapt=status)
        study.clock.say(f"level {len(levels)}: {dofs:,} unknowns, estimated {name} {error:.2e}")
        study.on_level(solution)
        if status["reached"]:
            return solution
        try:
            if len(levels) >= MOST_LEVELS:
                raise SolveError(f"{MOST_LEVELS} levels of refinement are the limit")
            study, prepared = _next(study, level, settings)
            level = study.level(prepared)
        except SolveError as obstacle:
            failure = f"adapt.tolerance {settings.tolerance:g} was not reached: "
            if isinstance(obstacle, Unbounded):
                status["unbounded"] = obstacle.peaks
            else:
                failure += f"the estimated {name} is {error:.2e} with {dofs:,} unknowns, and "
            failure += str(obstacle)
            solution.summary["warnings"] = [*solution.summary["warnings"], failure]
            return replace(solution, failure=failure)


def _next(study: Study, level: Level, settings: Adapt) -> tuple[Study, Prepared]:
    step = study.goal.step(study.case, level)
    study = study.choosing(step.settings)
    background = study.background() if "cells" in step.settings else level.mesh.background
    with study.clock.stage("geometry"):
        if step.marked is not None:
            background = refine(background, step.marked)
        background = refine(background, near(background, step.points))
    prepared = study.prepare(background)
    if prepared.problem.dofs > settings.max_dofs:
        raise SolveError(
            f"the next mesh has {prepared.problem.dofs:,}, "
            f"above adapt.max_dofs {settings.max_dofs:,}"
        )
    return study, prepared
