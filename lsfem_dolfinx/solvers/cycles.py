"""Ways to combine approximate inverses. Each result is symmetric and definite."""

from __future__ import annotations

import math
from functools import cache

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.solvers.matrices import Apply, PETSc, default_options, through_vectors
from lsfem_dolfinx.solvers.shell import shell_solver

PREFIX = "lsfem_block_"
# Chebyshev steps cover at most this ratio of eigenvalues; the outer solve takes the rest.
WIDEST = 100.0
# A single step needs no product with the matrix. So it may leave this many times more.
SINGLE = 1.2


def chebyshev(
    comm: MPI.Comm,
    matrix: Apply,
    smoother: Apply,
    low: float,
    high: float,
    left: float,
    single: float = SINGLE,
) -> Apply:
    """As many steps as leave this share of the error, on the smoothed matrix's [low, high].

    One step will do if it leaves at most `single` times that.
    """
    if not high:  # every unknown of the block is prescribed
        return smoother
    low = max(low, high / WIDEST)
    center, radius = (high + low) / 2, (high - low) / 2
    if radius <= single * left * center:  # and the matrix may be freed
        return lambda residual: smoother(residual) / center
    steps = math.ceil(math.acosh(1 / left) / math.acosh(center / radius))

    @cache
    def solver(size: int, count: int) -> Apply:
        ksp = shell_solver(comm, matrix, smoother, size, count)
        ksp.setType("chebyshev")
        ksp.setNormType(PETSc.KSP.NormType.NONE)
        ksp.setTolerances(max_it=steps)
        ksp.setOptionsPrefix(PREFIX)
        with default_options({"ksp_chebyshev_eigenvalues": f"{low:.17g},{high:.17g}"}, PREFIX):
            ksp.setFromOptions()
        return through_vectors(ksp.solve, *ksp.getOperators()[0].createVecs())

    return lambda r: solver(len(r), math.prod(r.shape[1:]))(r.ravel()).reshape(r.shape)


def added(*parts: Apply) -> Apply:
    """The sum of corrections."""
    return lambda residual: sum((part(residual) for part in parts[1:]), parts[0](residual))


def in_subspace(prolong: Apply, solve: Apply, restrict: Apply) -> Apply:
    """A correction from a subspace."""
    return lambda residual: prolong(solve(restrict(residual)))


def block_gauss_seidel(
    split: int, first: Apply, second: Apply, to_first: Apply, to_second: Apply
) -> Apply:
    """The second block, the first, and the second again. `split` is the first one's size."""

    def apply(residual: np.ndarray) -> np.ndarray:
        upper, lower = residual[:split], residual[split:]
        x = first(upper - to_first(second(lower)))
        return np.concatenate([x, second(lower - to_second(x))])

    return apply


def masked(apply: Apply, free: np.ndarray) -> Apply:
    """The map between the free entries alone."""
    if free.all():
        return apply
    fixed = np.flatnonzero(~free)

    def cleared(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        x[fixed] = 0.0
        return x

    return lambda x: cleared(apply(cleared(x)))


def scaled(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Each entry of a vector, or each row of several, times its weight."""
    return weights.reshape(-1, *(1,) * (x.ndim - 1)) * x
