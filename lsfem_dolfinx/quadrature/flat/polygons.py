"""Batches of convex polygons in 3D, or of segments in 2D, and their clipping by planes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, dot, norm, ranks_within


@dataclass(frozen=True)
class Polygons:
    """P polygons: their corners `points` (T, d) in order, `sizes` (P,) and a `tag` (P,) each."""

    points: Floats
    sizes: Ints
    tag: Ints

    @staticmethod
    def of(corners: Floats, tag: Ints) -> "Polygons":
        """From polygons of one size, (P, size, d)."""
        count, size, d = corners.shape
        return Polygons(corners.reshape(-1, d), np.full(count, size), tag)

    @staticmethod
    def join(parts: Sequence["Polygons"]) -> "Polygons":
        """The polygons of all parts."""
        return Polygons(
            np.concatenate([p.points for p in parts]),
            np.concatenate([p.sizes for p in parts]),
            np.concatenate([p.tag for p in parts]),
        )

    @cached_property
    def first(self) -> Ints:
        """The index (P,) of each polygon's first corner."""
        return np.cumsum(self.sizes) - self.sizes

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each polygon's value, at each of its corners."""
        return np.repeat(values, self.sizes, axis=0)

    def where(self, keep: Bools) -> "Polygons":
        """The chosen polygons."""
        return Polygons(self.points[self.spread(keep)], self.sizes[keep], self.tag[keep])

    def tagged(self, tag: Ints) -> "Polygons":
        """The same polygons with other tags."""
        return Polygons(self.points, self.sizes, tag)

    def centers(self) -> Floats:
        """The mean (P, d) of each one's corners."""
        return np.add.reduceat(self.points, self.first) / self.sizes[:, None]

    def heights(self, origins: Floats, normals: Floats, noise: Floats | None = None) -> Floats:
        """The corners' heights (T,) above one plane per polygon; zero within `noise` (P,)."""
        heights = dot(self.points - self.spread(origins), self.spread(normals))
        if noise is not None:
            heights[np.abs(heights) <= self.spread(noise)] = 0
        return heights

    def extent(self, heights: Floats) -> tuple[Floats, Floats]:
        """The least and greatest height (P,) of each."""
        return np.minimum.reduceat(heights, self.first), np.maximum.reduceat(heights, self.first)

    def crossings(self, heights: Floats) -> tuple[Ints, Floats]:
        """The corners after which an edge crosses height 0, and the points where it does."""
        following = np.arange(1, len(heights) + 1)
        last = self.first + self.sizes - 1
        following[last] = self.first if self.points.shape[1] == 3 else last
        at = np.flatnonzero(np.sign(heights) * np.sign(heights[following]) < 0)
        # Always from the lower end, so that polygons that share an edge get the same point.
        rising = heights[at] < 0
        a, b = np.where(rising, at, following[at]), np.where(rising, following[at], at)
        t = heights[a] / (heights[a] - heights[b])
        return at, self.points[a] + t[:, None] * (self.points[b] - self.points[a])

    def below(self, heights: Floats, keep: Bools) -> "Polygons":
        """The parts at or below height 0 of the chosen polygons, which must reach below it."""
        heights = np.where(self.spread(keep), heights, 1.0)
        at, points = self.crossings(heights)
        kept = np.flatnonzero(heights <= 0)
        source = np.concatenate([kept, at])
        order = np.argsort(source, kind="stable")
        sizes = np.bincount(self.spread(np.arange(len(keep)))[source], minlength=len(keep))
        return Polygons(np.vstack([self.points[kept], points])[order], sizes[keep], self.tag[keep])

    def simplices(self) -> tuple[Floats, Ints]:
        """Triangles or segments (n, d, d) that tile the polygons, and the polygon of each."""
        d = self.points.shape[1]
        counts = self.sizes - d + 1
        polygon = np.repeat(np.arange(len(counts)), counts)
        corners = ranks_within(counts)[:, None] + np.arange(d)
        corners[:, 0] = 0
        return self.points[self.first[polygon, None] + corners], polygon


def tangents(normals: Floats) -> Floats:
    """Orthonormal vectors (n, d - 1, d) across unit normals (n, d)."""
    if normals.shape[1] == 2:
        return (normals[:, ::-1] * [1.0, -1.0])[:, None]
    u = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    u /= norm(u)[:, None]
    return np.stack([u, np.cross(normals, u)], axis=1)


def hulls(points: Floats, tag: Ints, normals: Floats, noise: Floats) -> Polygons:
    """For each tag, the convex polygon with these corners (T, d), which may repeat.

    `normals` and `noise`, the distance within which corners are one, are indexed by tag.
    """
    d, n = points.shape[1], len(normals)
    counts = np.bincount(tag, minlength=n)
    anchors = np.zeros((n, d))
    anchors[tag] = points
    local = dot((points - anchors[tag])[:, None], tangents(normals)[tag])
    for axis in local.T:
        axis -= np.bincount(tag, axis, n)[tag] / counts[tag]
    order = np.lexsort((np.arctan2(local[:, 1], local[:, 0]) if d == 3 else local[:, 0], tag))
    points, tag = points[order], tag[order]
    keep = np.diff(tag, prepend=-1) != 0
    if d == 2:
        keep |= np.diff(tag, append=-1) != 0
    else:
        keep[1:] |= norm(np.diff(points, axis=0)) > noise[tag[1:]]
    sizes = np.bincount(tag[keep], minlength=n)
    return Polygons(points[keep], sizes, np.arange(n)).where(sizes >= d)
