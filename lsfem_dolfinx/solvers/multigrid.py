"""Algebraic multigrid for P1 matrices: the settings of GAMG and BoomerAMG, and a single cycle."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from lsfem_dolfinx.solvers.cycles import scaled
from lsfem_dolfinx.solvers.matrices import Apply, PETSc, default_options, through_vectors, to_scipy
from lsfem_dolfinx.solvers.v_cycle import shared_factor, v_cycle

COARSE_PREFIX = "lsfem_coarse_"
MAX_ITERATIONS = 2000
HAVE_NATURAL_NORM = ("cg", "fcg", "pipecg", "groppcg", "cr")

GAMG = {
    "pc_type": "gamg",
    # Drops the links between a stiff body and a soft one, so that no aggregate spans both.
    "pc_gamg_threshold": 0.01,
    "pc_gamg_threshold_scale": 0.5,
    "pc_gamg_coarse_eq_limit": 1000,
    # One Chebyshev step over ICC(0) does twice the work of two over Jacobi, in the same time.
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "bjacobi",
    "mg_levels_sub_pc_type": "icc",
}
# A trial solve to this tolerance is quick if it takes at most the first number of steps, and is
# given up after the second.
TRIAL_RTOL, TRIAL_STEPS, TRIAL_LIMIT = 1e-5, 12, 40
HYPRE = {
    "pc_type": "hypre",
    "pc_hypre_type": "boomeramg",
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_strong_threshold": 0.5,
    "pc_hypre_boomeramg_relax_type_all": "l1scaled-SOR/Jacobi",
}


class Hierarchy:
    """A KSP on a scaled copy of a matrix, and its action in the units of the original."""

    def __init__(self, matrix: Any, smooth: np.ndarray | None, prefix: str, hypre: bool) -> None:
        # With a unit diagonal, PETSc's absolute thresholds and shifts suit any units and contrast.
        # BoomerAMG takes constants to be smooth, so its rows are all scaled alike.
        scale, matrix = matrix.getDiagonal(), _symmetric_part(matrix)
        own = (scale.array_r > 0) & (not hypre)
        scale.array[:] = 1 / np.sqrt(np.where(own, scale.array_r, scale.max()[1]))
        matrix.diagonalScale(scale, scale)
        self.scale = scale.array_r.copy()
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        if smooth is None:  # GAMG's own default, the constants, would ignore the scaling
            smooth = np.tile(np.eye(size := matrix.getBlockSize()), (len(own) // size, 1))
        matrix.setNearNullSpace(_null_space(matrix, smooth / self.scale[:, None]))
        self.ksp = _set_up(matrix, prefix, HYPRE if hypre else GAMG)
        self.name = self.ksp.getPC().getType()
        self._solve: Apply = through_vectors(self.ksp.solve, *matrix.createVecs())

    def solve(self, load: np.ndarray) -> np.ndarray:
        return self.scale * self._solve(self.scale * load)


class Multigrid:
    """One symmetric V-cycle on a definite matrix, set up at its first use. Collective."""

    def __init__(self, matrix: Any, smooth: np.ndarray | None, small: int = 0) -> None:
        """`smooth` (owned rows, k) holds the motions of little energy; by default constants.

        A matrix or level of at most `small` rows is factored.
        """
        self.matrix, self.smooth, self._small = matrix, smooth, small

    @cached_property
    def cycle(self) -> Apply:
        """The cycle."""
        matrix = self.matrix
        if matrix.getSize()[0] <= self._small:
            return shared_factor(matrix.comm.tompi4py(), to_scipy(matrix), matrix.getBlockSize())
        levels = Hierarchy(matrix, self.smooth, COARSE_PREFIX, hypre=False)
        pc, scale = levels.ksp.getPC(), levels.scale
        if levels.name == "gamg":
            apply = v_cycle(pc, self._small)
            levels.ksp.destroy()
        else:  # PETSC_OPTIONS has chosen another
            apply = through_vectors(pc.apply, *matrix.createVecs())
        return lambda residual: scaled(scale, apply(scaled(scale, residual)))


def conjugate_gradients(matrix: Any, prefix: str, rtol: float, max_iterations: int) -> Any:
    """A KSP whose test is relative and in the natural norm, so that units do not matter."""
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setOptionsPrefix(prefix)
    ksp.setType("cg")
    if PETSc.Options(prefix).getString("ksp_type", "cg") in HAVE_NATURAL_NORM:
        ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setTolerances(rtol=rtol, atol=1e-300, max_it=max_iterations)
    return ksp


def reason_of(ksp: Any) -> str:
    """PETSc's name for why a solve stopped."""
    names = {v: k for k, v in vars(PETSc.KSP.ConvergedReason).items() if k.startswith("DIVERGED")}
    return names.get(ksp.getConvergedReason(), str(ksp.getConvergedReason()))


def _symmetric_part(matrix: Any) -> Any:
    """Round-off can cancel an entry and not its mirror image; PETSc's orderings then never end."""
    result = matrix.copy()
    result.axpy(1.0, transposed := matrix.copy().transpose())
    result.scale(0.5)
    transposed.destroy()
    return result


def _set_up(matrix: Any, prefix: str, options: Mapping[str, Any]) -> Any:
    ksp = conjugate_gradients(matrix, prefix, TRIAL_RTOL, MAX_ITERATIONS)
    with default_options(options, prefix):
        ksp.setFromOptions()
        ksp.setErrorIfNotConverged(False)  # a trial may fail, and a solve raises a clearer error
        ksp.setUp()
        ksp.getPC().apply(*matrix.createVecs())  # sets the smoothers and the coarse solver up
    return ksp


def trial(ksp: Any) -> float:
    """The steps for a random load; infinite if the solve fails."""
    matrix, (rtol, _, _, limit) = ksp.getOperators()[0], ksp.getTolerances()
    solution, load = matrix.createVecs()
    load.array[:] = np.random.default_rng(matrix.comm.rank).normal(size=load.local_size)
    ksp.setTolerances(rtol=TRIAL_RTOL, max_it=TRIAL_LIMIT)
    ksp.solve(load, solution)
    ksp.setTolerances(rtol=rtol, max_it=limit)
    return ksp.getIterationNumber() if ksp.getConvergedReason() > 0 else math.inf


def _null_space(matrix: Any, vectors: np.ndarray) -> Any:
    basis: list[Any] = []
    for column in vectors.T:
        vector = matrix.createVecRight()
        vector.array[:] = column
        for earlier in 2 * basis:  # twice is enough for orthogonality to round-off
            vector.axpy(-vector.dot(earlier), earlier)
        vector.normalize()
        basis.append(vector)
    return PETSc.NullSpace().create(vectors=basis, comm=matrix.comm)
