"""The entry point: solve a case as it asks."""

from __future__ import annotations

from collections.abc import Callable

from mpi4py import MPI

from lsfem_dolfinx.case import Case, load_case
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies.adaptivity import adapt
from lsfem_dolfinx.studies.convergence import converge
from lsfem_dolfinx.studies.study import CaseSource, begin
from lsfem_dolfinx.studies.sweep import run_sweep


def solve(
    case: CaseSource,
    comm: MPI.Intracomm | None = None,
    progress: Callable[[str], None] | None = None,
    on_level: Callable[[Solution], None] | None = None,
) -> Solution:
    """Solve a case, collectively on `comm` (all ranks by default).

    `progress` gets a line of text as each stage begins. `on_level` gets the solution so far as
    each level of a study ends. Raises InputError or SolveError, on all ranks. A sweep records
    those of its runs instead, and gives their summaries without their fields.
    """
    case = case if isinstance(case, Case) else load_case(case)
    if case.sweep is not None:
        return run_sweep(case, comm, lambda one, say, _: solve(one, comm, say, on_level), progress)
    study = begin(case, comm, progress, on_level)
    if study.case.adapt is not None:
        return adapt(study, study.case.adapt)
    if study.case.convergence_levels is not None:
        return converge(study, study.case.convergence_levels)
    return study.solve(study.prepare(study.background()))
