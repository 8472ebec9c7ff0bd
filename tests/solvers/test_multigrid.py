"""The inner solver, on matrices as assembly leaves them."""

from mpi4py import MPI

import numpy as np
import pytest
from scipy import sparse

from lsfem_dolfinx.solvers import inner
from lsfem_dolfinx.solvers.inner import InnerSolver
from lsfem_dolfinx.solvers.matrices import to_petsc, to_scipy
from lsfem_dolfinx.solvers.multigrid import Hierarchy, Multigrid


def test_an_entry_without_its_mirror_image_does_not_reach_petsc():
    line = sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(9, 9))
    matrix = sparse.lil_array(sparse.kronsum(line, line))
    matrix[3, 70] = 1e-18
    solver = Hierarchy(to_petsc(MPI.COMM_SELF, matrix.tocsr()), None, "", hypre=False)
    solver.ksp.setTolerances(rtol=1e-10)
    stored = to_scipy(solver.ksp.getOperators()[0]) != 0
    assert (stored != stored.T).nnz == 0
    expected = np.random.default_rng(0).normal(size=81)
    np.testing.assert_allclose(solver.solve(matrix @ expected), expected, atol=1e-8)


@pytest.mark.parametrize("hypre", [False, True])
def test_constants_stay_smooth_where_the_diagonal_varies(monkeypatch, hypre):
    if not hypre:
        monkeypatch.setattr(inner, "HAS_HYPRE", False)

    # Multigrid that reproduces the constants needs no more steps on a finer grid.
    def steps(n):
        difference = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(n + 1, n))
        eye = sparse.eye_array(n)
        gradient = sparse.vstack([sparse.kron(difference, eye), sparse.kron(eye, difference)])
        conductance = np.random.default_rng(0).uniform(0.2, 5, gradient.shape[0])
        matrix = gradient.T @ sparse.diags_array(conductance) @ gradient
        solver = InnerSolver(Multigrid(to_petsc(MPI.COMM_SELF, matrix.tocsr()), None), 1e-10)
        solver.solve(np.ones(n * n))
        return solver.iterations

    assert steps(256) <= 1.5 * steps(64)


def test_a_cycle_on_several_residuals_is_symmetric_and_close_to_the_inverse():
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    matrix = sparse.csr_array(sparse.kronsum(line, line))
    cycle = Multigrid(to_petsc(MPI.COMM_SELF, matrix), None).cycle
    errors = np.random.default_rng(0).normal(size=(10_000, 9))
    pairs = errors.T @ cycle(errors)
    np.testing.assert_allclose(pairs, pairs.T, atol=1e-12 * pairs.max())
    for _ in range(10):
        errors = errors - cycle(matrix @ errors)
    assert np.abs(errors).max() < 1e-3
