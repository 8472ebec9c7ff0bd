"""A_local + CᵀB⁻¹C as a PETSc MatShell. It is never formed."""

from __future__ import annotations

from typing import Any

from mpi4py import MPI

from lsfem_dolfinx.solvers.matrices import Apply, PETSc, Shell, shell_matrix

# The inner tolerance is this share of the outer one, and at least this. A looser inner solve
# would make the operator nonlinear, and the answer depend on the partition.
INNER_MARGIN, INNER_FLOOR = 0.1, 1e-14
# It is at most this over the root of the contrast, within these ends: BoomerAMG's residual
# underrates the turning of a stiff body by about that root.
CEILING, CEILING_ENDS = 0.15, (1e-3, 3e-2)


def inner_tolerance(rtol: float, contrast: float, reached: float = 1.0) -> float:
    """The tolerance for B, when the outer residual has fallen to `reached` on its way to `rtol`.

    The error of a product enters the answer times the step that is taken with it, and the steps
    shrink with the residual. So the late solves may be looser at no loss.
    """
    tight = max(rtol * INNER_MARGIN, INNER_FLOOR)
    ceiling = min(max(CEILING / contrast**0.5, CEILING_ENDS[0]), CEILING_ENDS[1])
    return min(tight / min(max(reached, tight), 1.0), ceiling)


def least_squares(local: Apply, c: Apply, invert_b: Apply, c_transposed: Apply) -> Apply:
    """The operator."""
    return lambda x: local(x) + c_transposed(invert_b(c(x)))


def stacked_matrix(comm: MPI.Comm, apply: Apply, size: int, count: int) -> Any:
    """The MatShell of an operator with `size` owned rows, on `count` vectors at once."""
    return shell_matrix(comm, (size * count,) * 2, Shell(apply, count=count))


def shell_solver(
    comm: MPI.Comm, matrix: Apply, preconditioner: Apply, size: int, count: int
) -> Any:
    """A KSP on two such operators."""
    ksp = PETSc.KSP().create(comm)
    ksp.setOperators(stacked_matrix(comm, matrix, size, count))
    ksp.getPC().setType("python")
    ksp.getPC().setPythonContext(Shell(preconditioner, count=count))
    return ksp
