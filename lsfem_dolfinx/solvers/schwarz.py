"""The smoother: incomplete Cholesky factors of overlapping parts of bounded size, added up.

All rows of a field share one matrix, so each factor serves d right-hand sides at once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np
from scipy import sparse

from lsfem_dolfinx.parallel import Lookup, Route, agreeing, index_type, offsets_of
from lsfem_dolfinx.solvers.incomplete import Factor, links_of, ordered

# The most nodes in a part, before overlap; and the layers of neighbours that join them.
PART, OVERLAP = 250_000, 2


@dataclass(frozen=True)
class Dropping:
    """How to factor: a tolerance and a shift for each owned node, as `Factor` takes them."""

    tolerance: np.ndarray
    shift: np.ndarray
    dissect: bool  # worth its time where the entries do not decay


class Schwarz:
    """Symmetric and definite. Building and applying it are collective."""

    def __init__(
        self,
        comm: MPI.Comm,
        rows: Any,
        entity: np.ndarray,
        coordinates: np.ndarray,
        dropping: Dropping,
        width: int,
        overlap: int = OVERLAP,
    ) -> None:
        """Uses up `rows`, this rank's CSR. The nodes of one `entity` follow each other."""
        offsets = offsets_of(comm, len(entity))
        matrix, ghosts = _with_overlap(comm, rows, offsets, overlap)
        self._owners = Lookup(comm, offsets, ghosts)
        self._width, self._serial = width, comm.size == 1 or not overlap
        entity, tolerance, shift = (
            np.append(a, self._owners(a)) for a in (entity, dropping.tolerance, dropping.shift)
        )
        self._factors = []
        with agreeing(comm):
            for core in _bisect(np.arange(len(coordinates)), coordinates):
                order = ordered(matrix, _grown(matrix, core, overlap), entity, dropping.dissect)
                self._factors.append(Factor(matrix, order, tolerance[order], shift[order]))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        width = self._width * math.prod(residual.shape[1:])
        own = np.ascontiguousarray(residual).reshape(-1, width)
        loads = own if self._serial else np.concatenate([own, self._owners(own)])
        results = np.zeros(loads.shape)
        for factor in self._factors:
            factor.add_solution(loads, results)
        if not self._serial:
            self._owners.add_back(results[len(own) :], results.reshape(-1))
        return results[: len(own)].reshape(residual.shape)


def _with_overlap(
    comm: MPI.Comm, rows: Any, offsets: np.ndarray, overlap: int
) -> tuple[Any, np.ndarray]:
    """The matrix on the owned nodes and then on some ghosts, and the ghosts' global indices.

    One more column takes the couplings with all other nodes.
    """
    ghosts = np.zeros(0, np.int64)
    if comm.size == 1:
        return rows, ghosts
    start, count = int(offsets[comm.rank]), rows.shape[0]
    layers, foreign = [rows], [_outside(rows.indices, start, count)]
    for _ in range(overlap):
        new = np.setdiff1d(layers[-1].indices[foreign[-1]], ghosts)
        layers.append(_fetched(comm, rows, offsets, new))
        foreign.append(_outside(layers[-1].indices, start, count))
        ghosts = np.append(ghosts, new)
    matrix, outside = sparse.vstack(layers, format="csr"), np.concatenate(foreign)
    # Empty the caller's matrix, or its entries would be held twice while the factors grow.
    rows.indptr, rows.indices, rows.data = 0 * rows.indptr, np.zeros(0, np.int32), np.zeros(0)
    wanted, by_index = matrix.indices[outside], np.append(np.argsort(ghosts), len(ghosts))
    found = by_index[np.searchsorted(ghosts[by_index[:-1]], wanted)]
    found[np.append(ghosts, -1)[found] != wanted] = len(ghosts)
    matrix.indices -= start
    matrix.indices[outside] = count + found
    size = matrix.shape[0]
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (size, size + 1)), ghosts


def _outside(indices: np.ndarray, start: int, count: int) -> np.ndarray:
    return (indices < start) | (indices >= start + count)


def _fetched(comm: MPI.Comm, rows: Any, offsets: np.ndarray, wanted: np.ndarray) -> Any:
    """Rows of other ranks, by their sorted global indices."""
    owners = Lookup(comm, offsets, wanted)
    asked = rows[owners.asked]
    lengths = np.diff(asked.indptr)
    back = Route(comm, np.repeat(owners.route.send(np.full(len(wanted), comm.rank)), lengths))
    index = index_type(rows.shape[1])
    starts = np.append(0, np.cumsum(owners.route.reply(lengths))).astype(index)
    entries = back.send(asked.data), back.send(asked.indices.astype(index)), starts
    return sparse.csr_array(entries, (len(wanted), rows.shape[1]))


def _grown(matrix: Any, core: np.ndarray, overlap: int) -> np.ndarray:
    """These nodes and the layers around them, sorted."""
    if len(core) == matrix.shape[0]:
        return core
    links = links_of(matrix)
    inside = np.zeros(matrix.shape[1], bool)
    inside[core] = True
    for _ in range(overlap):
        inside[: matrix.shape[0]] |= links @ inside
    return np.flatnonzero(inside)


def _bisect(nodes: np.ndarray, coordinates: np.ndarray) -> list[np.ndarray]:
    """Compact sets of equal size, at most PART."""
    parts = -(-len(nodes) // PART)
    if parts <= 1:
        return [np.sort(nodes)] * parts
    order = np.argsort(coordinates[:, np.ptp(coordinates, axis=0).argmax()], kind="stable")
    halves = np.split(order, [len(nodes) * (parts // 2) // parts])
    return [part for half in halves for part in _bisect(nodes[half], coordinates[half])]
