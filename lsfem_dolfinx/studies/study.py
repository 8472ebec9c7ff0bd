"""What every study does with a mesh."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.mesh import Background, build_background, estimate_cells
from lsfem_dolfinx.pipeline import Prepared, prepare, solve_level
from lsfem_dolfinx.results.summary import Clock
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies import homogenization
from lsfem_dolfinx.system.cost import require_memory


@dataclass(frozen=True)
class Study:
    """A case being solved. All calls are collective."""

    case: Case
    comm: MPI.Intracomm
    clock: Clock
    on_level: Callable[[Solution], None]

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
        case = prepared.problem.case
        if case.homogenize:
            level = solve_level(prepared, homogenization.load_cases(prepared.problem), self.clock)
            level.summary.update(homogenization.effective_properties(case, level.reports))
        else:
            level = solve_level(prepared, {"": Loading(case)}, self.clock)
        states = {name: report.state for name, report in level.reports.items()}
        return Solution(self.case, self.comm, level.summary, states)
