"""How a mesh's arrays are shared among the ranks. What communicates here is collective."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.parallel import Lookup, Route, offsets_of, reduced


def even_offsets(comm: MPI.Intracomm, total: int) -> np.ndarray:
    """Where each rank's block starts, (size+1,), if `total` rows are shared evenly."""
    return np.arange(comm.size + 1, dtype=np.int64) * total // comm.size


def owners(offsets: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The rank whose block holds each global index."""
    return np.searchsorted(offsets, indices, side="right") - 1


def fetch(comm: MPI.Intracomm, block: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Rows of the array that the ranks' blocks form, by global indices of any shape."""
    wanted, inverse = np.unique(indices, return_inverse=True)
    return Lookup(comm, offsets_of(comm, len(block)), wanted)(block)[inverse]


def route_by_key(comm: MPI.Intracomm, keys: np.ndarray) -> Route:
    """A route on which equal rows of the int64 array `keys` meet, spread evenly over the ranks."""
    mixed = np.zeros(len(keys), np.uint64)
    for column in keys.T:
        mixed = (mixed ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return Route(comm, (mixed % np.uint64(comm.size)).astype(np.int64))


def bounding_box(comm: MPI.Intracomm, points: np.ndarray) -> np.ndarray:
    """The low and the high corner, (2, d), of all ranks' points (..., d)."""
    columns = [points[..., axis] for axis in range(points.shape[-1])]
    low = np.array([c.min(initial=np.inf) for c in columns])
    high = np.array([c.max(initial=-np.inf) for c in columns])
    return np.array([reduced(comm, low, MPI.MIN), reduced(comm, high, MPI.MAX)])
