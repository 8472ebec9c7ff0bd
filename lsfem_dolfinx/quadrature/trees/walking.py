"""Compiled loops over trees of planes. A node is a split, or ~leaf; children follow parents."""

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.base.sets import root_of
from lsfem_dolfinx.quadrature.trees.growing import Room
from lsfem_dolfinx.quadrature.trees.polytopes import (
    clip,
    fan,
    free_bit,
    heights,
    load_simplex,
    plane_in,
)

Trees = tuple[Ints, Floats, Ints]  # roots (n,), planes (S, 4), children (S, 2)


@entry
def collapse(children: Ints, label: Ints, stand_in: Ints) -> None:
    """For each split (S,): itself, or one of its leaves if all have the same label (L,)."""
    for split in range(len(children) - 1, -1, -1):
        a, b = children[split, 0], children[split, 1]
        a, b = stand_in[a] if a >= 0 else a, stand_in[b] if b >= 0 else b
        stand_in[split] = a if max(a, b) < 0 and label[~a] == label[~b] else split


@entry
def descend(trees: Trees, items: Ints, points: Floats, leaves: Ints) -> None:
    """The leaves (n,) of the items' trees that hold the points (n, d)."""
    roots, planes, children = trees
    for p in range(len(items)):
        node = roots[items[p]]
        while node >= 0:
            height = -planes[node, 3]
            for axis in range(points.shape[1]):
                height += planes[node, axis] * points[p, axis]
            node = children[node, int(height > 0)]
        leaves[p] = ~node


@inner
def _cross_wall(
    trees: Trees,
    room: Room,
    depth: int,
    split: int,
    snap: float,
    origin: Floats,
    label: Ints,
    leaders: Ints,
    facets: Floats,
    between: Ints,
    count: int,
) -> int:
    """Cut the wall at `stack[depth]` into parts with one leaf on each side. -1 if out of room."""
    (_, planes, children), (x, sides, _, stack), k = trees, room, len(origin) - 1
    bottom, depth = depth, depth + 1
    while depth > bottom:
        depth -= 1
        start, stop, a, b = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        while max(a, b) >= 0:
            node = a if a >= 0 else b
            low, high = heights(x, start, stop, plane_in(planes[node]), snap)
            if low < 0 < high:
                middle = clip(x, sides, start, stop, k, -1.0, stop)
                stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = (
                    stop,
                    middle,
                    a,
                    b,
                )
                stack[depth, 2 if a >= 0 else 3] = children[node, 0]
                start, stop = middle, clip(x, sides, start, stop, k, 1.0, middle)
                depth += 1
                if stop == len(x) or depth == len(stack):
                    return -1
            child = children[node, int(high > 0)]
            a, b = (child, b) if a >= 0 else (a, child)
        if label[~a] == label[~b]:
            a, b = root_of(leaders, ~a), root_of(leaders, ~b)
            leaders[max(a, b)] = min(a, b)
            continue
        first, count = count, fan(x, sides, start, stop, origin, facets, count)
        for row in range(first, min(count, len(facets))):
            between[row, 0], between[row, 1], between[row, 2] = ~a, ~b, split
    return count


@entry
def walk(
    vertices: Floats,
    snaps: Floats,
    trees: Trees,
    room: Room,
    label: Ints,
    leaders: Ints,
    simplices: Floats,
    leaf: Ints,
    facets: Floats,
    between: Ints,
) -> tuple[int, int]:
    """Tile the leaves with `simplices`, and the walls between labels (L,) with `facets`.

    `between` (F, 3) gets each facet's leaves below and above, and its split. `leaders` (L,) gets
    the first leaf that each is connected to. Returns the two counts, or -1 if `room` is too small.
    """
    (roots, planes, children), (x, sides, _, stack) = trees, room
    k, solids, walls = vertices.shape[1] - 1, 0, 0
    for item in range(len(vertices)):
        origin, snap, depth = vertices[item, 0], snaps[item], 1
        stop = load_simplex(x, sides, 0, vertices[item], origin)
        stack[0, 0], stack[0, 1], stack[0, 2] = 0, stop, roots[item]
        while depth:
            depth -= 1
            start, stop, node = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            if node < 0:
                first, solids = solids, fan(x, sides, start, stop, origin, simplices, solids)
                for row in range(first, min(solids, len(leaf))):
                    leaf[row] = ~node
                continue
            heights(x, start, stop, plane_in(planes[node]), snap)
            middle = clip(x, sides, start, stop, k, -1.0, stop)
            top = clip(x, sides, start, stop, k, 1.0, middle)
            if top + middle - stop >= len(x) or depth + 3 > len(stack):
                return -1, -1
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = stop, middle, children[node, 0]
            depth += 1
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = middle, top, children[node, 1]
            depth += 1
            if not len(label):
                continue
            stack[depth, 0], bit = top, free_bit(sides, start, stop)
            for v in range(stop, middle):
                if sides[v] & bit:
                    x[top, 0], x[top, 1], x[top, 2] = x[v, 0], x[v, 1], x[v, 2]
                    sides[top] = sides[v] - bit
                    top += 1
            stack[depth, 1], stack[depth, 2], stack[depth, 3] = (
                top,
                children[node, 0],
                children[node, 1],
            )
            walls = _cross_wall(
                trees, room, depth, node, snap, origin, label, leaders, facets, between, walls
            )
            if walls < 0:
                return -1, -1
    for own in range(len(leaders)):
        leaders[own] = leaders[leaders[own]]
    return solids, walls
