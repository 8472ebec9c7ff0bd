"""The inner solver, on matrices as assembly leaves them."""

from mpi4py import MPI

import numpy as np
from scipy import sparse

from lsfem_dolfinx.solvers.matrices import to_petsc, to_scipy
from lsfem_dolfinx.solvers.multigrid import Multigrid


def test_an_entry_without_its_mirror_image_does_not_reach_petsc():
    line = sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(9, 9))
    matrix = sparse.lil_array(sparse.kronsum(line, line))
    matrix[3, 70] = 1e-18
    solver = Multigrid(to_petsc(MPI.COMM_SELF, matrix.tocsr()), None)
    stored = to_scipy(solver.ksp.getOperators()[0]) != 0
    assert (stored != stored.T).nnz == 0
    expected = np.random.default_rng(0).normal(size=81)
    np.testing.assert_allclose(solver.solve(matrix @ expected), expected, atol=1e-8)


def test_constants_stay_smooth_where_the_diagonal_varies():
    # Multigrid that reproduces the constants needs no more steps on a finer grid.
    def steps(n):
        difference = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(n + 1, n))
        eye = sparse.eye_array(n)
        gradient = sparse.vstack([sparse.kron(difference, eye), sparse.kron(eye, difference)])
        conductance = np.random.default_rng(0).uniform(0.2, 5, gradient.shape[0])
        matrix = gradient.T @ sparse.diags_array(conductance) @ gradient
        solver = Multigrid(to_petsc(MPI.COMM_SELF, matrix.tocsr()), None)
        solver.solve(np.ones(n * n))
        return solver.iterations

    assert steps(256) <= 1.5 * steps(64)
