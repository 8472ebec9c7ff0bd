"""The entry points: solve a case as it asks, or only look at it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mpi4py import MPI

from lsfem_dolfinx.case import Case, load_case
from lsfem_dolfinx.parallel import agreeing
from lsfem_dolfinx.results.averages import phase_volumes
from lsfem_dolfinx.results.summary import Clock, sizes
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies import spacing
from lsfem_dolfinx.studies.adaptivity import adapt
from lsfem_dolfinx.studies.convergence import converge
from lsfem_dolfinx.studies.study import Study
from lsfem_dolfinx.system import cost

CaseSource = Case | str | Path | Mapping[str, Any]


def solve(
    case: CaseSource,
    comm: MPI.Intracomm | None = None,
    progress: Callable[[str], None] | None = None,
    on_level: Callable[[Solution], None] | None = None,
) -> Solution:
    """Solve a case, collectively on `comm` (all ranks by default).

    `progress` gets a line of text as each stage begins. `on_level` gets the solution so far as
    each level of a study ends. Raises InputError or SolveError, on all ranks.
    """
    study = _study(case, comm, progress, on_level)
    if study.case.adapt is not None:
        return adapt(study, study.case.adapt)
    if study.case.convergence_levels is not None:
        return converge(study, study.case.convergence_levels)
    return study.solve(study.prepare(study.background()))


def check(case: CaseSource, comm: MPI.Intracomm | None = None) -> dict[str, Any]:
    """Cut the first mesh and report its sizes; estimate them if it does not fit. Collective."""
    study = _study(case, comm, None, None)
    try:
        prepared = study.prepare(study.background())
    except cost.TooLarge as refusal:
        return cost.size_without_cutting(study.case, refusal, study.comm)
    case, counts = study.case, sizes(prepared.problem)
    volumes = phase_volumes(case, prepared.problem.mesh)
    estimate = cost.estimate_cost(case, counts["cells"], counts["cut_cells"], study.comm.size)
    return {
        **counts,
        "memory_mb": estimate.memory / 1e6,
        "ranks_needed": cost.ranks_needed(case, counts["cells"], counts["cut_cells"]),
        "mb_per_rank": cost.RANK_MEMORY / 1e6,
        "solver": "direct" if cost.is_direct(case, counts["dofs"]) else "iterative",
        "phases": {p.name: {"volume": float(v)} for p, v in zip(case.phases, volumes, strict=True)},
        "warnings": prepared.warnings,
    }


def _study(
    case: CaseSource,
    comm: MPI.Intracomm | None,
    progress: Callable[[str], None] | None,
    on_level: Callable[[Solution], None] | None,
) -> Study:
    comm = MPI.COMM_WORLD if comm is None else comm
    case = case if isinstance(case, Case) else load_case(case)
    study = Study(case, comm, Clock(comm, progress), on_level or (lambda _: None))
    if not spacing.is_open(case):
        return study
    with agreeing(comm):
        cells = spacing.cells_for(case, spacing.survey(case), *spacing.FOR_FIELDS[case.dimension])
    return study.choosing(cells=cells)
