"""The Voronoi cells of points in a periodic box."""

from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.geometry.region import Facets, Floats, Surface, finite, position

# Faces are kept up to this share of the box beyond it, for cells whose sides lie in the box's.
_BEYOND = 1e-3


class Voronoi:
    """The partition of a periodic box by the nearest of the `seeds` (count, d)."""

    def __init__(self, seeds: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        from scipy.spatial import KDTree

        self.low = position("low", low)
        self.high = finite("high", high, self.low.shape)
        self.seeds = finite("seeds", seeds)
        if (self.high <= self.low).any():
            raise InputError("the box must have a positive extent along every axis")
        if self.seeds.shape[1:] != self.low.shape or not len(self.seeds):
            raise InputError(f"seeds must be one or more rows of {len(self.low)} coordinates")
        self.count, self._sides = len(self.seeds), self.high - self.low
        # Twice, since a tiny negative number wraps to the side itself.
        wrapped = (self.seeds - self.low) % self._sides % self._sides
        self._tree = KDTree(wrapped, boxsize=self._sides)
        if len(np.unique(wrapped, axis=0)) < self.count:
            raise InputError("two seeds coincide")

    def label(self, points: Floats) -> NDArray[np.int64]:
        """(n, d) -> (n,)."""
        return self._tree.query(points - self.low)[1].astype(np.int64)

    def surfaces(self) -> list[Surface]:
        """The faces between the cells, within the box."""
        return [self._faces]

    def _copies(self) -> tuple[Floats, NDArray[np.int64]]:
        """The copies of the seeds whose cells may reach the box, and their labels."""
        sides, d = self._sides, len(self._sides)
        counts = np.ceil(2 * sides * (self.count / sides.prod()) ** (1 / d)).astype(int)
        samples = (np.indices(counts.tolist()).reshape(d, -1).T + 0.5) * sides / counts
        farthest = self._tree.query(samples)[0].max() + np.linalg.norm(sides / counts) / 2
        shifts = np.array(list(product((-1, 0, 1), repeat=d))) * sides
        copies = (self._tree.data + shifts[:, None]).reshape(-1, d)
        near = (abs(copies - sides / 2) < (0.5 + _BEYOND) * sides + farthest).all(axis=1)
        return copies[near], np.flatnonzero(near) % self.count

    @cached_property
    def _faces(self) -> Facets:
        from scipy import spatial

        sides, d = self._sides, len(self._sides)
        seeds, label = self._copies()
        # Far points close the outermost cells. Theirs do not reach the box.
        fence = sides / 2 + 4 * np.linalg.norm(sides) * np.vstack([np.eye(d), -np.eye(d)])
        diagram = spatial.Voronoi(np.vstack([seeds, fence]))
        corners, pairs = [np.zeros((0, d, d))], []
        for (a, b), ridge in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True):
            if max(a, b) < len(seeds) and label[a] != label[b]:
                points = diagram.vertices[ridge]
                low, high = points.min(axis=0), points.max(axis=0)
                if (low < (1 + _BEYOND) * sides).all() and (high > -_BEYOND * sides).all():
                    corners.append(_fan(points, seeds[b] - seeds[a]))
                    pairs += [(a, b)] * len(corners[-1])
        facets = np.concatenate(corners)
        keep = simplex_normals(facets).any(axis=1)
        first, second = seeds[np.array(pairs, dtype=int).reshape(-1, 2)[keep].T]
        normals = (second - first) / np.linalg.norm(second - first, axis=1, keepdims=True)
        return Facets(self.low + (first + second) / 2, normals, self.low + facets[keep])


def _fan(corners: Floats, normal: Floats) -> Floats:
    """Simplices (m, d, d) that tile the convex face with these corners, in any order."""
    if len(normal) == 2:
        return corners[None]
    offsets = corners - corners.mean(axis=0)
    across = np.cross(normal / np.linalg.norm(normal), offsets[0])
    ring = corners[np.argsort(np.arctan2(offsets @ across, offsets @ offsets[0]))]
    return np.stack([np.broadcast_to(ring[0], ring[2:].shape), ring[1:-1], ring[2:]], axis=1)
