"""Solves one run: `python -m benchmarks.paper.worker CACHE_FILE CASE [KEY=VALUE]...`."""

from __future__ import annotations

import gc
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from mpi4py import MPI

from benchmarks.paper.dense import dense_condition_number
from benchmarks.paper.runs import SOURCE
from lsfem_dolfinx import SolveError, load_case, solve

KEPT = ("ranks", "dofs", "solver", "seconds", "peak_memory_mb", "errors", "condition_number")


def record(path: Path, case_file: Path, settings: Sequence[str]) -> None:
    """Solve, and write the figures to `path`, whole or not at all. Collective."""
    case = load_case(case_file, settings)
    try:
        summary = solve(case).summary
        figures = {key: summary[key] for key in KEPT if key in summary}
    except SolveError as error:
        figures = {"failure": str(error)}
    if case.method.ghost_penalty == "none":
        # The solver's own figure rests on solves, which cannot be trusted here.
        figures["condition_number"] = dense_condition_number(case)
    if MPI.COMM_WORLD.rank == 0:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps({"settings": list(settings), "source": SOURCE, **figures}))
        partial.replace(path)
    gc.collect()


if __name__ == "__main__":
    record(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
