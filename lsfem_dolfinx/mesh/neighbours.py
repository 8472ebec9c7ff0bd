"""Which cell lies across each face."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.mesh.exchange import route_by_key
from lsfem_dolfinx.mesh.model import Cells, face_vertices, is_marked


def find_neighbours(
    comm: MPI.Intracomm, cells: Cells, first_cell: int, periodic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The global cell across each face and the face's index there, (n, d+1) each. Collective.

    Both are -1 on the outer boundary. The cells' vertices must be sorted as in a Background.
    """
    count, corners, dimension = cells.points.shape
    first_face = first_cell * corners
    keys = cells.nodes[:, face_vertices(dimension)].reshape(count * corners, dimension)
    across = pair_rows(keys)
    loose = np.flatnonzero(across < 0)
    across[across >= 0] += first_face
    if comm.size > 1:
        across[loose] = pair_across_ranks(comm, keys[loose], first_face + loose)
    if periodic:
        loose = np.flatnonzero(across < 0)
        keys = _periodic_keys(cells, *np.divmod(loose, corners))
        across[loose] = pair_across_ranks(comm, keys, first_face + loose)
        if comm.allreduce(bool((across < 0).any()), MPI.LOR):
            raise RuntimeError("the opposite sides of a periodic mesh do not match")
    across = across.reshape(count, corners)
    return across // corners, np.where(across < 0, -1, across % corners)


def _periodic_keys(cells: Cells, cell: np.ndarray, face: np.ndarray) -> np.ndarray:
    """Keys that are equal for a face on a side of the box and its image on the opposite side."""
    dimension = cells.points.shape[2]
    # Images have the very same coordinates along the side; adding zero turns -0.0 into 0.0.
    points = cells.points[cell[:, None], face_vertices(dimension)[face]] + 0.0
    marks = cells.marks[cell, face]
    for axis in range(dimension):
        points[is_marked(marks, 2 * axis) | is_marked(marks, 2 * axis + 1), :, axis] = np.inf
    return points.reshape(len(cell), dimension**2).view(np.int64)


def pair_across_ranks(comm: MPI.Intracomm, keys: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each row of `keys`, the label of an equal row on any rank, or -1. Collective."""
    route = route_by_key(comm, keys)
    partner = pair_rows(route.send(keys))
    return route.reply(np.where(partner >= 0, route.send(labels)[partner], -1))


def pair_rows(keys: np.ndarray) -> np.ndarray:
    """For each row of an integer array, the index of another that is equal to it, or -1."""
    order, repeats = _sort_rows(keys)
    first, second = order[:-1][repeats], order[1:][repeats]
    partner = np.full(len(keys), -1, np.int64)
    partner[first], partner[second] = second, first
    return partner


def number_rows(keys: np.ndarray) -> np.ndarray:
    """Numbers from 0 up, without gaps, that are equal where rows of an integer array are."""
    order, repeats = _sort_rows(keys)
    numbers = np.zeros(len(keys), np.int64)
    numbers[order[1:]] = np.cumsum(~repeats)
    return numbers


def _sort_rows(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order that sorts the rows, and whether each sorted row but the last equals the next."""
    low = int(keys.min()) if keys.size else 0
    span = int(keys.max(initial=low)) - low + 1
    if span ** keys.shape[1] < 2**63:
        # Sorting one integer a row is several times faster.
        packed = (keys - low) @ span ** np.arange(keys.shape[1] - 1, -1, -1)
        order = np.argsort(packed)
        return order, np.diff(packed[order]) == 0
    order = np.lexsort(keys.T[::-1])
    return order, (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
