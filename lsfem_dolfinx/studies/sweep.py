"""Runs a case's `sweep`. All calls are collective: the ranks solve each run together."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mpi4py import MPI

from lsfem_dolfinx import __version__, output
from lsfem_dolfinx.case import Case
from lsfem_dolfinx.errors import InputError, LsfemError
from lsfem_dolfinx.output import sweep as files
from lsfem_dolfinx.output.sweep.table import label, statistics
from lsfem_dolfinx.parallel import agreeing
from lsfem_dolfinx.results import State
from lsfem_dolfinx.solution import Solution

Say = Callable[[str], None]
# Solves one run, with a listener to its stages and its folder if it has one.
SolveOne = Callable[[Case, Say, Path | None], Solution]


@dataclass(frozen=True)
class SweepSolution(Solution):
    """The summaries of all runs. Their fields are not held, since they might fill any memory."""

    cases: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # documents, by folder
    folder: Path | None = None  # where the runs were written as they ended

    def write(self, folder: str | Path) -> None:
        """Write the table, the plot, and the case and summary of each run that is not there yet."""
        is_there = self.folder is not None and self.folder.resolve() == Path(folder).resolve()
        files.write_sweep(
            Path(folder), self.case, self.summary, {} if is_there else self.cases, self.comm
        )

    def _state(self, load_case: str | None) -> State:
        raise InputError(
            "a sweep holds no fields; solve one of its runs: solve(case.sweep.load(values))"
        )


def run_sweep(
    case: Case,
    comm: MPI.Intracomm | None,
    solve_one: SolveOne,
    progress: Say | None,
    folder: Path | None = None,
) -> SweepSolution:
    """With a `folder`, each run is written as it ends, and those already there are kept."""
    assert case.sweep is not None
    comm, say = MPI.COMM_WORLD if comm is None else comm, progress or (lambda _: None)
    start, runs, cases = time.perf_counter(), [], {}
    digests: dict[Path, str] = {}
    for number, values in enumerate(case.sweep.runs, 1):
        title = f"run {number} of {len(case.sweep.runs)}"
        name = files.run_folder(values)
        run: dict[str, Any] = {"values": values, "folder": name, "summary": None, "error": None}
        runs.append(run)
        say(f"{title}: {label(values)}")
        try:
            with agreeing(comm):
                one = case.sweep.load(values)
            cases[name] = one.document
            place = folder and folder / name
            run |= _result(one, comm, solve_one, lambda text: say(f"  {text}"), place, digests)
        except Exception as error:
            # On several ranks, only our own errors are known to be raised on all.
            if comm.size > 1 and not isinstance(error, LsfemError):
                raise
            run["error"] = str(error) if isinstance(error, LsfemError) else repr(error)
        if run["error"] is not None:
            say(f"  failed: {run['error']}")
        gc.collect()  # on all ranks alike, since PETSc's and MPI's objects are freed collectively
    failed = sum(run["error"] is not None for run in runs)
    summary = {
        "format": 1,
        "version": __version__,
        "ranks": comm.size,
        "dimension": case.dimension,
        "runs": runs,
        **({"statistics": statistics(runs, case.sweep.seeds)} if case.sweep.seeds else {}),
        "seconds": {"total": comm.bcast(time.perf_counter() - start)},
        "warnings": _warnings(runs),
    }
    failure = f"{failed} of {len(runs)} runs failed" if failed else None
    return SweepSolution(case, comm, summary, {}, failure, cases=cases, folder=folder)


def _result(
    case: Case,
    comm: MPI.Intracomm,
    solve_one: SolveOne,
    say: Say,
    folder: Path | None,
    digests: dict[Path, str],
) -> dict[str, Any]:
    """A run's `summary`, and its `error` if it ended short of its tolerance."""
    if folder is not None:
        mark, kept = files.finished_run(folder, case, digests, comm)
        if kept is not None:
            say("kept from an earlier sweep")
            return {"summary": kept}
        output.prepare_folder(folder, case, comm)
    solution = solve_one(case, say, folder)
    if folder is not None:
        if solution.failure is None and mark is not None:
            solution.summary["fingerprint"] = mark
        solution.write(folder)
    return {"summary": solution.summary, "error": solution.failure}


def _warnings(runs: list[dict[str, Any]]) -> list[str]:
    """Each once, with the runs that gave it unless all did."""
    solved = [(n, run["summary"]) for n, run in enumerate(runs, 1) if run["summary"] is not None]
    given: dict[str, list[int]] = {}
    for number, summary in solved:
        for warning in summary["warnings"]:
            given.setdefault(warning, []).append(number)
    return [
        text if len(numbers) == len(solved) else f"run {', '.join(map(str, numbers))}: {text}"
        for text, numbers in given.items()
    ]
