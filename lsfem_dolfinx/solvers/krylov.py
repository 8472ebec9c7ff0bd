"""The outer solve: PETSc's CG on the MatShell, for several loads as one stacked system."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx import progress
from lsfem_dolfinx.errors import InputError, SolveError
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers.matrices import OUTER_PREFIX, Apply, PETSc, Shell
from lsfem_dolfinx.solvers.multigrid import conjugate_gradients, reason_of

# However small a part of the solution is, the residual need not fall further than this below
# rtol, nor below round-off.
EXTRA, FLOOR = 1e-4, 1e-14


@dataclass(frozen=True)
class Outcome:
    """The solution for one load."""

    x: np.ndarray
    residuals: list[float]  # relative, before and after each step
    wanted: float  # the relative residual that was asked for; the last one may not have reached it


class ConjugateGradients:
    """Residuals are in the natural norm √(rᵀPr): the error in energy, whatever the units."""

    def __init__(
        self, matrix: Any, preconditioner: Apply, count: int, rtol: float, max_iterations: int
    ) -> None:
        """`matrix` acts on `count` vectors, whose entries alternate."""
        self._precondition = _Recorded(matrix.comm.tompi4py(), preconditioner)
        self.ksp = conjugate_gradients(matrix, OUTER_PREFIX, rtol, max_iterations)
        self.ksp.getPC().setType("python")
        self.ksp.getPC().setPythonContext(Shell(self._precondition, count=count))
        self.ksp.setFromOptions()
        self.ksp.setErrorIfNotConverged(False)  # `solve` raises a clearer error
        self.ksp.setUp()
        if self.ksp.getNormType() == PETSc.KSP.NormType.NONE:
            raise InputError("solver.petsc: the outer solve would not check its residual")
        self._x, self._b = matrix.createVecs()

    def solve(
        self,
        loads: np.ndarray,
        scale: Callable[[np.ndarray], np.ndarray] | None = None,
        listener: Callable[[float, float], None] | None = None,
    ) -> list[Outcome]:
        """Reduce each column's residual by rtol, and to rtol times `scale` of its solution.

        `listener` hears before each step the largest relative residual, and the least that is
        wanted. Collective.
        """
        rtol, atol, _, limit = self.ksp.getTolerances()
        reasons = PETSc.KSP.ConvergedReason
        # The columns share each step's length, so they must start alike in size.
        loads, sizes = self._precondition.normalized(loads)
        loaded, divisor = sizes > 0, np.where(sizes > 0, sizes, 1.0)
        least = np.maximum(max(EXTRA * rtol, FLOOR), atol / divisor)
        wanted, first = np.full(len(sizes), rtol), [1.0]
        history: list[np.ndarray] = []

        def test(ksp: Any, iteration: int, norm: float) -> int:
            if not iteration:
                first[0] = norm or 1.0
            each = self._precondition.norms
            if not np.isclose(np.linalg.norm(each), norm, rtol=1e-6, atol=0):
                # Another Krylov method: only the norm of all is known, which bounds each.
                each = loaded * norm / first[0] * np.sqrt(loaded.sum())
            history[iteration:] = [each if iteration else 1.0 * loaded]
            if not np.isfinite(norm):
                return reasons.DIVERGED_NANORINF
            # The scale settles early, and is looked at ever more rarely until the end is near.
            is_due = iteration.bit_count() == 1 or (each <= np.maximum(rtol, least)).all()
            if scale is not None and iteration and is_due:
                x = ksp.buildSolution().array_r.reshape(loads.shape)
                wanted[loaded] = rtol * np.minimum(scale(x), 1.0)[loaded]
            if (each <= np.maximum(wanted, least)).all():
                return reasons.CONVERGED_RTOL
            progress.note(f"step {iteration}, residual {each.max():.1e}")
            if listener is not None:
                listener(float(each.max()), float(np.maximum(wanted, least).min()))
            return reasons.DIVERGED_MAX_IT if iteration >= limit else reasons.ITERATING

        self._b.array[:] = loads.ravel()
        self.ksp.setConvergenceTest(test)
        try:
            self.ksp.solve(self._b, self._x)
        except PETSc.Error as error:
            if isinstance(error.__cause__, Exception):  # raised by our own shells
                raise error.__cause__ from None
            raise
        finally:
            self.ksp.setConvergenceTest(None)  # PETSc would keep the whole problem alive with it
        if self.ksp.getConvergedReason() < 0:
            raise SolveError(self._failure(history, wanted))
        x, residuals = self._x.array_r.reshape(loads.shape), np.array(history or [0 * sizes]).T
        return [
            Outcome(size * x[:, i], residuals[i].tolist() if size else [0.0], float(wanted[i]))
            for i, size in enumerate(sizes)
        ]

    def _failure(self, history: list[np.ndarray], wanted: np.ndarray) -> str:
        reached = ""
        if history:
            worst = np.argmax(history[-1] - wanted)
            reached = f"; the residual fell to {history[-1][worst]:.2e}, not {wanted[worst]:.2g}"
        limited = self.ksp.getConvergedReason() == PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT
        cause = "solver.max_iterations was reached" if limited else reason_of(self.ksp)
        return (
            f"the linear solve did not converge: {cause} after "
            f"{self.ksp.getIterationNumber()} iterations{reached}"
        )


class _Recorded:
    """A preconditioner that keeps the natural norm of each column that it was last given."""

    def __init__(self, comm: MPI.Comm, apply: Apply) -> None:
        self._comm, self._apply, self.norms = comm, apply, np.zeros(0)
        self._known: tuple[np.ndarray, np.ndarray] | None = None

    def normalized(self, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loads at unit norm, and their norms. The solve that follows reuses this work."""
        result, sizes = self(loads), self.norms
        divisor = np.where(sizes > 0, sizes, 1.0)
        self._known = loads / divisor, result / divisor
        return self._known[0], sizes

    def __call__(self, residuals: np.ndarray) -> np.ndarray:
        known, self._known = self._known, None
        if known and self._comm.allreduce(np.array_equal(known[0], residuals), MPI.LAND):
            result = known[1]
        else:
            result = self._apply(residuals)
        self.norms = np.sqrt(np.abs(reduced(self._comm, np.diag(residuals.T @ result))))
        return result
