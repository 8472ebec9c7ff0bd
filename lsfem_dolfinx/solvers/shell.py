"""A_local + CᵀB⁻¹C as a PETSc MatShell. It is never formed."""

from __future__ import annotations

from typing import Any

from lsfem_dolfinx.solvers.matrices import Apply, shell_matrix

# A loose inner solve would make the operator nonlinear, and the answer depend on the partition.
INNER_MARGIN, INNER_FLOOR, INNER_CEILING = 1e-2, 1e-14, 1e-3


def inner_tolerance(rtol: float, reached: float = 1.0) -> float:
    """The tolerance for B, when the outer residual has fallen to `reached` on its way to `rtol`.

    The error of a product enters the answer times the step that is taken with it, and the steps
    shrink with the residual. So the late solves may be looser at no loss.
    """
    tight = max(min(rtol, 1e-6) * INNER_MARGIN, INNER_FLOOR)
    return min(tight / min(max(reached, tight), 1.0), INNER_CEILING)


class _Context:
    def __init__(self, local: Any, c: Any, invert_b: Apply) -> None:
        self._local, self._c, self._invert_b = local, c, invert_b
        self._correction, self._residual = c.createVecs()

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._c.mult(x, self._residual)
        self._residual.array[:] = self._invert_b(self._residual.array_r)
        self._c.multTranspose(self._residual, self._correction)
        self._local.mult(x, y)
        y.axpy(1.0, self._correction)

    multTranspose = mult


def least_squares_matrix(local: Any, c: Any, invert_b: Apply) -> Any:
    """The MatShell. `local` and `c` are PETSc matrices, assembled or not."""
    return shell_matrix(local.comm, local.getLocalSize(), _Context(local, c, invert_b))
