"""One mesh from start to end: cut, discretise, solve, evaluate. All calls are collective."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.cut import CutMesh, resolved_mesh
from lsfem_dolfinx.elasticity import Loading, Problem, discretize, quadrature_order
from lsfem_dolfinx.mesh import Background
from lsfem_dolfinx.results import (
    Clock,
    Listener,
    Report,
    case_warnings,
    check_probes,
    reports,
    summarize,
)
from lsfem_dolfinx.system import Answer, System, cost


@dataclass(frozen=True)
class Prepared:
    """A problem that is ready to be assembled."""

    problem: Problem
    warnings: list[str]


@dataclass(frozen=True)
class Level:
    """A problem, solved for each of its load cases."""

    summary: dict[str, Any]
    reports: dict[str, Report]
    stiffness_indicator: np.ndarray | None = None  # where `stiffness_error` arises, by owned cell

    @property
    def mesh(self) -> CutMesh:
        return next(iter(self.reports.values())).state.mesh


def prepare(case: Case, background: Background, clock: Clock) -> Prepared:
    """Cut the mesh and number the unknowns."""
    comm = background.mesh.comm

    def admit(mesh: Background, near: np.ndarray) -> None:
        if mesh is not background:
            clock.say(
                f"refining where the geometry is finer than the mesh: {mesh.offsets[-1]:,} cells"
            )
        cost.require_memory(case, mesh.offsets[-1], comm.allreduce(int(near.sum())), comm)

    with clock.stage("geometry", f"cutting {background.offsets[-1]:,} cells"):
        check_probes(case, background)
        names = [phase.name for phase in case.phases]
        extended = case.method.ghost_penalty == "extension"
        order = quadrature_order(case)
        # Products of two fields, of degree m + 1 at most.
        degree = 2 * case.method.degree + 2
        mesh, warnings = resolved_mesh(
            background, case.regions, names, order, extended, admit, degree, case.domain.resolve
        )
    with clock.stage("assembly"):
        problem = discretize(case, mesh)
    warnings = [*case.warnings, *background.warnings, *warnings]
    return Prepared(problem, [*warnings, *problem.warnings, *case_warnings(problem)])


def solve_loads(
    prepared: Prepared, loadings: Sequence[Loading], clock: Clock
) -> tuple[System, list[Answer]]:
    """Assemble, and solve all load cases together."""
    problem = prepared.problem
    with clock.stage("assembly", f"assembling {problem.dofs:,} unknowns"):
        system = System(problem, cost.is_direct(problem.case, problem.dofs))
        loads = system.loads(loadings)
    with clock.stage("solve", f"solving ({'direct' if system.direct else 'iterative'})"):
        return system, system.solve(loads)


def conclude(
    prepared: Prepared,
    system: System,
    answers: Mapping[str, Answer],
    clock: Clock,
    listener: Listener | None = None,
) -> Level:
    """Evaluate the load cases that are reported: those that were solved, or sums of them."""
    with clock.stage("errors", "estimating the error"):
        found = reports(system, list(answers.values()), listener)
        summary = summarize(system, list(answers.values()), found)
    summary["warnings"] = [*prepared.warnings, *summary["warnings"]]
    return Level(summary, dict(zip(answers, found, strict=True)))


def solve_level(prepared: Prepared, loadings: Mapping[str, Loading], clock: Clock) -> Level:
    """Solve and report each load case."""
    system, answers = solve_loads(prepared, list(loadings.values()), clock)
    return conclude(prepared, system, dict(zip(loadings, answers, strict=True)), clock)
