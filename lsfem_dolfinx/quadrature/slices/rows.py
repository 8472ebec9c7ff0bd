"""The compiled filling of leaves: as triangular slices of equal z, and those as rows along x.

A leaf's coordinates x, y, z run along its edges from the first vertex. An atom is its part on given
sides of its m surfaces: the leaf has 2^m, with a bit for each surface that they are inside.
"""

import math

from lsfem_dolfinx.compiled import entry, fma, inner, load, splat, store, vectorised, zero
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.slices import breaks
from lsfem_dolfinx.quadrature.slices.bernstein import BINOMIAL, roots
from lsfem_dolfinx.quadrature.slices.breaks import BREAKS, ROW_BREAKS, SPANS
from lsfem_dolfinx.quadrature.slices.nodes import nodes
from lsfem_dolfinx.quadrature.subdivision.splitting import MOST_SURFACES

# After the three coordinates of a point. A segment has its start, length in x, weight and atom.
# An atom has those of its heaviest segment, then its number of segments, and its volume.
# A point of a surface has the normal, its weight, and MOST_SURFACES atom + slot of the inside.
LENGTH, WEIGHT, ATOM, COUNT, VOLUME = 3, 4, 5, 5, 6
AREA, CONTACT = 6, 7
# Tables are worked on this many columns at once, and filled up with zeros to a multiple of it.
LANES = 4


@inner
def _powers(b: Floats, p: int, c: Floats) -> None:
    """The table that `breaks` describes, from Bernstein's coefficients, by forward differences."""
    at = 0
    for k in range(p + 1):
        for j in range(p + 1 - k):
            m, own = p - k - j, c[k, j]
            for i in range(m + 1):
                own[1 + i] = b[at + i]
            own[0], at = b[at + m], at + m + 1
            for level in range(m):
                before = own[1 + level]
                for i in range(level + 2, m + 2):
                    own[i], before = own[i] - before, own[i]
    for column in range(p + 2):
        i = max(column - 1, 0)
        for turn in range(2):
            own = c[:, :, column].T if turn else c[:, :, column]
            for k in range(p + 1 - i):
                for level in range(p - i - k):
                    before = own[k, level]
                    for j in range(level + 1, p + 1 - i - k):
                        own[k, j], before = own[k, j] - before, own[k, j]
        for k in range(p + 1 - i):
            for j in range(p + 1 - i - k):
                c[k, j, column] *= BINOMIAL[p, k] * BINOMIAL[p - k, j] * BINOMIAL[p - k - j, i]


@inner
def _slice(c: Floats, p: int, node: Floats, s: Floats) -> None:
    """The function s[0] on the slice z = `node[0]`, and its derivative s[1] along z."""
    z, width = splat(node, 0, LANES), c.shape[2]
    for column in range(0, width, LANES):
        degree = min(p, p + 1 - column)
        for j in range(degree + 1):
            f, slope, at = zero(LANES), zero(LANES), j * width + column
            for k in range(degree - j, -1, -1):
                f, slope = fma(load(c, k * (p + 1) * width + at, LANES), f, z), fma(f, slope, z)
            store(s, at, f)
            store(s, (p + 1) * width + at, slope)


@inner
def _row(s: Floats, p: int, node: Floats, r: Floats) -> None:
    """The function r[0] on the row y = `node[0]` of a slice, and its derivatives along y and z."""
    y, width = splat(node, 0, LANES), s.shape[2]
    for column in range(0, width, LANES):
        f, fy, fz = zero(LANES), zero(LANES), zero(LANES)
        for j in range(min(p, p + 1 - column), -1, -1):
            f, fy = fma(load(s, j * width + column, LANES), f, y), fma(f, fy, y)
            fz = fma(load(s, (p + 1 + j) * width + column, LANES), fz, y)
        store(r, column, f)
        store(r, width + column, fy)
        store(r, 2 * width + column, fz)


@vectorised
def _gradient(r: Floats, p: int, x: float) -> tuple[float, float, float]:
    f, fx, fy, fz = 0.0, 0.0, 0.0, 0.0
    for i in range(p + 1, 0, -1):
        f, fx, fy, fz = f * x + r[0, i], fx * x + f, fy * x + r[1, i], fz * x + r[2, i]
    return fx, fy, fz


@entry
def fill(
    given: tuple[Ints, Floats, Floats, Floats, Ints, Floats, Ints],
    leaf: int,
    p: int,
    turns: Ints,
    least: int,
    gauss: Floats,
    work: tuple[Floats, Floats, Floats, Floats, Floats],
    out: tuple[Floats, Floats, Floats],
) -> tuple[int, int, int]:
    """Write the segments, points of surfaces and atoms `out` of whole cells, from `leaf` on.

    `given` are the leaves' cells (L,); frames (L, 7, 3) of an origin, three edges and the gradients
    of x, y, z; volumes (L,); gaps in y and z and digits (L, 3), as `nodes` needs them; first rows
    (L + 1,) among the coefficients (R, N); and first atoms (L + 1,). `least` Gauss points integrate
    a polynomial over a slice. Returns the first leaf that had no room, and the numbers of segments
    and of points before it.
    """
    cell, frames, volumes, needs, first, coefficients, first_atom = given
    (tables, slices, lines, pairs, lists), (segments, surface, atoms) = work, out
    heights, rows, spans, cuts, line, found = (
        pairs[0],
        pairs[1],
        pairs[2],
        lists[0],
        lists[1],
        lists[2],
    )
    count, points, done = 0, 0, (leaf, 0, 0)
    while leaf < len(cell):
        if cell[leaf] != cell[done[0]]:
            done = leaf, count, points
        b, frame = coefficients[first[leaf] : first[leaf + 1]], frames[leaf]
        m = len(b)
        for atom in range(first_atom[leaf], first_atom[leaf + 1]):
            for i in range(LENGTH, VOLUME + 1):
                atoms[atom, i] = 0.0
        for f in range(m):
            _powers(b[f], p, tables[f])
            breaks.of_slices(
                b[f], tables[f], turns, p, cuts[BREAKS * f :], spans[SPANS * f :], line
            )
        in_y = least, needs[leaf, 0], needs[leaf, 2], p == 2
        in_z = least + 1, needs[leaf, 1], needs[leaf, 2], p == 2
        for k in range(nodes(1.0, cuts[: BREAKS * m], spans[: SPANS * m], in_z, gauss, heights)):
            z = heights[k, 0]
            for f in range(m):
                _slice(tables[f], p, heights[k], slices[f])
                breaks.of_rows(slices[f, 0], p, 1 - z, cuts[ROW_BREAKS * f :], spans[f], line)
            for j in range(nodes(1 - z, cuts[: ROW_BREAKS * m], spans[:m], in_y, gauss, rows)):
                if count + 2 * m + 1 > len(segments):
                    return done
                y, section = rows[j, 0], 6 * volumes[leaf] * heights[k, 1] * rows[j, 1]
                x, end, inside = 0.0, 1 - y - z, 0
                for f in range(m):
                    _row(slices[f], p, rows[j], lines[f])
                    inside |= (lines[f, 0, 1] < 0) << f
                    found[2 * f], found[2 * f + 1] = roots(lines[f, 0, 1:], p, end)
                while True:
                    stop, root = end, -1
                    for i in range(2 * m):
                        if found[i] < stop:
                            stop, root = found[i], i
                    atom, weight = first_atom[leaf] + inside, section * (stop - x)
                    for axis in range(3):
                        start = x * frame[1, axis] + y * frame[2, axis] + z * frame[3, axis]
                        segments[count, axis] = frame[0, axis] + start
                        surface[points, axis] = frame[0, axis] + (
                            start + (stop - x) * frame[1, axis]
                        )
                    segments[count, LENGTH], segments[count, WEIGHT] = stop - x, weight
                    segments[count, ATOM] = atom
                    if weight > atoms[atom, WEIGHT]:
                        for i in range(WEIGHT + 1):
                            atoms[atom, i] = segments[count, i]
                    if weight > 0:
                        atoms[atom, COUNT] += 1
                        atoms[atom, VOLUME] += weight
                        count += 1
                    if root < 0:
                        break
                    x, f, found[root], size = stop, root // 2, math.inf, 0.0
                    fx, fy, fz = _gradient(lines[f], p, x)
                    for axis in range(3):
                        slope = fx * frame[4, axis] + fy * frame[5, axis] + fz * frame[6, axis]
                        surface[points, 3 + axis], size = slope, size + slope * slope
                    size = math.sqrt(size)
                    for axis in range(3):
                        surface[points, 3 + axis] *= 1 / size
                    surface[points, AREA] = section * size / abs(fx)
                    surface[points, CONTACT] = (
                        MOST_SURFACES * (first_atom[leaf] + (inside | 1 << f)) + f
                    )
                    points += 0 < surface[points, AREA] < math.inf
                    inside ^= 1 << f
        leaf += 1
    return leaf, count, points


@entry
def spread(
    segments: Floats,
    offset: int,
    piece: Ints,
    along: Floats,
    gauss: Floats,
    cursor: Ints,
    out: tuple[Floats, Floats],
) -> None:
    """Write the `gauss` points (n, 2) of each segment where the cursor of its atom's piece stands.

    Atoms from `offset` on have their piece (A,) or -1, and their leaf's first edge (A, 3).
    """
    points, weights = out
    for s in range(len(segments)):
        atom = int(segments[s, ATOM]) - offset
        if piece[atom] >= 0:
            at = cursor[piece[atom]]
            cursor[piece[atom]] += len(gauss)
            for q in range(len(gauss)):
                weights[at + q], t = (
                    segments[s, WEIGHT] * gauss[q, 1],
                    segments[s, LENGTH] * gauss[q, 0],
                )
                for axis in range(3):
                    points[at + q, axis] = segments[s, axis] + t * along[atom, axis]
