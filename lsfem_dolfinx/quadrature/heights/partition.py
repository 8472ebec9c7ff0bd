"""Cells split into convex leaves that no facet crosses and in which curved surfaces are simple."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, dot, members, padded
from lsfem_dolfinx.quadrature.base.simplices import (
    diameters,
    finest,
    flat_tolerance,
    measures,
    round_off,
)
from lsfem_dolfinx.quadrature.base.surfaces import SurfaceFunctions
from lsfem_dolfinx.quadrature.flat.clipping import clip
from lsfem_dolfinx.quadrature.flat.facets import parts_in_cells, vertex_heights
from lsfem_dolfinx.quadrature.flat.polygons import Polygons
from lsfem_dolfinx.quadrature.flat.tree import Planes, Tree
from lsfem_dolfinx.quadrature.heights.columns import BUDGET
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.subdivision.splitting import MOST_SURFACES, Problem, Splits, subdivide

# A cell is unresolved if its rule is in doubt on more than this share of it.
UNRESOLVED_SHARE = 1e-6


@dataclass(frozen=True)
class Cover:
    """A batch of n cells as L convex leaves.

    Attributes:
        functions: the curved surfaces.
        size: (n,) the cells' diameters.
        cell: (L,) of each leaf.
        table: (L, m) rows of `functions` that change sign in each leaf, or -1.
    """

    functions: SurfaceFunctions
    size: Floats
    cell: Ints
    table: Ints


@dataclass(frozen=True)
class Partition(Cover):
    """Leaves that come from a tree of planes.

    Attributes:
        tree: finds leaves; its roots are the cells.
        rough: (L,) whether subdivision gave up on the leaf.
        simplices: (T, d + 1, d) that tile the leaves.
        simplex_leaf: (T,).
        portals: the polygons between two leaves of a cell, tagged by split.
        portal_leaves: (W, 2) below and above each.
    """

    tree: Tree
    rough: Bools
    simplices: Floats
    simplex_leaf: Ints
    portals: Polygons
    portal_leaves: Ints

    def portal_simplices(self, portals: Ints) -> tuple[Floats, Ints]:
        """Simplices (n, d, d) that tile the chosen portals, and the portal of each."""
        chosen = np.zeros(len(self.portal_leaves), dtype=bool)
        chosen[portals] = True
        simplices, polygon = self.portals.where(chosen).simplices()
        keep = measures(simplices) > 0
        return simplices[keep], np.flatnonzero(chosen)[polygon[keep]]

    def portal_normals(self, portal: Ints) -> Floats:
        """Unit normals (n, d), from the leaf below to the leaf above."""
        return self.tree.planes.normal[self.portals.tag[portal]]

    def portal_table(self, portal: Ints) -> Ints:
        """The functions (n, 2 m) of the leaves on both sides of the portals, each once."""
        table = np.sort(np.hstack(list(self.table[self.portal_leaves[portal].T])), axis=1)
        table[:, 1:][table[:, 1:] == table[:, :-1]] = -1
        return table


def _planes(splits: Splits) -> Planes:
    origin, normal = splits.wall[:, 0], simplex_normals(splits.wall)
    normal *= np.where(dot(splits.behind - origin, normal) > 0, -1, 1)[:, None]
    return Planes(splits.node, splits.children, origin, normal)


def partition(vertices: Floats, cells: Ints, near: Nearby) -> Partition:
    """Partition the chosen cells of `vertices`, which `near` refers to."""
    vertices = vertices[cells]
    n, d = len(cells), vertices.shape[2]
    item, rows = members(near.curved_item, cells)
    everywhere = near.functions
    functions = SurfaceFunctions(
        everywhere.surfaces, everywhere.surface[rows], everywhere.tolerance[rows]
    )
    table = padded(item, np.arange(len(rows)), n)
    problem = Problem(
        vertices, table, functions, np.full(n, BUDGET[d]), functions.screen, solid=True
    )
    leaves, splits = subdivide(problem, separate=True)
    leaf, slot = np.nonzero(leaves.state == 0)
    table = padded(leaf, table[leaves.item[leaf], slot], len(leaves.item))[:, :MOST_SURFACES]

    tolerance, bisections = flat_tolerance(vertices), len(splits.node)
    item, pair = members(near.flat_item, cells)
    facets = functions.surfaces.facets.take(near.flat[pair])
    heights = vertex_heights(vertices[item], facets)
    cuts = np.flatnonzero(np.minimum(heights.max(axis=1), -heights.min(axis=1)) > tolerance[item])
    leaf, pair = members(item[cuts], leaves.item)
    parts = parts_in_cells(leaves.vertices, leaf, facets.take(cuts[pair]))
    first_node = n + 2 * bisections
    bodies = clip(leaves.vertices, leaves.node, first_node, parts, tolerance[leaves.item])
    cell, table = leaves.item[bodies.source], table[bodies.source]
    cones, cone_leaf = bodies.simplices(round_off(vertices)[cell], (table >= 0).any(axis=1))
    whole = np.flatnonzero(bodies.node < first_node)

    tree = Tree(Planes.join([_planes(splits), bodies.planes]), bodies.node)
    walls = [
        Polygons.of(splits.wall, np.arange(bisections)),
        bodies.walls.tagged(bisections + bodies.walls.tag),
    ]
    return Partition(
        functions,
        diameters(vertices),
        cell,
        table,
        tree,
        leaves.rough[bodies.source],
        np.concatenate([leaves.vertices[bodies.source[whole]], cones]),
        np.concatenate([whole, cone_leaf]),
        *tree.portals(Polygons.join(walls), finest(vertices)[tree.split_roots()]),
    )
