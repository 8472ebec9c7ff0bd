"""The compiled loop that splits simplices until no facet and no interface crosses a leaf.

A node's rows hold its polytope, and then the parts of facets that lie in it. `heads` (rows, 2) has,
at a part's first row, its stop and its facet; the facet is -1 once a plane holds the part.
Coordinates are relative to the simplex's first vertex.
"""

import math

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints
from lsfem_dolfinx.quadrature.flat.facets import BALANCE, CROWD, PARALLEL
from lsfem_dolfinx.quadrature.trees.pixel_planes import NO_PLANE, Grid, pixel_plane
from lsfem_dolfinx.quadrature.trees.polytopes import (
    Plane,
    center,
    clip,
    free_bit,
    heights,
    load_simplex,
    plane_in,
)

Room = tuple[Floats, Ints, Ints, Ints]  # x, sides, heads, and a stack (depth, 4)
# Each simplex's range of rows (n + 1,), and in those the facets' corners (G, d, d) and planes
# (G, 1 + d, 4): their own, then upright on their rims.
Pairs = tuple[Ints, Floats, Floats]


@inner
def _load_parts(
    room: Room, top: int, pairs: Pairs, item: int, origin: Floats, fences: Floats, snap: float
) -> int:
    """Append the parts of an item's facets that lie below its fences. Returns their stop."""
    x, sides, heads, _ = room
    for facet in range(pairs[0][item], pairs[0][item + 1]):
        if top + 4 >= len(x):
            return len(x)
        start, stop = top, load_simplex(x, sides, top, pairs[1][facet], origin)
        for f in range(len(fences)):
            low, high = heights(x, start, stop, plane_in(fences[f]), snap)
            if high > 0 or low == 0:
                start, stop = stop, clip(x, sides, start, stop, len(origin) - 1, -1.0, stop)
        if stop == len(x):
            return stop
        if len(fences) > len(origin) + 1:  # a face gets the shadow; its first fence is parallel
            heights(x, start, stop, (fences[0, 0], fences[0, 1], fences[0, 2], 0.0), 0.0)
            for v in range(start, stop):
                for axis in range(3):
                    x[v, axis] -= x[v, 3] * fences[0, axis]
        heads[top, 0], heads[top, 1] = top + stop - start, facet
        for v in range(start, stop):
            x[top, 0], x[top, 1], x[top, 2], sides[top] = x[v, 0], x[v, 1], x[v, 2], sides[v]
            top += 1
    return top


@inner
def _facet_plane(
    x: Floats, heads: Ints, first: int, end: int, planes: Floats, snap: float
) -> tuple[Plane, int]:
    """A plane that halves the parts, or else `NO_PLANE`; and the middle part, or else -1."""
    count, a, b, c, part = 0, 0.0, 0.0, 0.0, first
    while part < end:
        if heads[part, 1] >= 0:
            p = center(x, part, heads[part, 0])
            count, a, b, c = count + 1, a + p[0], b + p[1], c + p[2]
        part = heads[part, 0]
    mean = a / count, b / count, c / count
    middle, nearest, a, b, c, part = -1, math.inf, 0.0, 0.0, 0.0, first
    while part < end:
        if heads[part, 1] >= 0:
            p = center(x, part, heads[part, 0])
            u, v, w = (p[0] - mean[0]) ** 2, (p[1] - mean[1]) ** 2, (p[2] - mean[2]) ** 2
            a, b, c = a + u, b + v, c + w
            if u + v + w < nearest:
                middle, nearest = part, u + v + w
        part = heads[part, 0]
    axis = 0 if a >= max(b, c) else 1 if b >= c else 2
    best, fewest = NO_PLANE, BALANCE * count
    for rim in range(1, planes.shape[1] + 1 if count > CROWD else 0):
        plane = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2), mean[axis]
        if rim < planes.shape[1]:
            plane = plane_in(planes[heads[middle, 1], rim])
        below, above, part = 0, 0, first
        while part < end:
            if heads[part, 1] >= 0:
                low, high = heights(x, part, heads[part, 0], plane, snap)
                below, above = below + (low < 0 or high == 0), above + (high > 0 or low == 0)
            part = heads[part, 0]
        if max(below, above) < fewest:
            best, fewest = plane, max(below, above)
    return best, middle


@inner
def _settle(
    room: Room, first: int, end: int, planes: Floats, plane: Plane, snap: float, merge: float
) -> None:
    """Store the parts' heights. Those in the plane are done, and parallel ones within `merge`."""
    x, _, heads, _ = room
    part = first
    while part < end:
        if heads[part, 1] >= 0:
            low, high = heights(x, part, heads[part, 0], plane, snap)
            own = planes[heads[part, 1], 0]
            is_parallel = abs(own[0] * plane[0] + own[1] * plane[1] + own[2] * plane[2])
            if max(-low, high) <= (merge if is_parallel > 1 - PARALLEL else 0.0):
                heads[part, 1] = -1
        part = heads[part, 0]


@entry
def grow(
    vertices: Floats,
    tolerances: Floats,
    fences: Floats,
    pairs: Pairs,
    grid: Grid,
    first_nodes: Floats,
    room: Room,
    planes: Floats,
    links: Ints,
    centers: Floats,
    ends: Ints,
    failed: Bools,
) -> int:
    """Grow the trees of as many simplices (n, k + 1, d) as there is room for. Returns how many.

    `tolerances` (n, 2) are those of round-off, and for parallel facets. `first_nodes` (n, 3) places
    the grid, and is NaN where the image does not matter. `links` has the two children of each of
    the `planes` (S, 4), and at its end the roots in reverse: a split, or ~leaf. `centers` (L, d)
    lie in the leaves. `ends` (n, 2) gets the numbers of splits and leaves after each simplex.
    """
    x, sides, heads, stack = room
    k, d, splits, leaves = vertices.shape[1] - 1, vertices.shape[2], 0, 0
    for item in range(len(vertices)):
        origin, snap = vertices[item, 0], tolerances[item, 0]
        for axis in range(3):
            grid[3][0, axis] = first_nodes[item, axis]
        stop = load_simplex(x, sides, 0, vertices[item], origin)
        end = _load_parts(room, stop, pairs, item, origin, fences[item], snap)
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, stop, end, len(links) - 1 - item
        depth = 1
        while depth:
            depth -= 1
            start, stop, end, slot = (
                stack[depth, 0],
                stack[depth, 1],
                stack[depth, 2],
                stack[depth, 3],
            )
            if end == len(x) or max(splits, leaves) == len(planes) or depth + 2 > len(stack):
                return item
            plane, is_cut, may_divide = NO_PLANE, False, True
            while not is_cut:
                plane, middle = _facet_plane(x, heads, stop, end, pairs[2], snap)
                if middle < 0:
                    break
                merge = 0.0
                if plane == NO_PLANE or not may_divide:
                    plane, merge = plane_in(pairs[2][heads[middle, 1], 0]), tolerances[item, 1]
                    heads[middle, 1] = -1
                _settle(room, stop, end, pairs[2], plane, snap, merge)
                low, high = heights(x, start, stop, plane, snap)
                is_cut, may_divide = low < 0 < high, False
            if not is_cut and not math.isnan(first_nodes[item, 0]):
                plane = pixel_plane(x, start, stop, grid, snap)
                low, high = heights(x, start, stop, plane, snap)
                is_cut = low < 0 < high
            if is_cut and free_bit(sides, start, stop) <= 0:
                is_cut, failed[item] = False, True
            if not is_cut:
                point = center(x, start, stop)
                for axis in range(d):
                    centers[leaves, axis] = origin[axis] + point[axis]
                links[slot] = ~leaves
                leaves += 1
                continue
            links[slot], top = splits, end
            for axis in range(4):
                planes[splits, axis] = plane[axis]
            for side in range(2):
                stack[depth, 0], stack[depth, 3], sign = top, 2 * splits + side, 2.0 * side - 1
                stack[depth, 1] = top = clip(x, sides, start, stop, k, sign, top)
                part = stop
                while part < end and top < len(x):
                    if heads[part, 1] >= 0:
                        heads[top, 1] = heads[part, 1]
                        heads[top, 0] = clip(x, sides, part, heads[part, 0], d - 1, sign, top)
                        top = heads[top, 0]
                    part = heads[part, 0]
                stack[depth, 2] = top
                depth += 1
            splits += 1
        ends[item, 0], ends[item, 1] = splits, leaves
    return len(vertices)
