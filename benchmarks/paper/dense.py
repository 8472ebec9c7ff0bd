"""The condition number from all eigenvalues, for small meshes."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.mesh import build_background
from lsfem_dolfinx.pipeline import prepare
from lsfem_dolfinx.results.summary import Clock
from lsfem_dolfinx.solvers.matrices import action
from lsfem_dolfinx.system.equations import System

# Beyond this the least eigenvalue is round-off.
SINGULAR = 1e16


def dense_condition_number(case: Case) -> float:
    """Of the operator on the free unknowns, scaled by the diagonal of A_local; at most SINGULAR."""
    comm = MPI.COMM_SELF
    background = build_background(case.domain, case.dimension, comm)
    problem = prepare(case, background, Clock(comm)).problem
    system, free = System(problem, direct=True), ~problem.fixed
    units, whole = np.eye(len(free))[free], action(system.matrix)
    matrix = np.array([whole(unit)[free] for unit in units])
    diagonal = np.array([system.local(unit) @ unit for unit in units])
    if diagonal.min() <= 0:
        return SINGULAR
    eigenvalues = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal)))
    return float(eigenvalues[-1] / max(eigenvalues[0], eigenvalues[-1] / SINGULAR))
