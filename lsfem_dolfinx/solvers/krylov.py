"""The outer solve: PETSc's CG on the MatShell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsfem_dolfinx.errors import InputError, SolveError
from lsfem_dolfinx.solvers.matrices import Apply, PETSc, Shell
from lsfem_dolfinx.solvers.multigrid import Multigrid, conjugate_gradients, reason_of
from lsfem_dolfinx.solvers.shell import inner_tolerance

OUTER_PREFIX = "lsfem_"
# However small a part of the solution is, the residual need not fall further than this below
# rtol, nor below round-off.
EXTRA, FLOOR = 1e-4, 1e-14


@dataclass(frozen=True)
class Outcome:
    """A solution, and the relative residual before and after each step."""

    x: np.ndarray
    residuals: list[float]


class ConjugateGradients:
    """Residuals are in the natural norm √(rᵀPr): the error in energy, whatever the units."""

    def __init__(
        self, matrix: Any, preconditioner: Apply, rtol: float, max_iterations: int
    ) -> None:
        self.ksp = conjugate_gradients(matrix, OUTER_PREFIX, rtol, max_iterations)
        self.ksp.getPC().setType("python")
        self.ksp.getPC().setPythonContext(Shell(preconditioner))
        self.ksp.setFromOptions()
        self.ksp.setErrorIfNotConverged(False)  # `solve` raises a clearer error
        self.ksp.setUp()
        if self.ksp.getNormType() == PETSc.KSP.NormType.NONE:
            raise InputError("solver.petsc: the outer solve would not check its residual")
        self._x, self._b = matrix.createVecs()

    def solve(
        self,
        load: np.ndarray,
        scale: Callable[[np.ndarray], float] | None = None,
        inner: Multigrid | None = None,
    ) -> Outcome:
        """Reduce the residual by rtol, and also to rtol times `scale` of the solution.

        `inner` is the matrix's solver for B, whose tolerance follows the residual. Collective.
        """
        rtol, atol, _, limit = self.ksp.getTolerances()
        norms: list[float] = []
        reasons = PETSc.KSP.ConvergedReason

        def test(ksp: Any, iteration: int, norm: float) -> int:
            norms[iteration:] = [norm]
            if not np.isfinite(norm):
                return reasons.DIVERGED_NANORINF
            done = norm <= max(max(EXTRA * rtol, FLOOR) * norms[0], atol)
            if not done and norm <= rtol * norms[0]:
                done = scale is None or norm <= rtol * scale(ksp.buildSolution().array_r)
            if inner is not None and not done:
                inner.loosen(inner_tolerance(rtol, norm / norms[0]) / inner_tolerance(rtol))
            if done:
                return reasons.CONVERGED_RTOL
            return reasons.DIVERGED_MAX_IT if iteration >= limit else reasons.ITERATING

        self._b.array[:] = load
        self.ksp.setConvergenceTest(test)
        try:
            self.ksp.solve(self._b, self._x)
        except PETSc.Error as error:
            if isinstance(error.__cause__, Exception):  # raised by our own shells
                raise error.__cause__ from None
            raise
        finally:
            self.ksp.setConvergenceTest(None)  # PETSc would keep the whole problem alive with it
        if inner is not None:
            inner.loosen(1.0)
        residuals = [norm / norms[0] if norms[0] else 0.0 for norm in norms]
        if self.ksp.getConvergedReason() < 0:
            reached = f"; the residual fell to {residuals[-1]:.2e}, not {rtol:g}" if norms else ""
            limited = self.ksp.getConvergedReason() == reasons.DIVERGED_MAX_IT
            cause = "solver.max_iterations was reached" if limited else reason_of(self.ksp)
            raise SolveError(
                f"the linear solve did not converge: {cause} after "
                f"{self.ksp.getIterationNumber()} iterations{reached}"
            )
        return Outcome(self._x.array_r.copy(), residuals)
