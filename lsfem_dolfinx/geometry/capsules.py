"""Cylinders with round ends: fibres, whiskers and struts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Floats, Quadrics, Shape, Surface, finite, positive

# A search finds a capsule by at most this many points along its axis.
_MOST_BEADS = 32
# Points that are searched for at once.
_BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class TrimmedQuadrics(Quadrics):
    """Each is needed only where (x - c) · axis lies in its range: unit `axes` (m, d), `ranges`
    (m, 2). Surfaces that touch along the planes there are then never cut together."""

    axes: Floats
    ranges: Floats

    @staticmethod
    def of(quadrics: Quadrics) -> "TrimmedQuadrics":
        """Any quadrics, with endless ranges if they have none."""
        if isinstance(quadrics, TrimmedQuadrics):
            return quadrics
        centers = quadrics.centers
        endless = np.tile([-np.inf, np.inf], (len(centers), 1))
        return TrimmedQuadrics(centers, quadrics.maps, np.zeros_like(centers), endless)


class Capsules(Shape):
    """What lies within `radii` (m,) of the segments from `starts` to `ends` (m, d).

    They may overlap, and one without length is a ball.
    """

    def __init__(self, starts: ArrayLike, ends: ArrayLike, radii: ArrayLike) -> None:
        from scipy.spatial import KDTree

        self.starts = finite("starts", starts)
        if self.starts.shape[1:] not in ((2,), (3,)) or not len(self.starts):
            raise InputError("starts must be one or more rows of 2 or 3 coordinates")
        self.ends = finite("ends", ends, self.starts.shape)
        self.radii = positive("radii", radii, (len(self.starts),))
        spans = self.ends - self.starts
        self._lengths = finite("the lengths", np.linalg.norm(spans, axis=1))
        self._axes = spans / np.where(self._lengths > 0, self._lengths, 1)[:, None]
        longest, widest = self._lengths.max(), self.radii.max()
        self._beads = int(np.clip(longest / widest, 1, _MOST_BEADS))
        places = (np.arange(self._beads) + 0.5) / self._beads
        self._tree = KDTree(np.concatenate(self.starts[:, None] + places[:, None] * spans[:, None]))
        self._reach = widest + longest / self._beads / 2

    def value(self, points: Floats) -> Floats:
        """Negative inside; 1 far from every capsule."""
        from scipy.spatial import KDTree

        values = np.ones(len(points))
        for first in range(0, len(points), _BLOCK):
            tree = KDTree(points[first : first + _BLOCK], balanced_tree=False)
            pairs = tree.sparse_distance_matrix(self._tree, self._reach, output_type="ndarray")
            i, j = first + pairs["i"], pairs["j"] // self._beads
            offsets, axes = points[i] - self.starts[j], self._axes[j]
            along = np.clip(np.einsum("ni,ni->n", offsets, axes), 0, self._lengths[j])
            offsets -= along[:, None] * axes
            np.minimum.at(values, i, np.linalg.norm(offsets, axis=1) / self.radii[j] - 1)
        return values

    def surfaces(self) -> list[Surface]:
        d, has_length = self.starts.shape[1], self._lengths > 0
        balls = np.eye(d) / self.radii[:, None, None]
        outward = np.where(has_length[:, None], [0, np.inf], [-np.inf, np.inf])
        starts, ends, axes, radii = (
            array[has_length] for array in (self.starts, self.ends, self._axes, self.radii)
        )
        across = (np.eye(d) - axes[:, :, None] * axes[:, None]) / radii[:, None, None]
        ranges = self._lengths[has_length, None] * [-0.5, 0.5]
        return [
            TrimmedQuadrics(self.starts, balls, -self._axes, outward),
            TrimmedQuadrics(ends, balls[has_length], axes, outward[has_length]),
            TrimmedQuadrics((starts + ends) / 2, across, axes, ranges),
        ]
