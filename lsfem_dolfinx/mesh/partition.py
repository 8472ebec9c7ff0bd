"""Weighted recursive coordinate bisection, with every level's cuts found at once."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.mesh.model import Cells
from lsfem_dolfinx.parallel import Route, reduced

# Each pass narrows a cut's place by the number of bins; 64**8 is about 1 / round-off.
BINS = 64
PASSES = 8
# Tilts the cuts, so that a layer of a structured grid can be shared between two ranks.
TILT = 1e-4 * np.array([1.0, 0.0314159, 0.00271828])


def spread(comm: MPI.Intracomm, cells: Cells, weights: np.ndarray | None = None) -> Cells:
    """The cells that fall to this rank when all are split into compact parts. Collective."""
    if comm.size == 1:
        return cells
    if weights is None:
        weights = np.ones(len(cells.nodes))
    route = Route(comm, bisect(comm, cells.points.mean(axis=1), weights))
    return Cells(*(route.send(array) for array in cells.arrays()))


def bisect(comm: MPI.Intracomm, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A rank for each of the points (n, d), such that the ranks get equal weights. Collective."""
    part = np.zeros(len(points), np.int64)  # a part is named by the first of its ranks
    ranks = np.zeros(comm.size, np.int64)  # how many ranks each part has
    ranks[0] = comm.size
    while ranks.max() > 1:
        lower = (ranks + 1) // 2
        position = _along_longest_axis(comm, points, part)
        above = _above_quantile(comm, position, weights, part, lower / np.maximum(ranks, 1))
        part = part + (above & (ranks[part] > 1)) * lower[part]
        split = np.flatnonzero(ranks > 1)
        upper = ranks[split] - lower[split]
        ranks[split], ranks[split + lower[split]] = lower[split], upper
    return part


def _along_longest_axis(comm: MPI.Intracomm, points: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Each point's place in [0, 1) along the longest axis of its part."""
    low = np.full((comm.size, points.shape[1]), np.inf)
    high = -low
    np.minimum.at(low, part, points)
    np.maximum.at(high, part, points)
    comm.Allreduce(MPI.IN_PLACE, low, MPI.MIN)
    comm.Allreduce(MPI.IN_PLACE, high, MPI.MAX)
    extent = high - low
    length = extent.max(axis=1)[part]
    scaled = (points - low[part]) / np.where(length > 0, length, 1.0)[:, None]
    along = scaled[np.arange(len(points)), extent.argmax(axis=1)[part]]
    return (along + scaled @ TILT[: points.shape[1]]) / (1 + 2 * TILT.sum())


def _above_quantile(
    comm: MPI.Intracomm,
    position: np.ndarray,
    weights: np.ndarray,
    part: np.ndarray,
    share: np.ndarray,
) -> np.ndarray:
    """Whether each point lies beyond the place that leaves `share` of its part's weight below."""
    missing = share * comm.allreduce(np.bincount(part, weights, comm.size).astype(float))
    above = np.zeros(len(part), bool)
    undecided = np.arange(len(part))
    parts = np.arange(comm.size)
    for _ in range(PASSES):
        position, bins = np.modf(position * BINS)
        slots = part[undecided] * BINS + bins.astype(np.int64)
        counted = np.bincount(slots, weights[undecided], comm.size * BINS).astype(float)
        histogram = reduced(comm, counted).reshape(comm.size, BINS)
        running = histogram.cumsum(axis=1)
        chosen = np.minimum((running < missing[:, None]).sum(axis=1), BINS - 1)
        in_bin = histogram[parts, chosen]
        missing -= running[parts, chosen] - in_bin
        beyond = bins - chosen[part[undecided]]
        above[undecided[beyond > 0]] = True
        undecided, position = undecided[beyond == 0], position[beyond == 0]
    above[undecided] = (2 * missing < in_bin)[part[undecided]]
    return above
