"""Exact splitting of simplices into convex bodies that no flat facet crosses."""

from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, largest_per
from lsfem_dolfinx.quadrature.base.simplices import finest, measures, round_off, sides
from lsfem_dolfinx.quadrature.flat.facets import Cuts, FacetParts
from lsfem_dolfinx.quadrature.flat.polygons import Polygons, hulls
from lsfem_dolfinx.quadrature.flat.tree import Planes


@dataclass(frozen=True)
class Bodies:
    """Convex bodies, and the splits that made them.

    Attributes:
        source: (B,) the simplex that each came from.
        node: (B,) its number in the tree of splits.
        outline: tagged by body: the sides of a solid body, or a body in a face itself.
        planes: the splits.
        walls: where the planes cut solid bodies, tagged by split.
    """

    source: Ints
    node: Ints
    outline: Polygons
    planes: Planes
    walls: Polygons

    def simplices(self, noise: Floats, interior: Bools) -> tuple[Floats, Ints]:
        """Simplices (n, d + 1, d) that tile solid bodies, and the body of each.

        They are cones from a corner or, for the `interior` bodies (B,), from a point in general
        position, so that no surface lies between two. Cones lower than `noise` (B,) are left out.
        """
        outline, n = self.outline, len(self.source)
        body = outline.spread(outline.tag)
        apex = np.zeros((n, outline.points.shape[1]))
        interior = interior & (np.bincount(body, minlength=n) > 0)
        first = np.unique(body, return_index=True)
        apex[first[0]] = outline.points[first[1]]
        weights = np.sqrt(2.0 + np.arange(len(body)) - outline.spread(outline.first))
        for axis, offsets in enumerate((outline.points - apex[body]).T):
            total = np.bincount(body, weights * offsets, n)
            apex[interior, axis] += total[interior] / np.bincount(body, weights, n)[interior]
        bases, polygon = outline.simplices()
        body = outline.tag[polygon]
        cones = np.concatenate([apex[body, None], bases], axis=1)
        volumes = measures(cones)
        keep = volumes > noise[body] * measures(bases)
        keep &= (bases != apex[body, None]).any(axis=2).all(axis=1)
        keep[largest_per(body, volumes, n)[np.unique(body)]] = True
        return cones[keep], body[keep]


def _outlines(vertices: Floats, chosen: Ints) -> Polygons:
    k, d = vertices.shape[1] - 1, vertices.shape[2]
    if k < d:
        return Polygons.of(vertices[chosen], chosen)
    return Polygons.of(vertices[chosen][:, sides(k)].reshape(-1, d, d), np.repeat(chosen, k + 1))


def _split(
    outline: Polygons, cuts: Cuts, noise: Floats, tolerance: Floats, solid: bool
) -> tuple[Polygons, Polygons, Ints]:
    """Split the bodies that reach more than `tolerance` (B,) to both sides of their plane.

    The half below keeps the body's number. Returns the new outlines, the walls between solid
    halves tagged by body, and the number (B,) of the half above, or -1.
    """
    body, count = outline.tag, len(noise)
    heights = outline.heights(cuts.origin[body], cuts.normal[body], noise[body])
    low, high = outline.extent(heights)
    cut = np.bincount(body, low < -tolerance[body], count) > 0
    cut &= np.bincount(body, high > tolerance[body], count) > 0
    upper = np.where(cut, count + np.cumsum(cut) - 1, -1)
    heights[~outline.spread(cut[body])] = -1
    below = outline.below(heights, (low < 0) | ~cut[body])
    above = outline.below(-heights, (high > 0) & cut[body])
    walls = outline.where(np.zeros(len(body), dtype=bool))
    if solid:
        (at, points), on = outline.crossings(heights), np.flatnonzero(heights == 0)
        corners = np.vstack([points, outline.points[on]])
        walls = hulls(corners, outline.spread(body)[np.r_[at, on]], cuts.normal, noise)
    halves = [below, walls, above.tagged(upper[above.tag]), walls.tagged(upper[walls.tag])]
    return Polygons.join(halves), walls, upper


def clip(vertices: Floats, node: Ints, first_node: int, parts: FacetParts, merge: Floats) -> Bodies:
    """Split simplices (n, k + 1, d) until no part of a facet is left within a body.

    `node` (n,) numbers the simplices in the tree; new nodes start at `first_node`. Parallel facets
    within `merge` (n,) of each other are one. A simplex that is not split has no outline.
    """
    n, d = len(vertices), vertices.shape[2]
    solid = vertices.shape[1] > d
    # A needless split of a face is harmless, while a missed one at a shallow angle is wide.
    noise = round_off(vertices) / (1 if solid else 8)
    tolerance = finest(vertices) if solid else noise
    source, may_divide = np.arange(n), np.ones(n, dtype=bool)
    outline, none = _outlines(vertices, np.unique(parts.body)), np.zeros(0, dtype=np.int64)
    planes = [Planes(none, none.reshape(0, 2), np.zeros((0, d)), np.zeros((0, d)))]
    walls = [Polygons.of(np.zeros((0, d, d)), none)]
    sources, nodes, outlines, finished, splits = [], [], [], 0, 0
    while True:
        busy = np.bincount(parts.body, minlength=len(source)) > 0
        number = np.where(busy, np.cumsum(busy), finished + np.cumsum(~busy)) - 1
        resting = outline.where((~busy & (node >= first_node))[outline.tag])
        outlines.append(resting.tagged(number[resting.tag]))
        sources.append(source[~busy])
        nodes.append(node[~busy])
        finished += len(sources[-1])
        if not busy.any():
            break
        outline = outline.where(busy[outline.tag])
        outline, parts = (
            outline.tagged(number[outline.tag]),
            replace(parts, body=number[parts.body]),
        )
        source, node = source[busy], node[busy]

        cuts = parts.choose(tolerance[source], may_divide[busy])
        outline, wall, upper = _split(outline, cuts, noise[source], tolerance[source], solid)
        parts = parts.shared(cuts, upper, tolerance[source], merge[source])

        cut = upper >= 0
        children = first_node + 2 * splits + np.arange(2 * cut.sum()).reshape(-1, 2)
        planes.append(Planes(node[cut], children, cuts.origin[cut], cuts.normal[cut]))
        walls.append(wall.tagged(splits + upper[wall.tag] - len(source)))
        splits += len(children)
        node[cut] = children[:, 0]
        source, node = np.r_[source, source[cut]], np.r_[node, children[:, 1]]
        # A division that missed its body would be chosen again, for ever.
        may_divide = np.r_[cut | (cuts.own >= 0), cut[cut]]
    return Bodies(
        np.concatenate(sources),
        np.concatenate(nodes),
        Polygons.join(outlines),
        Planes.join(planes),
        Polygons.join(walls),
    )
