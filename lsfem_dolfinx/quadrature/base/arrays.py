"""Array types, and index arithmetic on ragged batches."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Signs = NDArray[np.int8]
Bools = NDArray[np.bool_]


class Rows:
    """Base of dataclasses whose fields are arrays with one row per entry."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def take(self, rows: Ints | Bools) -> Self:
        """The chosen rows."""
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(*(getattr(self, f.name).take(index, axis=0) for f in fields(self)))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts; there must be at least one part."""
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def offsets_from(counts: Ints) -> Ints:
    """Where consecutive runs of these lengths start, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def ranks_within(counts: Ints) -> Ints:
    """0, 1, ... within each of the consecutive runs of these lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def members(owner: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with `wanted[i] == owner[j]`, for an ascending `owner`."""
    first = np.searchsorted(owner, wanted)
    counts = np.searchsorted(owner, wanted, side="right") - first
    return np.repeat(np.arange(len(wanted)), counts), np.repeat(first, counts) + ranks_within(
        counts
    )


def padded(owner: Ints, values: Ints, n: int) -> Ints:
    """The values of each owner (ascending, below n) as a row, filled up with -1."""
    counts = np.bincount(owner, minlength=n)
    table = np.full((n, counts.max(initial=0)), -1)
    table[owner, ranks_within(counts)] = values
    return table


def largest_per(owner: Ints, values: Floats, n: int) -> Ints:
    """For each owner below n, the index of its largest value, or -1 if it has none."""
    best = np.full(n, -np.inf)
    np.maximum.at(best, owner, values)
    winners = np.flatnonzero(values == best[owner])
    index = np.full(n, -1)
    index[owner[winners]] = winners
    return index


def batches(costs: Floats | Ints, limit: float) -> list[Ints]:
    """Consecutive runs of indices that cost about `limit` each; at least one run."""
    batch = (np.cumsum(costs) - costs) // limit
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(batch)) + 1)


def dot(a: Floats, b: Floats) -> Floats:
    """Scalar products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def norm(a: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(dot(a, a))
