"""Parts of surfaces, each between two pieces, and batches of their quadrature points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature import Rule

# Points handled at once: enough for BLAS, few enough for the cache.
BATCH_POINTS = 16_384
# Items share a batch if their point counts are within this ratio; the rest is padding.
PADDING = 1.25
# So do items whose padding is this many points in all, which cost less than another batch.
FREE_PADDING = 4_000


@dataclass(frozen=True)
class Patches:
    """Surfaces with a rule each. Normals point out of the first piece, which is the later phase."""

    cell: np.ndarray  # (n,) the owned cell that holds the points
    face: np.ndarray  # (n,) its face that they lie on, or -1 inside it
    pieces: np.ndarray  # (n, sides) two sides, or one on the outer boundary
    shifts: np.ndarray  # (n, sides, d): a point x is x + shift in that piece (periodic sides)
    rule: Rule


def padded(rule: Rule, items: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rectangular batches: positions (n,) in `items`, point indices (n, q) and weights (n, q).

    An item with fewer than q points repeats its last one with weight zero.
    """
    counts = rule.offsets[items + 1] - rule.offsets[items]
    order = np.argsort(counts, kind="stable")
    ascending = counts[order]
    start = int(np.searchsorted(ascending, 1))
    while start < len(order):
        similar = int(np.searchsorted(ascending, PADDING * ascending[start], side="right"))
        ahead = ascending[start : start + FREE_PADDING]
        padding = ahead * np.arange(1, len(ahead) + 1) - np.cumsum(ahead)
        similar = max(similar, start + int(np.searchsorted(padding, FREE_PADDING)))
        stop = min(similar, start + max(BATCH_POINTS // int(ascending[start]), 1))
        batch = order[start:stop]
        column, count = np.arange(ascending[stop - 1]), counts[batch, None]
        index = rule.offsets[items[batch], None] + np.minimum(column, count - 1)
        yield batch, index, np.where(column < count, rule.weights[index], 0.0)
        start = stop
