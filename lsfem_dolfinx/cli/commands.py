"""`lsfem run`, `check` and `schema`.

The case is read before the solver is imported, so that bad input is reported at once.
"""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lsfem_dolfinx import progress
from lsfem_dolfinx.cli.failure import guarded
from lsfem_dolfinx.cli.launch import start_mpi, start_petsc
from lsfem_dolfinx.errors import InputError, SolveError

if TYPE_CHECKING:
    from mpi4py import MPI

    from lsfem_dolfinx.case import Sweep

_FAILURES_SHOWN = 10


def run(path: Path, overrides: Sequence[str], folder: Path | None) -> int:
    """Solve a case, write its results and report them. Collective."""
    comm = start_mpi()
    return _watched(comm, lambda: _run(path, overrides, folder, comm))


def check(path: Path, overrides: Sequence[str], folder: Path | None = None) -> int:
    """Validate a case, draw it and report its size. Collective."""
    comm = start_mpi()
    return _watched(comm, lambda: _check(path, overrides, folder, comm))


def schema() -> int:
    """Print the JSON Schema of the case file."""
    from lsfem_dolfinx.case import json_schema

    print(json.dumps(json_schema(), indent=2))
    return 0


def _watched(comm: MPI.Intracomm, task: Callable[[], None]) -> int:
    def watched() -> None:
        with progress.watching(comm.rank == 0, "reading the case"):
            task()

    return guarded(comm, watched)


def _say(comm: MPI.Intracomm, text: str) -> None:
    if comm.rank != 0:
        return
    try:
        print(progress.erasing(text), flush=True)
    except BrokenPipeError:  # nobody reads on, as after `| head`; the results are still wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _default_folder(name: str) -> Path:
    """results/<name>, whatever the name holds."""
    return Path("results", name.replace("/", "_") if name.strip(".") else "case")


def _run(path: Path, overrides: Sequence[str], folder: Path | None, comm: MPI.Intracomm) -> None:
    from lsfem_dolfinx import output
    from lsfem_dolfinx.case import load_case
    from lsfem_dolfinx.output.sweep import prepare_sweep, sweep_report

    timed = _timed(comm)
    case = load_case(path, overrides, timed)
    results = folder or _default_folder(case.name)
    if case.sweep is None:
        output.prepare_folder(results, case, comm)
    else:
        prepare_sweep(results, comm)
    _say(comm, output.heading(case, comm.size))

    progress.doing("loading the solver")
    start_petsc()
    from lsfem_dolfinx.studies.recording import solve_into

    solution = solve_into(case, results, comm, timed)
    if case.sweep is None:
        _say(comm, output.run_report(case, solution.summary, results))
    else:
        _say(comm, sweep_report(solution.summary, results))
    if solution.failure is not None:
        raise SolveError(solution.failure)


def _timed(comm: MPI.Intracomm) -> Callable[[str], None]:
    start = time.perf_counter()
    return lambda text: _say(comm, f"{time.perf_counter() - start:7.1f} s  {text}")


def _check(path: Path, overrides: Sequence[str], folder: Path | None, comm: MPI.Intracomm) -> None:
    from lsfem_dolfinx import output
    from lsfem_dolfinx.case import load_case

    case = load_case(path, overrides, _timed(comm))
    _say(comm, output.heading(case, comm.size))

    progress.doing("loading the solver")
    start_petsc()
    from lsfem_dolfinx import studies

    if case.sweep is not None:
        _check_runs(case.sweep, comm)
    facts = studies.check(case, comm, folder or _default_folder(case.name))
    _say(comm, output.check_report(case, facts))


def _check_runs(sweep: Sweep, comm: MPI.Intracomm) -> None:
    """Read every run of a sweep, and refuse it if any would be refused."""
    from lsfem_dolfinx.output.sweep.table import label

    progress.doing("reading the runs of the sweep")
    problems = []
    for values in sweep.runs:
        try:
            sweep.load(values)
        except InputError as error:
            problems.append(f"{label(values)}: {error}")
    if problems:
        title = f"{len(problems)} of the sweep's {len(sweep.runs)} runs would fail:"
        raise InputError("\n  ".join([title, *problems[:_FAILURES_SHOWN]]))
    _say(comm, f"\nThe sweep has {len(sweep.runs)} runs. The first is {label(sweep.runs[0])}:")
