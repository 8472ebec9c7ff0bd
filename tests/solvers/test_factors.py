"""Exact and incomplete Cholesky factors, and Chebyshev steps, against dense linear algebra."""

from mpi4py import MPI

import numpy as np
import pytest
from scipy import sparse

from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.solvers.cycles import chebyshev
from lsfem_dolfinx.solvers.incomplete import Factor, exact_solver, ordered


def definite(size, seed):
    """Sparse, and with rows in units that differ by many powers of ten."""
    rng = np.random.default_rng(seed)
    root = sparse.random_array((size, size), density=min(4 / size, 1), rng=rng)
    units = sparse.diags_array(10 ** rng.uniform(-8, 8, size))
    return sparse.csr_array(units @ (root @ root.T + 0.1 * sparse.eye_array(size)) @ units)


def grid(side):
    """A mass and a Laplacian on a cube of points: its inverse decays."""
    line = sparse.diags_array([-1.0, 2.3, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), line))


def inverse_of(factor, size):
    result = np.zeros((size, size, 1))
    for unit, column in zip(np.eye(size)[:, :, None], result, strict=True):
        factor.add_solution(unit, column)
    return result[:, :, 0]


@pytest.mark.parametrize(("size", "width"), [(1, 1), (3, 2), (8, 3), (61, 1), (259, 7), (1030, 18)])
def test_an_exact_factor_solves_to_single_precision(size, width):
    matrix = definite(size, size)
    root = np.sqrt(matrix.diagonal())[:, None]
    expected = np.random.default_rng(0).normal(size=(size, width))
    solve = exact_solver(matrix, np.arange(size), width)
    solution = solve((matrix @ (expected / root)).ravel()).reshape(size, width)
    np.testing.assert_allclose(solution * root, expected, atol=1e-5)


def test_a_factor_of_some_nodes_inverts_their_block_alone():
    matrix, nodes = grid(5), np.random.default_rng(0).permutation(125)[:50]
    expected = np.zeros((125, 125))
    expected[np.ix_(nodes, nodes)] = np.linalg.inv(matrix.toarray()[np.ix_(nodes, nodes)])
    np.testing.assert_allclose(inverse_of(Factor(matrix, nodes), 125), expected, atol=1e-7)


def test_an_incomplete_factor_is_symmetric_and_close():
    matrix, nodes = grid(7), np.arange(343)
    inverse = inverse_of(Factor(matrix, ordered(matrix, nodes, nodes, False), 1e-2), 343)
    np.testing.assert_allclose(inverse, inverse.T, atol=1e-14)
    values = np.linalg.eigvals(inverse @ matrix.toarray()).real
    assert 1.001 < values.max() / values.min() < 1.5


def test_an_incomplete_factor_grows_linearly():
    def entries_a_row(side, tolerance):
        matrix, nodes = grid(side), np.arange(side**3)
        return Factor(matrix, ordered(matrix, nodes, nodes, False), tolerance).entries / side**3

    assert entries_a_row(24, 1e-2) < 1.2 * entries_a_row(12, 1e-2)
    assert entries_a_row(24, 0) > 3 * entries_a_row(12, 0)


def test_dropping_that_would_break_a_factor_is_taken_back():

    rng = np.random.default_rng(0)
    root = rng.normal(size=(40, 30))
    matrix = root @ root.T + 1e-6 * np.eye(40)
    inverse = inverse_of(Factor(sparse.csr_array(matrix), np.arange(40), 0.3), 40)
    assert np.linalg.eigvals(inverse @ matrix).real.min() > 0.01


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(SolveError, match="not positive definite"):
        Factor(sparse.csr_array([[1.0, 2.0], [2.0, 1.0]]), np.arange(2))


def test_an_order_keeps_entities_together():
    matrix, entity = sparse.csr_array(sparse.kron(grid(4), np.ones((3, 3)))), np.arange(192) // 3
    for dissect in (False, True):
        order = ordered(matrix, np.arange(30, 192), entity, dissect)
        assert sorted(order) == list(range(30, 192))
        assert (np.diff(order.reshape(-1, 3)) == 1).all()


@pytest.mark.parametrize("spread", [1.5, 4, 30, 100])
@pytest.mark.parametrize("left", [0.3, 0.05])
def test_chebyshev_steps_leave_no_more_than_asked(spread, left):
    values = np.linspace(2 / spread, 2, 500)
    apply = chebyshev(
        MPI.COMM_SELF, lambda x: values[:, None] * x, lambda r: r, 2 / spread, 2, left
    )
    assert np.abs(1 - apply(values)).max() <= left
