"""A CSR matrix that takes element matrices, with its pattern found entity by entity.

PETSc's COO assembly takes six to eight times as long among many particles, and would hold every
element's entries at once: up to ten times those of the matrix.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lsfem_dolfinx.compiled import compiled
from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.parallel import agreeing, require_entries


class ElementSum:
    """On a space's local nodes, with `rows` values a node."""

    def __init__(self, space: Space, rows: int, pairs: Sequence[np.ndarray]) -> None:
        """`pairs` holds arrays (2, n): the pieces that will be coupled, in both orders."""
        d = space.element.dimension
        counts = [
            n
            for dim, n in enumerate(space.element.entity_dofs)
            for _ in range(math.comb(d + 1, dim + 1))
            if n
        ]
        ends = np.cumsum([0, *counts])
        begins = np.diff(space.entity, prepend=-1) != 0
        first = rows * np.append(np.flatnonzero(begins), space.local)
        self.rows, self._ends = rows, rows * ends
        self._entities = np.append(np.cumsum(begins) - 1, 0)[space.nodes[:, ends[:-1]]]

        pattern = _coupled(
            self._entities, len(first) - 1, np.hstack([np.zeros((2, 0), int), *pairs])
        )
        self._starts, self._columns = (
            pattern.indptr.astype(np.int64),
            pattern.indices.astype(np.int32),
        )
        sizes = np.diff(first)
        lengths = np.repeat(pattern @ sizes, sizes)
        self._first, self._indptr = first, np.concatenate([[0], np.cumsum(lengths)])
        with agreeing(space.comm):  # `half` counts in 32 bits
            require_entries(int(self._indptr[-1] + len(self._indptr)) // 2, np.int32)
        self._offsets = np.empty(pattern.nnz, np.int32)
        self._indices = np.empty(self._indptr[-1], np.int32)
        _expand(self._starts, self._columns, first, self._offsets, self._indices)
        self._data = np.zeros(len(self._indices))

    def add(self, pieces: np.ndarray, matrices: np.ndarray) -> None:
        """Add matrices (n, entries, entries) on the pieces (n, sides), side after side."""
        pattern = self._starts, self._columns, self._offsets, self._first, self._indptr
        ends = np.append(0, np.cumsum(np.tile(np.diff(self._ends), pieces.shape[1])))
        _add(*pattern, ends, self._entities[pieces].reshape(len(pieces), -1), matrices, self._data)

    def half(self) -> sparse.csr_array:
        """The lower triangle L for which L + Lᵀ is the symmetric sum so far, without zeros."""
        size, count = len(self._indptr) - 1, (len(self._data) + len(self._indptr)) // 2
        indptr, indices = np.zeros(size + 1, np.int32), np.empty(count, np.int32)
        data = np.empty(count)  # pages that stay unused cost nothing
        _halve(self._indptr, self._indices, self._data, indptr, indices, data)
        return sparse.csr_array((data[: indptr[-1]], indices[: indptr[-1]], indptr), (size, size))

    def matrix(self) -> sparse.csr_array:
        """The sum, which shares its arrays."""
        size = len(self._indptr) - 1
        indptr = self._indptr.astype(np.int32) if len(self._data) < 2**31 else self._indptr
        return sparse.csr_array((self._data, self._indices, indptr), (size, size))


def _coupled(entities: np.ndarray, count: int, pairs: np.ndarray) -> sparse.csr_array:
    """Which entities meet in a pair of pieces."""
    pieces, each = entities.shape
    links = sparse.csr_array(
        (np.ones(pairs.shape[1], bool), pairs.astype(np.int32)), (pieces, pieces)
    )
    starts = each * np.arange(pieces + 1, dtype=np.int32)
    has = sparse.csr_array(
        (np.ones(entities.size, bool), entities.ravel().astype(np.int32), starts),
        (pieces, count + 1),
    )
    # It is symmetric, and transposing sorts each row.
    pattern = sparse.csr_array((has.T.tocsr() @ (links @ has)).T)
    pattern.resize(count, count)
    pattern.sort_indices()
    return pattern


@compiled("void(i8[::1], i4[::1], i8[::1], i4[::1], i4[::1])")
def _expand(
    starts: np.ndarray,
    columns: np.ndarray,
    first: np.ndarray,
    offsets: np.ndarray,
    indices: np.ndarray,
) -> None:
    """Fill in each entry's column, and where each block starts within its rows."""
    at = 0
    for a in range(len(starts) - 1):
        for _ in range(first[a], first[a + 1]):
            begin = at
            for p in range(starts[a], starts[a + 1]):
                offsets[p] = at - begin
                for j in range(first[columns[p]], first[columns[p] + 1]):
                    indices[at] = j
                    at += 1


@compiled(
    "void(i8[::1], i4[::1], i4[::1], i8[::1], i8[::1], i8[::1], i8[:, ::1], f8[:, :, ::1], f8[::1])"
)
def _add(
    starts: np.ndarray,
    columns: np.ndarray,
    offsets: np.ndarray,
    first: np.ndarray,
    indptr: np.ndarray,
    ends: np.ndarray,
    entities: np.ndarray,
    matrices: np.ndarray,
    data: np.ndarray,
) -> None:
    u = np.uint64  # an unsigned index needs no test for counting from the end
    offset, target = np.empty(len(first), np.int32), np.empty(ends[-1], np.int64)
    for n in range(len(matrices)):
        for a in range(len(ends) - 1):
            entity = entities[n, a]
            for p in range(starts[entity], starts[entity + 1]):
                offset[u(columns[u(p)])] = offsets[u(p)]
            for b in range(len(ends) - 1):
                for j in range(ends[u(b)], ends[u(b + 1)]):
                    target[u(j)] = offset[u(entities[n, u(b)])] + j - ends[u(b)]
            for i in range(ends[a], ends[a + 1]):
                row = indptr[first[entity] + i - ends[a]]
                for j in range(len(target)):
                    data[u(row + target[j])] += matrices[n, u(i), j]


@compiled("void(i8[::1], i4[::1], f8[::1], i4[::1], i4[::1], f8[::1])")
def _halve(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    ends: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    at = 0
    for i in range(len(indptr) - 1):
        for p in range(indptr[i], indptr[i + 1]):
            if indices[p] <= i and data[p] != 0:
                columns[at], values[at] = indices[p], data[p] / 2 if indices[p] == i else data[p]
                at += 1
        ends[i + 1] = at
