"""Sparse matrices, of the few operators that a preconditioner must see entry by entry.

A matrix spread over the ranks is held as each rank's rows, in SciPy's CSR with global columns.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsfem_dolfinx.fem.operators import Operator, field_starts, gather
from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.fem.sparsity import ElementSum
from lsfem_dolfinx.parallel import Lookup, Route, index_type


def assemble(operator: Operator, half: sparse.csr_array | None = None) -> sparse.csr_array:
    """The owned rows of a symmetric operator on one space. Collective.

    `half` is a `lower_half` of more terms, which act on each of the field's rows.
    """
    (space,) = operator.tests.values()
    total = element_sum(operator)
    add_elements(total, operator)
    local = total.matrix()
    if half is not None and half.nnz:
        whole = half + half.T
        blocks = whole.data[:, None, None] * np.eye(total.rows), whole.indices, whole.indptr
        local = local + sparse.bsr_array(blocks, local.shape).tocsr()
    return owned_rows(local, space, total.rows)


def lower_half(operator: Operator) -> sparse.csr_array:
    """L, where L + Lᵀ holds this rank's terms of a symmetric operator on its local nodes."""
    total = element_sum(operator)
    add_elements(total, operator)
    return total.half()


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
        pieces = np.column_stack([factor.pieces for factor in product.tests])
        for items, matrices in product.element_matrices(total.rows):
            total.add(pieces[items], matrices)


def diagonal(operator: Operator) -> np.ndarray:
    """The owned diagonal of a symmetric operator. Collective."""
    starts, rows = field_starts(operator.tests), next(iter(operator.tests.values())).rows
    result = np.zeros(rows * sum(space.local for space in operator.tests.values()))
    for product in operator.products:
        entries = np.hstack(
            [starts[f.name] + _expand(f.space.nodes[f.pieces], rows) for f in product.tests]
        )
        for items, matrices in product.element_matrices(rows):
            i = entries[items]
            np.add.at(result, i, np.where(i[:, :, None] == i[:, None], matrices, 0.0).sum(axis=2))
    parts = np.split(result, [*starts.values()][1:])
    return gather(dict(zip(operator.tests, parts, strict=True)), operator.tests)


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
