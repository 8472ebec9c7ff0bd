"""A V-cycle for several residuals at once, on the levels that GAMG has chosen.

PETSc's own cycle takes them one by one, and reads every matrix again for each.
"""

from __future__ import annotations

from typing import Any

from mpi4py import MPI

import numpy as np
from scipy import sparse

from lsfem_dolfinx.parallel import offsets_of, reduced
from lsfem_dolfinx.solvers.incomplete import exact_solver
from lsfem_dolfinx.solvers.matrices import Apply, to_scipy
from lsfem_dolfinx.solvers.products import Rows
from lsfem_dolfinx.solvers.schwarz import Dropping, Schwarz
from lsfem_dolfinx.solvers.spectrum import bounds

# The drop tolerance of a level's factor, and the shift that keeps it short.
DROP, SHIFT = 1e-2, 0.02
# A smoothing step is this over the largest eigenvalue; at 2 it would stop converging.
DAMPING = 1.5


def v_cycle(pc: Any, small: int, level: int | None = None) -> Apply:
    """From a level of a PCMG down to the first of at most `small` rows. Collective."""
    level = pc.getMGLevels() - 1 if level is None else level
    matrix = pc.getMGSmoother(level).getOperators()[0]
    comm, rows = matrix.comm.tompi4py(), sparse.csr_array(to_scipy(matrix))
    if not level or matrix.getSize()[0] <= small:
        return shared_factor(comm, rows, matrix.getBlockSize())
    up = pc.getMGInterpolation(level)
    fine, coarse = (offsets_of(comm, size) for size in up.getLocalSize())
    product, prolong = Rows(comm, rows, fine), Rows(comm, to_scipy(up), coarse)
    restrict = Rows(comm, to_scipy(up.copy().transpose()), fine)
    below, diagonal = v_cycle(pc, small, level - 1), rows.diagonal(fine[comm.rank])

    nodes = np.arange(fine[comm.rank], fine[comm.rank + 1])
    dropping = Dropping(np.full(len(nodes), DROP), np.full(len(nodes), SHIFT), False)
    entity = nodes // matrix.getBlockSize()
    smoother = Schwarz(comm, rows, entity, nodes[:, None], dropping, 1, overlap=0)
    step = DAMPING / bounds(comm, product, smoother, diagonal)[1]

    def cycle(residual: np.ndarray) -> np.ndarray:
        x = step * smoother(residual)
        x += prolong(below(restrict(residual - product(x))))
        return x + step * smoother(residual - product(x))

    return cycle


def shared_factor(comm: MPI.Comm, rows: Any, block: int) -> Apply:
    """The inverse of a small matrix, which every rank factors. Collective."""
    whole = sparse.vstack(comm.allgather(rows), format="csr") if comm.size > 1 else rows
    solve = exact_solver(whole, np.arange(whole.shape[0]) // block, 1)
    if comm.size == 1:
        return solve
    own = slice(*offsets_of(comm, rows.shape[0])[comm.rank :][:2])

    def apply(residual: np.ndarray) -> np.ndarray:
        load = np.zeros((whole.shape[0], *residual.shape[1:]))
        load[own] = residual
        return solve(reduced(comm, load))[own]

    return apply
