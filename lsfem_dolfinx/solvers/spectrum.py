"""Extreme eigenvalues, by the Lanczos process."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from lsfem_dolfinx.solvers.matrices import Apply

# Lanczos steps for a smoother's eigenvalues, and the margin for what they miss at either end.
BOUND_STEPS, BOUND_MARGIN = 10, 1.1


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
    z = preconditioner(r)
    beta = np.sqrt(comm.allreduce(r @ z))
    previous, least, largest = np.zeros(len(r)), 0.0, 0.0
    alphas: list[float] = []
    betas: list[float] = []
    for step in range(steps):
        if not beta > 1e-12 * largest:
            break
        r, z = r / beta, z / beta
        w = matrix(z)
        alphas.append(comm.allreduce(w @ z))
        values = eigvalsh_tridiagonal(np.array(alphas), np.array(betas))
        last, least, largest = largest, values[0], values[-1]
        if step + 1 == steps or largest - last < rtol * largest:
            break
        previous, r = r, w - alphas[-1] * r - beta * previous
        z = preconditioner(r)
        beta = np.sqrt(max(comm.allreduce(r @ z), 0.0))
        betas.append(beta)
    return float(least), float(largest)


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
        scaled = lambda x: weights * apply(weights * x)  # noqa: E731
        return extreme_eigenvalues(comm, scaled, lambda x: x, _noise(comm, 1.0 * free), 100, rtol)[
            1
        ]

    return top(matrix, scale, 1e-4) * top(inverse, root, 1e-3)
