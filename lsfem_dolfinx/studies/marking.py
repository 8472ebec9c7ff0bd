"""What a goal asks of the next level, and which cells hold most of an error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.mesh import Background
from lsfem_dolfinx.parallel import reduced

# Cells are ranked in bins of this ratio, so that round-off and the partition do not choose.
BIN_RATIO, BINS = 1.13, 400
# A cell is near a point within this many times the distance from its centre to its vertices.
REACH = 1.3


@dataclass(frozen=True)
class Step:
    """The next level. With `cells` among the settings its mesh is a new one."""

    marked: np.ndarray | None = None  # the owned cells to halve
    settings: Mapping[str, Any] = field(default_factory=dict)  # as for `Study.choosing`
    points: list[list[float]] = field(default_factory=list)  # to halve the cells around once more


def worst(comm: MPI.Comm, squares: np.ndarray, share: float) -> np.ndarray:
    """Dörfler's rule: the fewest cells that together hold this share of the sum. Collective."""
    largest = comm.allreduce(squares.max(initial=0.0), MPI.MAX) or 1.0
    depth = -np.log(np.maximum(squares / largest, BIN_RATIO**-BINS)) / np.log(BIN_RATIO)
    bins = np.rint(depth).astype(int)
    shares = np.cumsum(reduced(comm, np.bincount(bins, squares, BINS + 1).astype(float)))
    return bins <= np.searchsorted(shares, share * shares[-1])


def distances(offsets: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The lengths of offsets (..., d), the short way round where a period is not zero."""
    turns = np.rint(offsets / np.where(periods > 0, periods, np.inf))
    return np.linalg.norm(offsets - turns * periods, axis=-1)


def near(background: Background, points: Sequence[Sequence[float]]) -> np.ndarray:
    """The owned cells at and around some points."""
    centres, marked = background.vertices.mean(axis=1), np.zeros(len(background.vertices), bool)
    reach = np.linalg.norm(background.vertices - centres[:, None], axis=2).max(axis=1, initial=0)
    for point in points:
        marked |= distances(centres - point, periods(background)) <= REACH * reach
    return marked


def periods(background: Background) -> np.ndarray:
    """The sides of a periodic box, or zeros."""
    return np.ptp(background.bounds, axis=0) * background.periodic
