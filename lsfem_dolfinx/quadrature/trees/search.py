"""Which of many facets may touch which simplices, from a hierarchy of boxes.

A k-d tree of balls finds ten times as many pairs, and takes as long as cutting by them does.
"""

import numpy as np

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.geometry.region import Facets
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.flat.facets import fences
from lsfem_dolfinx.quadrature.trees.forest import plane_rows

# Bits of each coordinate by which the facets are put in order.
_BITS = 10


@inner
def _lies_above(points: Floats, origin: Floats, plane: Floats, sign: float, reach: float) -> bool:
    """Whether all points are further than `reach` to one side of a plane that `origin` places."""
    for point in range(len(points)):
        height = -plane[3]
        for axis in range(len(origin)):
            height += plane[axis] * (points[point, axis] - origin[axis])
        if not sign * height > reach:
            return False
    return True


@entry
def _search(
    simplices: tuple[Floats, Floats, Floats, Floats],
    facets: tuple[Floats, Floats, Floats],
    boxes: Floats,
    order: Ints,
    pairs: Ints,
) -> int:
    """Node i has the children 2 i and 2 i + 1. Counts the pairs without room too."""
    (vertices, bounds, sides, reach), (corners, points, planes) = simplices, facets
    first_leaf, count = len(boxes) // 2, 0
    for item in range(len(vertices)):
        node, own = 1, vertices[item]
        while node:
            meets = True
            for axis in range(boxes.shape[2]):
                meets &= boxes[node, 0, axis] <= bounds[item, 1, axis]
                meets &= boxes[node, 1, axis] >= bounds[item, 0, axis]
            if meets and node < first_leaf:
                node *= 2
                continue
            if meets:
                f = order[node - first_leaf]
                for side in range(sides.shape[1]):
                    meets &= not _lies_above(
                        corners[f], own[0], sides[item, side], 1.0, reach[item]
                    )
                for sign in (-1.0, 1.0):
                    meets &= not _lies_above(own, points[f], planes[f], sign, reach[item])
                if meets and count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = item, f
                count += meets
            while node & 1:
                node >>= 1
            node += node > 0
    return count


def _hierarchy(corners: Floats) -> tuple[Floats, Ints]:
    """Boxes (2 P, 2, d) around runs of facets along Morton's curve, and that order (m,)."""
    m, _, d = corners.shape
    middles = np.nan_to_num(corners.mean(axis=1))
    middles -= middles.min(axis=0)
    steps = (middles * ((2**_BITS - 1) / max(middles.max(), np.finfo(float).tiny))).astype(int)
    code = sum((steps[:, a] >> bit & 1) << d * bit + a for bit in range(_BITS) for a in range(d))
    order, width = np.argsort(code), 1 << (m - 1).bit_length()
    boxes = np.tile([[np.inf], [-np.inf]], (2 * width, 1, d))
    # A whole plane has no corners, and no bounds.
    boxes[width : width + m, 0] = np.nan_to_num(np.minimum.reduce(corners, 1)[order], nan=-np.inf)
    boxes[width : width + m, 1] = np.nan_to_num(np.maximum.reduce(corners, 1)[order], nan=np.inf)
    while width := width // 2:
        left, right = boxes[2 * width : 4 * width : 2], boxes[2 * width + 1 : 4 * width : 2]
        boxes[width : 2 * width, 0] = np.minimum(left[:, 0], right[:, 0])
        boxes[width : 2 * width, 1] = np.maximum(left[:, 1], right[:, 1])
    return boxes, order


def facets_near(vertices: Floats, reach: Floats, facets: Facets) -> tuple[Ints, Ints]:
    """Ascending pairs of a simplex (n, k + 1, d) and a facet that may come within `reach` (n,)."""
    low, high = vertices.min(axis=1) - reach[:, None], vertices.max(axis=1) + reach[:, None]
    sides = plane_rows(fences(vertices, 0 * reach), vertices[:, 0])
    simplices = np.ascontiguousarray(vertices), np.stack([low, high], axis=1), sides, reach
    planes = plane_rows([(facets.points, facets.normals)], facets.points)[:, 0]
    given = simplices, (facets.corners, facets.points, planes), *_hierarchy(facets.corners)
    pairs = np.empty((8 * len(planes), 2), np.int64)
    if (count := _search(*given, pairs)) > len(pairs):
        _search(*given, pairs := np.empty((count, 2), np.int64))
    return pairs[:count, 0].copy(), pairs[:count, 1].copy()
