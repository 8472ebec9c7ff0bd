"""Solving with a results folder, in which what is finished survives an interruption."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from mpi4py import MPI

from lsfem_dolfinx import output
from lsfem_dolfinx.case import Case, load_case
from lsfem_dolfinx.output.sweep import prepare_sweep
from lsfem_dolfinx.solution import Solution
from lsfem_dolfinx.studies.driver import solve
from lsfem_dolfinx.studies.study import CaseSource
from lsfem_dolfinx.studies.sweep import Say, run_sweep


def solve_into(
    case: CaseSource,
    folder: str | Path,
    comm: MPI.Intracomm | None = None,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Solve a case and write its results, as `lsfem run` does. Collective.

    A sweep writes each run as it ends, and keeps the runs that the folder already holds.
    """
    ranks = MPI.COMM_WORLD if comm is None else comm
    case = case if isinstance(case, Case) else load_case(case)
    say = progress or (lambda _: None)

    def solve_one(one: Case, say: Say, place: Path | None) -> Solution:
        def save(level: Solution) -> None:
            if place is not None and not _is_last(level):  # that one is about to be written in full
                output.write_level(place, one, level.summary, level.states, ranks)

        return solve(one, ranks, say, save)

    if case.sweep is None:
        output.prepare_folder(Path(folder), case, ranks)
        solution = solve_one(case, say, Path(folder))
    else:
        prepare_sweep(Path(folder), ranks)
        solution = run_sweep(case, ranks, solve_one, say, Path(folder))
    say("writing the results")
    solution.write(folder)
    return solution


def _is_last(level: Solution) -> bool:
    if level.case.adapt is not None:
        return bool(level.summary["adapt"]["reached"])
    return len(level.summary["levels"]) == level.case.convergence_levels
