"""Sparse matrices times several vectors, with one read of the matrix.

The values of a node, for all rows of its field and all load cases, lie side by side and fill the
SIMD lanes. SciPy's loop for that takes three times as long, and PETSc wants them column by column.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.compiled import Compiled, add, compiled, fma, load, splat, store, zero
from lsfem_dolfinx.parallel import Lookup, localize


def lanes_for(width: int) -> tuple[int, int]:
    """The lanes of a loop over this many values a node, and the width padded to fill them."""
    lanes = 4 if width <= 4 else 8
    return lanes, -(-width // lanes) * lanes


def aligned_zeros(rows: int, width: int) -> np.ndarray:
    """A matrix that starts on a cache line, so that no group of lanes straddles two."""
    room = np.zeros(rows * width + 8)
    start = -room.ctypes.data // room.itemsize % 8
    return room[start : start + rows * width].reshape(rows, width)


def times(matrix: Any, x: np.ndarray, symmetric: bool = False) -> np.ndarray:
    """A CSR matrix L times x (nodes, width); if `symmetric`, L + Lᵀ."""
    width = x.shape[1]
    lanes, padded = lanes_for(width)
    source, result = aligned_zeros(len(x), padded), aligned_zeros(matrix.shape[0], padded)
    source[:, :width] = x
    rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
    _product(lanes, symmetric)(*rows, padded, source.ravel(), result.ravel())
    return result[:, :width]


class Rows:
    """A matrix spread over the ranks, on vectors of `width` values a node. Collective."""

    def __init__(self, comm: MPI.Comm, rows: Any, offsets: np.ndarray, width: int = 1) -> None:
        """`rows` is this rank's CSR. `offsets` says who owns its columns."""
        start, self._owned = offsets[comm.rank], int(np.diff(offsets)[comm.rank])
        self._rows, self._width = rows.copy(), width
        columns, ghosts = localize(rows.indices.astype(np.int64), start, self._owned)
        self._rows.indices = columns.astype(np.int32)
        self._owners = Lookup(comm, offsets, ghosts) if comm.size > 1 else None

    def __call__(self, x: np.ndarray) -> np.ndarray:
        own = x.reshape(self._owned, self._width * math.prod(x.shape[1:]))
        local = own if self._owners is None else np.concatenate([own, self._owners(own)])
        return times(self._rows, local).reshape(self._rows.shape[0] * self._width, *x.shape[1:])


@cache
def _product(lanes: int, symmetric: bool) -> Compiled:
    @compiled("void(i8[::1], i4[::1], f8[::1], i8, f8[::1], f8[::1])")
    def product(
        indptr: np.ndarray,
        indices: np.ndarray,
        data: np.ndarray,
        width: int,
        x: np.ndarray,
        y: np.ndarray,
    ) -> None:
        u = np.uint64  # an unsigned index needs no test for counting from the end
        for i in range(len(indptr) - 1):
            for c in range(0, width, lanes):
                total, own = zero(lanes), zero(lanes)
                if symmetric:
                    own = load(x, width * i + c, lanes)
                for p in range(indptr[i], indptr[i + 1]):
                    j, value = width * indices[u(p)] + c, splat(data, p, lanes)
                    total = fma(total, value, load(x, j, lanes))
                    if symmetric:
                        store(y, j, fma(load(y, j, lanes), value, own))
                store(y, width * i + c, add(total, load(y, width * i + c, lanes)))

    return product
