"""A forest of binary space partitions, one tree per cell."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, Rows, dot
from lsfem_dolfinx.quadrature.flat.polygons import Polygons


@dataclass(frozen=True)
class Planes(Rows):
    """Splits of `node` (S,) into `children` (S, 2): below and above `origin`, along `normal`."""

    node: Ints
    children: Ints
    origin: Floats
    normal: Floats


class Tree:
    """The planes of all splits, and the leaves that they make, named by their `leaf_nodes`."""

    def __init__(self, planes: Planes, leaf_nodes: Ints) -> None:
        self.planes = planes
        self._split = np.full(len(planes.node) + len(leaf_nodes), -1)
        self._split[planes.node] = np.arange(len(planes.node))
        self._leaf = np.full(len(self._split), -1)
        self._leaf[leaf_nodes] = np.arange(len(leaf_nodes))

    def split_roots(self) -> Ints:
        """The root (S,) above each split."""
        parent = np.arange(len(self._split))
        parent[self.planes.children] = self.planes.node[:, None]
        while (parent[parent] != parent).any():
            parent = parent[parent]
        return parent[self.planes.node]

    def leaves_at(self, roots: Ints, points: Floats) -> Ints:
        """The leaf (n,) under each root that holds each point (n, d)."""
        node = roots.copy()
        todo = np.flatnonzero(self._split[node] >= 0)
        while len(todo):
            split = self._split[node[todo]]
            offsets = points.take(todo, axis=0) - self.planes.origin.take(split, axis=0)
            above = dot(offsets, self.planes.normal.take(split, axis=0)) > 0
            node[todo] = self.planes.children[split, above.astype(np.int64)]
            todo = todo[self._split[node[todo]] >= 0]
        return self._leaf[node]

    def portals(self, walls: Polygons, tolerance: Floats) -> tuple[Polygons, Ints]:
        """Cut the walls, tagged by split, into parts with one leaf on each side.

        Returns the parts, tagged by split, and their leaves (P, 2), below and above. Parts
        narrower than the split's `tolerance` (S,) stay with their neighbours.
        """
        children = self.planes.children
        walls, below = self._descend(walls, children[walls.tag, 0], tolerance[walls.tag])
        split = walls.tag
        numbered = walls.tagged(np.arange(len(split)))
        parts, above = self._descend(numbered, children[split, 1], tolerance[split])
        return parts.tagged(split[parts.tag]), np.column_stack([below[parts.tag], above])

    def _descend(self, polygons: Polygons, node: Ints, tolerance: Floats) -> tuple[Polygons, Ints]:
        done, leaves = [], []
        while True:
            arrived = self._split[node] < 0
            done.append(polygons.where(arrived))
            leaves.append(self._leaf[node[arrived]])
            if arrived.all():
                return Polygons.join(done), np.concatenate(leaves)
            polygons, tolerance = polygons.where(~arrived), tolerance[~arrived]
            split = self._split[node[~arrived]]
            origin, normal = self.planes.origin[split], self.planes.normal[split]
            heights = polygons.heights(origin, normal, tolerance)
            low, high = polygons.extent(heights)
            above = high > 0
            below = (low < 0) | ~above
            halves = polygons.below(heights, below), polygons.below(-heights, above)
            polygons = Polygons.join(halves)
            children = self.planes.children[split]
            node = np.concatenate([children[below, 0], children[above, 1]])
            tolerance = np.concatenate([tolerance[below], tolerance[above]])
