"""Cholesky factors on one rank, exact or with their small entries dropped.

They are computed in double precision and kept in single, which halves the time of a solve. The
solve itself is in double, so it stays linear, symmetric and definite to round-off.
"""

from __future__ import annotations

import math
from typing import Any

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.solvers import panels
from lsfem_dolfinx.solvers.factor import SHIFT
from lsfem_dolfinx.solvers.matrices import Apply, PETSc, to_petsc
from lsfem_dolfinx.solvers.products import aligned_zeros, lanes_for

# After a breakdown the tolerances fall, and the shift rises, by this factor; this often at most.
RETREAT, ATTEMPTS = 10.0, 10
# Entries rounded to single precision at once.
CHUNK = 65_536


class Factor:
    """Of the submatrix of a definite CSR matrix on the nodes `order`, eliminated in that order."""

    def __init__(
        self,
        matrix: Any,
        order: np.ndarray,
        tolerance: np.ndarray | float = 0.0,
        shift: np.ndarray | float = 0.0,
    ) -> None:
        """`tolerance` and `shift` are relative to the diagonal; arrays follow `order`."""
        self._order, size = order.astype(np.int64), len(order)
        padded = -(-size // panels.WIDTH) * panels.WIDTH
        diagonal = matrix.diagonal()[order]
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
        position = np.full(matrix.shape[1], -1, np.int32)
        position[order] = np.arange(size)
        indptr, indices = (
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int32, copy=False),
        )
        given = indptr, indices, matrix.data, self._order, position, self._scale
        # Generous, since pages that stay unused cost nothing.
        room = int(np.diff(indptr)[order].sum()) + padded
        for attempt in range(ATTEMPTS):
            squares, added, pivots = np.zeros(padded), np.ones(padded), np.ones(padded)
            squares[:size] = (tolerance / RETREAT**attempt) ** 2
            added[:size] = shift + SHIFT * RETREAT**attempt
            if self._factor((*given, squares, added, pivots), padded, room):
                return
        raise SolveError("a block of the preconditioner is not positive definite")

    @property
    def entries(self) -> int:
        """How many numbers it holds below the diagonal blocks."""
        return len(self._panels[2])

    def add_solution(self, loads: np.ndarray, results: np.ndarray) -> None:
        """Both have a row for each of the matrix's, and any number of columns."""
        lanes, width = lanes_for(loads.shape[1]) if loads.shape[1] > 1 else (1, 1)
        room = aligned_zeros(len(self._panels[3]) // panels.WIDTH, width).ravel()
        solve = panels.solver(lanes) if lanes > 1 else panels.solve_one
        solve(*self._panels, self._order, self._scale, room, loads, results)

    def _factor(self, given: tuple[np.ndarray, ...], size: int, room: int) -> bool:
        count, width = size // panels.WIDTH, panels.WIDTH
        links, starts = np.full((3, count), -1), np.append(0, np.full(count, -1))
        inverses = np.zeros((count, width, width))
        rows, values = np.empty(room, np.int32), np.empty(width * room)
        while True:
            outcome = panels.factor(*given, links, starts, rows, values, inverses)
            if outcome != panels.FULL:
                break
            rows, values = _doubled(rows), _doubled(values)
        if outcome == panels.INDEFINITE:
            return False
        negated = _negated_singles(values, width * starts[-1])
        self._panels = starts, rows[: starts[-1]].copy(), negated, inverses.ravel()
        return True


def _negated_singles(values: np.ndarray, count: int) -> np.ndarray:
    """Of the first values. They take the place of `values`, of which no view may be left."""
    for start in range(0, count, CHUNK):
        chunk = slice(start, min(start + CHUNK, count))
        values.view(np.float32)[chunk] = np.negative(values[chunk], dtype=np.float32)
    values.resize((count + 1) // 2, refcheck=False)
    return values.view(np.float32)[:count]


def _doubled(array: np.ndarray) -> np.ndarray:
    longer = np.empty(2 * len(array), array.dtype)
    longer[: len(array)] = array
    return longer


def exact_solver(matrix: Any, entity: np.ndarray, width: int, shift: float = 0.0) -> Apply:
    """The inverse of a whole matrix, for vectors of `width` values a row."""
    factor = Factor(
        matrix, ordered(matrix, np.arange(len(entity)), entity, dissect=True), 0.0, shift
    )

    def solve(load: np.ndarray) -> np.ndarray:
        result = np.zeros((len(entity), width * math.prod(load.shape[1:])))
        factor.add_solution(np.ascontiguousarray(load).reshape(result.shape), result)
        return result.reshape(load.shape)

    return solve


def links_of(matrix: Any) -> sparse.csr_array:
    """Which entries a CSR matrix stores."""
    return sparse.csr_array(
        (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape
    )


def ordered(matrix: Any, nodes: np.ndarray, entity: np.ndarray, dissect: bool) -> np.ndarray:
    """Sorted nodes in a good order of elimination: by nested dissection, or front by front.

    Those of one `entity` are neighbours with the same couplings, and stay together.
    """
    if not len(nodes):
        return nodes
    first = np.flatnonzero(np.diff(entity[nodes], prepend=-1))
    graph = sparse.csr_matrix(links_of(matrix)[nodes[first]][:, nodes[first]])
    graph += graph.T  # round-off can cancel an entry and not its mirror image
    if dissect:
        kind = "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd"
        order = to_petsc(MPI.COMM_SELF, graph.astype(float)).getOrdering(kind)[0].getIndices()
    else:
        order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    counts = np.diff(first, append=len(nodes))[order]
    moves = np.repeat(first[order] - (np.cumsum(counts) - counts), counts)
    return nodes[np.arange(len(nodes)) + moves]
