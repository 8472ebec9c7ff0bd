"""Solves the case dictionary given as JSON, and prints its figures as JSON."""

from __future__ import annotations

import gc
import json
import sys

from mpi4py import MPI

from lsfem_dolfinx import load_case, solve

KEPT = ("cells", "cut_cells", "dofs", "solver", "seconds", "peak_memory_mb", "errors")
# From the mesh to the solution, as the peer counts.
TIMED = ("compile", "geometry", "assembly", "solve")


def main() -> None:
    case, warm = json.loads(sys.argv[1]), sys.argv[2] == "warm"
    if warm:  # so that no library is loaded, and no element built, on the clock
        small = {"cells": 2} if "cells" in case["domain"] else {"size": 1}
        first = next(iter(case["phases"].items()))
        domain = {"box": case["domain"]["box"], **small}
        solve(load_case({**case, "domain": domain, "phases": dict([first])}))
        import scipy.special  # noqa: F401

        gc.collect()
    summary = solve(load_case(case)).summary
    figures = {key: summary[key] for key in KEPT if key in summary}
    figures["time"] = sum(summary["seconds"][stage] for stage in TIMED)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(figures))


if __name__ == "__main__":
    main()
