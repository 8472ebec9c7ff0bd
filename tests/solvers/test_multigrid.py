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
