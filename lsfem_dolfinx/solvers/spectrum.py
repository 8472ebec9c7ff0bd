"""Extreme eigenvalues, from the Lanczos process within PETSc's CG."""

from __future__ import annotations

from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.solvers.matrices import Apply, PETSc, through_vectors
from lsfem_dolfinx.solvers.shell import shell_solver

# Lanczos steps for a smoother's eigenvalues, and the margin for what they miss at either end.
BOUND_STEPS, BOUND_MARGIN = 10, 1.1
# With the residual down to this, only round-off is left to explore.
EXHAUSTED = 1e-12
# An estimate can rest on the second eigenvalue, so its gain is taken over this many steps.
PATIENCE = 4


def bounds(
    comm: MPI.Comm,
    matrix: Apply,
    smoother: Apply,
    diagonal: np.ndarray,
    project: Apply = np.asarray,
) -> tuple[float, float]:
    """Of the eigenvalues of a smoothed matrix with about this diagonal. A few may lie below.

    So do those of the motions that `project` takes out of a load.
    """
    start = project(_noise(comm, diagonal))
    low, high = extreme_eigenvalues(comm, matrix, smoother, start, BOUND_STEPS)
    return low / BOUND_MARGIN, high * BOUND_MARGIN


def extreme_eigenvalues(
    comm: MPI.Comm,
    matrix: Apply,
    preconditioner: Apply,
    r: np.ndarray,
    steps: int,
    rtol: float = 0.0,
) -> tuple[float, float]:
    """Of the preconditioned matrix, from within. It stops once the largest gains under `rtol`."""
    ksp = shell_solver(comm, matrix, preconditioner, len(r), 1)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setComputeSingularValues(True)
    ksp.setTolerances(max_it=steps)
    norms, found = [], [(0.0, 0.0)]

    def is_done(ksp: Any, step: int, norm: float) -> bool:
        norms.append(norm)
        if step:
            found.append(ksp.computeExtremeSingularValues())
        has_settled = (
            step > PATIENCE and found[-1][0] - found[-1 - PATIENCE][0] < rtol * found[-1][0]
        )
        return bool(norm <= EXHAUSTED * norms[0] or (rtol and has_settled))

    ksp.setConvergenceTest(is_done)
    through_vectors(ksp.solve, *ksp.getOperators()[0].createVecs())(r)
    ksp.getOperators()[0].destroy()
    ksp.destroy()  # in parallel it would keep the matrix until a collective clean-up
    return found[-1][1], found[-1][0]


def _noise(comm: MPI.Comm, diagonal: np.ndarray) -> np.ndarray:
    """A start vector in which stiff and soft phases have equal shares."""
    return np.random.default_rng(comm.rank).normal(size=len(diagonal)) * np.sqrt(diagonal)


def condition_number(
    comm: MPI.Comm, matrix: Apply, inverse: Apply, diagonal: np.ndarray, free: np.ndarray
) -> float:
    """Of the matrix on the free entries, scaled by this diagonal; to about 1%."""
    scale = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(free)), where=free & (diagonal > 0))
    root = np.sqrt(diagonal) * free

    def top(apply: Apply, weights: np.ndarray, rtol: float) -> float:
        scaled = lambda x: weights[:, None] * apply(weights[:, None] * x)  # noqa: E731
        start = scaled(_noise(comm, 1.0 * free)[:, None])[:, 0]  # CG needs it in the range
        return extreme_eigenvalues(comm, scaled, lambda x: x, start, 100, rtol)[1]

    return top(matrix, scale, 1e-4) * top(inverse, root, 1e-3)
