"""Sparse Cholesky factors, by MUMPS."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.solvers.matrices import OUTER_PREFIX, PETSc, default_options

# Added to the unit diagonal. Polynomials that all but vanish on a thin body have no energy that
# round-off could resolve; they do no harm, but must not break the factor.
SHIFT = 1e-13
# METIS ordering, no pivoting, no scaling beyond ours, and little spare workspace, since it would
# stay allocated.
OPTIONS = {
    "mat_mumps_icntl_7": 5,
    "mat_mumps_cntl_1": 0.0,
    "mat_mumps_icntl_8": 0,
    "mat_mumps_icntl_14": 5,
}


class Cholesky:
    """Solves with a definite matrix for vectors of `width` values a row. Collective."""

    def __init__(self, matrix: Any, width: int, shift: float = 0.0) -> None:
        """The matrix is used up. `shift` is a further share of its diagonal."""
        scale = matrix.getDiagonal()
        scale.array[:] = 1 / np.sqrt(np.where(scale.array > 0, scale.array, np.inf))
        matrix.diagonalScale(scale, scale)
        matrix.shift(SHIFT + shift)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._scale, self._width = scale.array_r[:, None].copy(), width
        self._dense: dict[int, list[Any]] = {}
        pc = PETSc.PC().create(matrix.comm)
        pc.setOptionsPrefix(OUTER_PREFIX)
        pc.setOperators(matrix)
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        spare = {"mat_mumps_icntl_14": 40} if matrix.comm.size > 1 else {}
        with default_options(OPTIONS | spare, OUTER_PREFIX):
            pc.setUp()
        self._factor = pc.getFactorMatrix()
        if (code := self._factor.getMumpsInfog(1)) < 0:
            raise SolveError(f"MUMPS could not factor a block (error {code}); out of memory?")
        pc.destroy()
        matrix.destroy()

    def __call__(self, load: np.ndarray) -> np.ndarray:
        """The solution, shaped like the load, which has `width` values a row."""
        width = self._width * math.prod(load.shape[1:])
        if width not in self._dense:
            sizes, comm = ((len(self._scale), None), (None, width)), self._factor.comm
            self._dense[width] = [PETSc.Mat().createDense(sizes, comm=comm).setUp() for _ in "ab"]
            for dense in self._dense[width]:
                dense.assemble()
        given, result = self._dense[width]
        given.getDenseArray()[:] = self._scale * load.reshape(-1, width)
        self._factor.matSolve(given, result)
        solution = np.multiply(self._scale, result.getDenseArray(readonly=True), order="C")
        return solution.reshape(load.shape)
