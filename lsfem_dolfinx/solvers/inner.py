"""The KSP solves with B: by PCHYPRE where PETSc has it and it suits, else on GAMG's levels."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.parallel import offsets_of, reduced
from lsfem_dolfinx.solvers.matrices import PETSc, Shell, to_scipy
from lsfem_dolfinx.solvers.multigrid import (
    MAX_ITERATIONS,
    TRIAL_LIMIT,
    TRIAL_STEPS,
    Hierarchy,
    Multigrid,
    conjugate_gradients,
    reason_of,
    trial,
)
from lsfem_dolfinx.solvers.products import Rows
from lsfem_dolfinx.solvers.shell import stacked_matrix

INNER_PREFIX = "lsfem_inner_"
HAS_HYPRE = PETSc.Sys.hasExternalPackage("hypre")


class InnerSolver:
    """CG on a multigrid's matrix. All calls are collective.

    BoomerAMG does not see that a stiff body in a soft one turns freely. If a trial shows it to be
    slow, the multigrid's own cycle takes over, as `pc_type gamg` asks too. So it does where `many`
    load cases will come, since it takes them all at once. With any other option for a
    preconditioner, PETSc's own is used.
    """

    def __init__(self, multigrid: Multigrid, rtol: float, many: bool = False) -> None:
        options = PETSc.Options(INNER_PREFIX)
        asked = options.getString("pc_type", "")
        named = {name for name in options.getAll() if not name.startswith("ksp_")}
        is_tuned = bool(named - {"pc_type"}) or asked not in ("", "gamg")

        def other() -> Hierarchy | _Together:
            if is_tuned:
                return Hierarchy(multigrid.matrix, multigrid.smooth, INNER_PREFIX, asked == "hypre")
            return _Together(multigrid)

        self._chosen: Hierarchy | _Together
        if asked or not HAS_HYPRE or (many and not is_tuned):
            self._chosen = other()
        else:
            self._chosen = Hierarchy(multigrid.matrix, multigrid.smooth, INNER_PREFIX, True)
            if (steps := trial(self._chosen.ksp)) > TRIAL_STEPS:
                rival = other()
                if steps > TRIAL_LIMIT or trial(rival.ksp) < steps:
                    self._chosen = rival
        self.ksp, self.name = self._chosen.ksp, self._chosen.name
        self._rtol = options.getReal("ksp_rtol", rtol)
        self.solves = self.iterations = 0
        self.loosen(1.0)

    def loosen(self, factor: float) -> None:
        """Solve to this multiple of the tolerance that was set up."""
        self.ksp.setTolerances(rtol=min(factor * self._rtol, 0.5))

    def solve(self, load: np.ndarray) -> np.ndarray:
        """The solution, to the tolerance."""
        if load.ndim > 1 and isinstance(self._chosen, Hierarchy):
            return np.column_stack([self.solve(column) for column in load.T])
        result = self._chosen.solve(load)
        self.solves += 1
        self.iterations += self.ksp.getIterationNumber()
        if self.ksp.getConvergedReason() < 0:
            raise SolveError(
                f"the inner solve with B ({self.name}) did not converge: "
                f"{reason_of(self.ksp)} after {self.ksp.getIterationNumber()} iterations"
            )
        return result


class _Together:
    """A KSP on several loads as one stacked system, preconditioned by the multigrid's cycle."""

    def __init__(self, multigrid: Multigrid) -> None:
        matrix = multigrid.matrix
        self._comm, self._size = matrix.comm.tompi4py(), matrix.getLocalSize()[0]
        self._product = Rows(self._comm, to_scipy(matrix), offsets_of(self._comm, self._size))
        self._cycle, self._count = multigrid.cycle, 0
        diagonal = matrix.getDiagonal().array_r.copy()
        self._weights = 1 / np.where(diagonal > 0, diagonal, np.inf)
        self.name = "gamg"
        self.ksp = conjugate_gradients(matrix, INNER_PREFIX, 0.0, MAX_ITERATIONS)
        self.ksp.setFromOptions()
        self.ksp.getPC().setType("python")
        self._resize(1)
        self.ksp.setErrorIfNotConverged(False)  # a solve raises a clearer error

    def solve(self, load: np.ndarray) -> np.ndarray:
        columns = load if load.ndim > 1 else load[:, None]
        self._resize(columns.shape[1])
        # The columns share one test, so they must start alike in size.
        sizes = np.sqrt(reduced(self._comm, self._weights @ columns**2))
        x, b = self.ksp.getOperators()[0].createVecs()
        b.array[:] = (columns / np.where(sizes > 0, sizes, 1.0)).ravel()
        self.ksp.solve(b, x)
        result = sizes * x.array_r.reshape(columns.shape)
        for vector in (x, b):  # in parallel they would wait for a collective clean-up
            vector.destroy()
        return result.reshape(load.shape)

    def _resize(self, count: int) -> None:
        if count != self._count:
            self._count, pc = count, self.ksp.getPC()
            self.ksp.reset()
            self.ksp.setOperators(stacked_matrix(self._comm, self._product, self._size, count))
            pc.setPythonContext(Shell(self._cycle, count=count))
