"""Moving rows of arrays between ranks. Everything here is collective."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lsfem_dolfinx.errors import LsfemError, SolveError


def offsets_of(comm: MPI.Comm, count: int) -> np.ndarray:
    """Where each rank's `count` items start in a global numbering; shape (size + 1,)."""
    return np.concatenate([[0], np.cumsum(comm.allgather(int(count)))]).astype(np.int64)


def index_type(count: int) -> type[np.signedinteger]:
    """The smaller of the two integers of sparse matrices that holds this count. Not collective."""
    return np.int32 if count <= np.iinfo(np.int32).max else np.int64


def require_entries(count: int, index: type[np.signedinteger]) -> None:
    """Refuse a rank's part of a matrix if its entries outrun this type. Not collective."""
    if count > (most := np.iinfo(index).max):
        raise SolveError(
            f"a matrix has {count:,} entries on one rank, and {most:,} are the limit: "
            "use more ranks"
        )


def reduced(comm: MPI.Comm, values: np.ndarray, op: MPI.Op = MPI.SUM) -> np.ndarray:
    """The elementwise sum, or other reduction, of an array over all ranks."""
    result = np.array(values, order="C")
    comm.Allreduce(MPI.IN_PLACE, result, op)
    return result


@contextmanager
def agreeing(comm: MPI.Comm) -> Iterator[None]:
    """Raise on all ranks an error that some meet. The body must not communicate."""
    failure = None
    try:
        yield
    except LsfemError as error:
        failure = error
    for error_on_a_rank in comm.allgather(failure):
        if error_on_a_rank is not None:
            raise error_on_a_rank


class Route:
    """Sends row i of an array to rank `destinations[i]`, and carries answers back."""

    def __init__(self, comm: MPI.Comm, destinations: np.ndarray) -> None:
        self._comm = comm
        in_order = (destinations[1:] >= destinations[:-1]).all()
        self._order = None if in_order else np.argsort(destinations, kind="stable")
        self._sent = np.bincount(destinations, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))

    def send(self, rows: np.ndarray) -> np.ndarray:
        """The rows that all ranks address to this one."""
        by_rank = rows if self._order is None else rows.take(self._order, axis=0)
        return self._swap(by_rank, self._sent, self._received)

    def reply(self, answers: np.ndarray) -> np.ndarray:
        """Return one answer per received row to its sender, in the sender's order."""
        arrived = self._swap(answers, self._received, self._sent)
        if self._order is None:
            return arrived
        result = np.empty_like(arrived)
        result[self._order] = arrived
        return result

    def _swap(self, rows: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return rows.copy()
        width = int(np.prod(rows.shape[1:]))
        result = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
        self._comm.Alltoallv([np.ascontiguousarray(rows), sent * width], [result, received * width])
        return result


class Lookup:
    """Reads rows, by global index, of arrays that are spread over the ranks by `offsets`."""

    def __init__(self, comm: MPI.Comm, offsets: np.ndarray, indices: np.ndarray) -> None:
        self.route = Route(comm, np.searchsorted(offsets, indices, side="right") - 1)
        self.asked = self.route.send(indices.astype(np.int64)) - offsets[comm.rank]
        self._entries: dict[int, np.ndarray] = {}

    def __call__(self, owned_rows: np.ndarray) -> np.ndarray:
        return self.route.reply(owned_rows.take(self.asked, axis=0))

    def add_back(self, rows: np.ndarray, owned: np.ndarray) -> None:
        """Add rows (indices, width) to those that they were read from, in a flat owned vector."""
        width = rows.shape[1]
        if width not in self._entries:  # a flat index takes NumPy's fast path
            self._entries[width] = (self.asked[:, None] * width + np.arange(width)).ravel()
        np.add.at(owned, self._entries[width], self.route.send(rows).ravel())


def localize(indices: np.ndarray, start: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Number global indices locally: the owned ones first, then the others, which are returned."""
    local = indices - start
    foreign = (local < 0) | (local >= count)
    ghosts, position = np.unique(indices[foreign], return_inverse=True)
    local[foreign] = count + position
    return local, ghosts


def components(comm: MPI.Comm, offsets: np.ndarray, links: np.ndarray) -> np.ndarray:
    """For each owned node of a spread graph, the least global index in its component.

    `links` (n, 2) holds global indices; it is enough that one rank knows a link.
    """
    start, count = offsets[comm.rank], offsets[comm.rank + 1] - offsets[comm.rank]
    ends, ghosts = localize(links, start, count)
    size = count + len(ghosts)
    graph = sparse.coo_array((np.ones(len(ends), bool), tuple(ends.T)), shape=(size, size))
    found, component = connected_components(graph, directed=False)
    label = np.full(found, offsets[-1])
    np.minimum.at(label, component, np.concatenate([start + np.arange(count), ghosts]))
    owners = Lookup(comm, offsets, ghosts)
    while True:
        before = label.copy()
        np.minimum.at(label, component[owners.asked], owners.route.send(label[component[count:]]))
        np.minimum.at(label, component[count:], owners.route.reply(label[component[owners.asked]]))
        if not comm.allreduce(bool((label != before).any()), MPI.LOR):
            return label[component[:count]]
