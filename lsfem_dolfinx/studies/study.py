"""What every study does with a mesh."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from lsfem_dolfinx.case import Case, load_case
from lsfem_dolfinx.elasticity import Loading
from lsfem_dolfinx.mesh import Background, build_background, estimate_cells
from lsfem_dolfinx.parallel import agreeing
from lsfem_dolfinx.pipeline import Level, Prepared, prepare, solve_level
from lsfem_dolfinx.results import Clock
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies import homogenization, means
from lsfem_dolfinx.studies.goals import Goal, goal_of
from lsfem_dolfinx.system import require_memory

CaseSource = Case | str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    """A case being solved. All calls are collective."""

    case: Case
    comm: MPI.Intracomm
    clock: Clock
    on_level: Callable[[Solution], None]
    goal: Goal
    chosen: Mapping[str, Any] = field(default_factory=dict)  # what the case left open

    def choosing(self, settings: Mapping[str, Any]) -> Study:
        """The same study with these `cells`, `degree` or `rtol`, unless the case gives them."""
        case = self.case
        keys = {"cells", *(key.partition(".")[2] for key in case.open_keys)}
        chosen = {**self.chosen, **{key: v for key, v in settings.items() if key in keys}}
        cells = tuple(chosen["cells"]) if "cells" in chosen else case.domain.cells
        case = replace(
            case,
            domain=replace(case.domain, cells=cells),
            method=replace(case.method, degree=chosen.get("degree", case.method.degree)),
            solver=replace(case.solver, rtol=chosen.get("rtol", case.solver.rtol)),
        )
        return replace(self, case=case, chosen=chosen)

    def admit(self, level: int = 0) -> None:
        """Refuse a mesh that cannot fit in memory, before it is made."""
        if cells := estimate_cells(self.case.domain, self.case.dimension, level):
            require_memory(self.case, cells, 0, self.comm)

    def background(self, level: int = 0) -> Background:
        """The case's mesh, with its size halved `level` times."""
        case = self.case
        self.admit(level)
        with self.clock.stage("geometry"):
            return build_background(case.domain, case.dimension, self.comm, level=level)

    def prepare(self, background: Background) -> Prepared:
        case = homogenization.cell_problem(self.case) if self.case.homogenize else self.case
        return prepare(case, background, self.clock)

    def solve(self, prepared: Prepared) -> Solution:
        return self.solution(self.level(prepared))

    def level(self, prepared: Prepared) -> Level:
        case = prepared.problem.case
        if case.homogenize:
            return homogenization.homogenize(prepared, self.clock)
        if case.macro is not None:
            return means.load_cell(prepared, self.clock)
        if case.components > case.dimension:
            return means.load_section(prepared, self.clock)
        return solve_level(prepared, {"": Loading(case)}, self.clock)

    def solution(self, level: Level) -> Solution:
        summary = level.summary | ({"chosen": dict(self.chosen)} if self.chosen else {})
        states = {name: report.state for name, report in level.reports.items()}
        return Solution(self.case, self.comm, summary | self.clock.entries(), states)


def begin(
    case: CaseSource,
    comm: MPI.Intracomm | None = None,
    progress: Callable[[str], None] | None = None,
    on_level: Callable[[Solution], None] | None = None,
) -> Study:
    """The study of a case, with a first choice of what it leaves open. Collective."""
    comm = MPI.COMM_WORLD if comm is None else comm
    case = case if isinstance(case, Case) else load_case(case)
    clock = Clock(comm, progress)
    with clock.stage("geometry"), agreeing(comm):
        goal = goal_of(case)
    return Study(case, comm, clock, on_level or (lambda _: None), goal).choosing(goal.first(case))
