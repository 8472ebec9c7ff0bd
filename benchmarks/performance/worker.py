"""Solves the case dictionary given as JSON, and prints its figures as JSON."""

from __future__ import annotations

import gc
import json
import sys
import time
from typing import Any

from mpi4py import MPI

from lsfem_dolfinx import load_case, solve

KEPT = ("cells", "cut_cells", "dofs", "solver", "seconds", "peak_memory_mb", "errors")
STUDIED = ("effective_stiffness", "stiffness_error")
# From the mesh to the solution, as the Nitsche peer counts.
TIMED = ("compile", "geometry", "assembly", "solve")


def main() -> None:
    case, mode = json.loads(sys.argv[1]), sys.argv[2]
    if mode == "warm":  # so that no library is loaded, and no element built, on the clock
        small = {"cells": 2} if "cells" in case["domain"] else {"size": 1}
        first = next(iter(case["phases"].items()))
        domain = {"box": case["domain"]["box"], **small}
        solve(load_case({**case, "domain": domain, "phases": dict([first])}))
        import scipy.special  # noqa: F401

    figures = _figures(case)
    if mode == "again":
        runs = [_figures(case) for _ in range(int(sys.argv[3]))]
        figures = min(runs, key=lambda run: run["time"])
    else:
        figures["time"] = sum(figures["seconds"][stage] for stage in TIMED)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(figures))


def _figures(case: dict[str, Any]) -> dict[str, Any]:
    gc.collect()
    start = time.perf_counter()
    summary = solve(load_case(case)).summary
    seconds = time.perf_counter() - start
    return {key: summary[key] for key in KEPT + STUDIED if key in summary} | {"time": seconds}


if __name__ == "__main__":
    main()
