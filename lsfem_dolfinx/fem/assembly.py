"""Sparse matrices, of the few operators that a preconditioner must see entry by entry.

A matrix spread over the ranks is held as each rank's rows, in SciPy's CSR with global columns.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsfem_dolfinx.fem.local_operators import Product
from lsfem_dolfinx.fem.operators import Operator, gather, zeros
from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.fem.sparsity import ElementSum
from lsfem_dolfinx.parallel import Lookup, Route, index_type

# Entries of element matrices computed at once.
CHUNK = 100_000


def assemble(operator: Operator) -> sparse.csr_array:
    """The owned rows of a symmetric operator on one space. Collective."""
    (space,) = operator.tests.values()
    total = element_sum(operator)
    add_elements(total, operator)
    return owned_rows(total.matrix(), space, total.rows)


def element_sum(*operators: Operator) -> ElementSum:
    """A matrix of zeros with room for these operators, which share their one space."""
    (space,) = operators[0].tests.values()
    pairs = [
        np.stack([test.pieces, trial.pieces])
        for operator in operators
        for product in operator.products
        for test in product.tests
        for trial in product.trials
    ]
    return ElementSum(space, 1 if operators[0].one_row else space.rows, pairs)


def add_elements(total: ElementSum, operator: Operator) -> None:
    """Add this rank's element matrices of a symmetric operator."""
    for product in operator.products:
        for items in _chunks(product, total.rows):
            for test, trial, values in product.element_matrices(items, total.rows, upper=True):
                total.add(test.pieces[items], trial.pieces[items], values)
                if test.side != trial.side:
                    total.add(trial.pieces[items], test.pieces[items], values.transpose(0, 2, 1))


def diagonal(operator: Operator) -> np.ndarray:
    """The owned diagonal of a symmetric operator. Collective."""
    result = zeros(operator.tests)
    for product in operator.products:
        rows = product.tests[0].space.rows
        for items in _chunks(product, rows):
            for test, trial, values in product.element_matrices(items, rows, upper=True):
                if test.name == trial.name:
                    i, j = (_expand(f.space.nodes[f.pieces[items]], rows) for f in (test, trial))
                    own = np.where(i[:, :, None] == j[:, None], values, 0.0).sum(axis=2)
                    np.add.at(result[test.name], i, own if test is trial else 2 * own)
    return gather(result, operator.tests)


def interpolation(
    fine: Space, coarse: Space, matrices: np.ndarray, rows: tuple[int, int] = (1, 1)
) -> sparse.csr_array:
    """The owned rows of a map between spaces on the same pieces, from its element matrices.

    `matrices` is (fine.pieces or 1, fine dofs × rows[0], coarse dofs × rows[1]).
    """
    i = _expand(fine.nodes[fine.pieces], rows[0])
    j = _expand(coarse.indices[coarse.nodes[fine.pieces]], rows[1])
    source = np.zeros(fine.local * rows[0], np.int64)
    source[i.ravel()] = np.arange(i.size)
    piece, row = np.divmod(source[: fine.owned * rows[0]], i.shape[1])
    values = np.broadcast_to(matrices, (*i.shape, j.shape[1]))[piece, row]
    # What is zero on paper must not fill the matrix.
    values[np.abs(values) < 1e-12 * np.abs(values).max(axis=1, keepdims=True)] = 0.0
    starts = np.arange(len(piece) + 1) * j.shape[1]
    shape = len(piece), int(coarse.offsets[-1]) * rows[1]
    matrix = sparse.csr_array((values.ravel(), j[piece].ravel(), starts), shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def constrain(matrix: sparse.csr_array, space: Space, fixed: np.ndarray) -> sparse.csr_array:
    """Leave only the diagonal in the rows and columns of the `fixed` owned entries. Collective."""
    rows = matrix.shape[1] // max(int(space.offsets[-1]), 1)
    start = int(space.offsets[space.comm.rank]) * rows
    diagonal, columns = matrix.diagonal(start)[fixed], matrix.indices
    foreign = (columns < start) | (columns >= start + len(fixed))
    wanted, position = np.unique(columns[foreign], return_inverse=True)
    held = np.append(fixed, False).take(columns - start, mode="clip")
    held[foreign] = Lookup(space.comm, space.offsets * rows, wanted)(fixed)[position]
    matrix.data[held | np.repeat(fixed, np.diff(matrix.indptr))] = 0.0
    if len(own := np.flatnonzero(fixed)):
        matrix[own, start + own] = diagonal
    return matrix


def _chunks(product: Product, rows: int) -> list[np.ndarray]:
    width = max(len(factor.table) for factor in product.tests) * rows
    step = max(CHUNK // width**2, 1)
    return np.split(np.arange(len(product)), range(step, len(product), step))


def _expand(nodes: np.ndarray, rows: int) -> np.ndarray:
    """(n, nodes) to the entries (n, nodes × rows) of a vector with `rows` values a node."""
    return (nodes[:, :, None] * rows + np.arange(rows)).reshape(len(nodes), nodes.shape[1] * rows)


def owned_rows(local: sparse.csr_array, space: Space, rows: int) -> sparse.csr_array:
    """Send the rows of ghosts to their owners, and number the columns globally. Uses `local` up."""
    if space.comm.size == 1:
        return local
    owned, indices = space.owned * rows, _expand(space.indices[None], rows).ravel()
    offsets = space.offsets * rows
    shape = owned, int(offsets[-1])
    away = local[owned:].tocoo()
    row = indices[owned + away.row]
    route = Route(space.comm, np.searchsorted(offsets, row, side="right") - 1)
    index = index_type(offsets[-1])
    position = np.array(
        [route.send(row) - offsets[space.comm.rank], route.send(indices[away.col])], index
    )
    arrived = sparse.csr_array((route.send(away.data), position), shape)
    # The ghosts' rows follow the owned ones, so those need no copy.
    end = local.indptr[owned]
    columns = local.indices[:end].astype(index, copy=False)
    columns[:] = indices.astype(index)[columns]
    own = sparse.csr_array((local.data[:end], columns, local.indptr[: owned + 1]), shape)
    own.sort_indices()
    return own + arrived
