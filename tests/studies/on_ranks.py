"""Prints numbers from the studies, which must not depend on the number of ranks."""

import json

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx import solve

MATRIX = {"material": {"E": 1, "nu": 0.3, "alpha": 2}}
FIBRE = {
    "material": {"E": 20, "nu": 0.2, "alpha": 1},
    "region": {"circle": {"center": [0.48, 0.53], "radius": 0.37}},
}
SECTION = {
    "domain": {"box": [[0, 0], [1, 1]], "plane": "generalized", "cells": 4},
    "phases": {"matrix": MATRIX, "fibre": FIBRE},
    # On meshes this small, multigrid's messages would take most of the time.
    "solver": {"rtol": 1e-6, "petsc": {"lsfem_inner_pc_type": "redundant"}},
}
OPEN = SECTION | {"domain": {"box": [[0, 0], [1, 1]]}}
SPRINGS = [{"between": ["fibre", "matrix"], "stiffness": {"normal": 30, "tangential": 3}}]
CASES = [
    SECTION | {"homogenize": "traction", "interfaces": SPRINGS},
    SECTION | {"temperature_change": "x", "boundary": {"xmin": {"displacement": [0, 0, 0]}}},
    OPEN | {"homogenize": "periodic", "adapt": {"goal": "stiffness", "tolerance": 1e-3}},
    OPEN
    | {
        "macro": {"stress": {"xx": 1}},
        "adapt": {"goal": "peaks", "tolerance": 0.1},
        "method": {"degree": 1},
    },
]
KEYS = "dofs", "effective_stiffness", "effective_expansion", "stiffness_error", "axial_strain"


def numbers(summary):
    groups = [summary[key] for key in KEYS if key in summary]
    groups += [*summary.get("macro", {}).values(), summary.get("adapt", {}).get("error", 1)]
    return [np.ravel(group).tolist() for group in groups]


results = [numbers(solve(case).summary) for case in CASES]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(results))
