"""Compiled searches among a cell's leaves: for the one at a point, and for atoms that touch.

Frames are as in `rows`, but in the cell's own coordinates, where round-off is small.
"""

import math

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.base.sets import root_of
from lsfem_dolfinx.quadrature.slices.bernstein import ORDERS, edge_roots, roots, stationary, value

# Shorter parts of a line lie between two copies of one root, where surfaces meet on a wall.
SHORTEST = 1e-9
# A point this near a leaf, in the leaf's coordinates, is on it.
_ON_LEAF = 1e-9


@inner
def _coordinates(frame: Floats, point: Floats) -> tuple[float, float, float, float]:
    """A point's x, y, z, and the least of its barycentric coordinates."""
    x, y, z = 0.0, 0.0, 0.0
    for axis in range(3):
        step = point[axis] - frame[0, axis]
        x, y, z = x + step * frame[4, axis], y + step * frame[5, axis], z + step * frame[6, axis]
    return x, y, z, min(x, y, z, 1 - x - y - z)


@entry
def holding(first: Ints, frames: Floats, cell: Ints, points: Floats, leaf: Ints) -> None:
    """Write the leaf (n,) in which each point is deepest, among its cell's from `first` on."""
    for i in range(len(cell)):
        leaf[i], deepest = first[cell[i]], -math.inf
        for own in range(first[cell[i]], first[cell[i] + 1]):
            depth = _coordinates(frames[own], points[i])[3]
            if depth > deepest:
                leaf[i], deepest = own, depth
            if depth > 0:
                break


@inner
def _line(b: Floats, turns: Ints, p: int, number: int, work: Floats) -> int:
    """Write a line's ends (barycentric) and two roots a function. Returns its first atom, or -1.

    Lines 0 to 5 are the edges. The others run to a vertex from where a quadric is deepest in a
    side, and so cross an ellipse that meets no edge.
    """
    start, end, line, found = work[0], work[1], work[2], work[3]
    o, inside = 2 * number if number < 6 else (number - 6) % 12, 0
    for i in range(4):
        start[ORDERS[o, i]], end[ORDERS[o, i]] = i == 0, i == 1
    if number >= 6:
        least, x, y, _ = stationary(b[(number - 6) // 12], o, 2)
        if least > 0 or ORDERS[o, 1] > ORDERS[o, 2]:
            return -1
        start[ORDERS[o, 0]], start[ORDERS[o, 1]], start[ORDERS[o, 2]] = 1 - x - y, x, y
    for f in range(len(b)):
        if number < 6:
            found[2 * f], found[2 * f + 1] = edge_roots(b[f], turns[o], p, line)
        else:
            for i in range(3):
                t, s = i / 2, 1 - i / 2
                x, y = s * start[1] + t * end[1], s * start[2] + t * end[2]
                line[i] = value(b[f], p, x, y, s * start[3] + t * end[3])
            bend = 2 * (line[0] - 2 * line[1] + line[2])
            line[1], line[2] = line[2] - line[0] - bend, bend
            found[2 * f], found[2 * f + 1] = roots(line, p, 1.0)
        inside |= (line[0] < 0) << f
    return inside


@entry
def probe(
    given: tuple[Ints, Floats, Ints, Floats, Ints],
    p: int,
    turns: Ints,
    label: Ints,
    work: Floats,
    parent: Ints,
    probes: Floats,
) -> int:
    """Write `probes` (., 4) in every part of the leaves' sides, each with its cell; count them.

    `given` are the leaves' cells, frames, first rows among the coefficients, and first atoms. Atoms
    of one label that share a probe are joined in the forest `parent`.
    """
    cell, frames, first, coefficients, first_atom = given
    start, end, found, count = work[0], work[1], work[3], 0
    for leaf in range(len(cell)):
        b, frame = coefficients[first[leaf] : first[leaf + 1]], frames[leaf]
        for number in range(6 + 12 * len(b) * (p == 2)):
            inside, t = _line(b, turns, p, number, work), 0.0
            while inside >= 0:
                stop, root = 1.0, -1
                for i in range(2 * len(b)):
                    if found[i] < stop:
                        stop, root = found[i], i
                point, middle, atom = probes[count], (t + stop) / 2, first_atom[leaf] + inside
                for axis in range(3):
                    point[axis] = frame[0, axis]
                    for i in range(1, 4):
                        point[axis] += (start[i] + middle * (end[i] - start[i])) * frame[i, axis]
                point[3], other = cell[leaf], leaf + 1
                count += stop - t > SHORTEST
                while stop - t > SHORTEST and other < len(cell) and cell[other] == cell[leaf]:
                    x, y, z, depth = _coordinates(frames[other], point)
                    if depth > -_ON_LEAF:
                        beyond = first_atom[other]
                        for f in range(first[other + 1] - first[other]):
                            beyond += (value(coefficients[first[other] + f], p, x, y, z) < 0) << f
                        if label[beyond] == label[atom]:
                            parent[root_of(parent, beyond)] = root_of(parent, atom)
                    other += 1
                if root < 0:
                    break
                t, found[root], inside = stop, math.inf, inside ^ 1 << root // 2
    return count
