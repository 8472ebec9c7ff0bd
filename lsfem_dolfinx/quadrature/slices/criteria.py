"""Compiled tests of whether a tetrahedron can be sliced, and of where to split it if not.

Each gives a verdict: an edge and a place on it, or `FINE`, or `UNCLEAR`.
"""

import math

import numpy as np

from lsfem_dolfinx.compiled import inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.slices.bernstein import ORDERS, extent, form, stationary
from lsfem_dolfinx.quadrature.subdivision.criteria import SLOPE_VARIATION, TURN
from lsfem_dolfinx.quadrature.subdivision.splitting import SPLIT

FINE, UNCLEAR = -1, -2
# The rows of `notes`. By edge: squared lengths, bends, crossings, and the strain of rows along it.
# By order: the strain on its first side along its first edge. Then room to work in.
LENGTH, BEND, CROSSINGS, STRAIN, SIDE_STRAIN, _LEAST, _VARIATION, _MIXED = range(8)
# A vertex this near a plane is on it. A split nearer than the second to a vertex leaves a sliver
# in which the coefficients would be mostly round-off.
ON_PLANE, _SLIVER = 1e-9, 1e-5
# Steps of the search for a sum of two functions that has no zero.
_SEARCH = 16
# Slices lean on a cylinder's axis by at least this share of the best side's squared sine.
_ACROSS = 0.02
_EDGES = ORDERS[::2, :2].copy()


@inner
def at_plane(heights: Floats) -> tuple[int, float]:
    """Split where a plane crosses, given the vertices' heights (4,) above it."""
    edge, place, best = FINE, 0.5, ON_PLANE
    for e in range(6):
        a, b = heights[_EDGES[e, 0]], heights[_EDGES[e, 1]]
        if a * b < 0 and min(abs(a), abs(b)) > best:
            edge, place, best = e, a / (a - b), min(abs(a), abs(b))
    return (edge if _SLIVER < place < 1 - _SLIVER else UNCLEAR), place


@inner
def bisection(notes: Floats, without: int) -> tuple[int, float]:
    """Split a long and bent edge that does not end at the vertex `without`."""
    longest, most, edge, best = 0.0, 1e-300, 0, -1.0
    for e in range(6):
        if _EDGES[e, 0] != without and _EDGES[e, 1] != without:
            longest, most = max(longest, notes[LENGTH, e]), max(most, notes[BEND, e])
    for e in range(6):
        score = notes[BEND, e] / most + 0.5 * notes[LENGTH, e] / longest
        if _EDGES[e, 0] != without and _EDGES[e, 1] != without and score > best:
            edge, best = e, score
    return edge, SPLIT


@inner
def _apart(f: Floats, g: Floats, turns: Ints, p: int, margin: float, mixed: Floats) -> bool:
    """Whether some sum of ±f and ±g is positive throughout, so that they share no zero."""
    for signs in range(4):
        a, b, possible = 1 - 2 * (signs & 1), 1 - (signs & 2), True
        for o in range(0, 12, 2):
            for end in range(2):
                possible &= max(a * f[turns[o, end * p]], b * g[turns[o, end * p]]) > 0
        share, before = 0.5, 0.0
        # The least value is concave in the share: two close ones tell the way to its top.
        for step in range(2 * _SEARCH if possible else 0):
            own = share + 1e-6 * (step % 2)
            for i in range(len(f)):
                mixed[i] = (1 - own) * a * f[i] + own * b * g[i]
            least = extent(mixed, turns, p)[0]
            if least > margin:
                return True
            if step % 2:
                share += math.copysign(0.25 / (1 << step // 2), least - before)
            before = least
    return False


@inner
def of_pair(
    f: Floats, g: Floats, turns: Ints, p: int, margin: float, notes: Floats
) -> tuple[int, float]:
    """Two surfaces must not cross. Quadrics of one shape, as two balls, do so in a plane."""
    mixed = notes[_MIXED, : len(f)]
    if _apart(f, g, turns, p, margin, mixed):
        return FINE, 0.0
    if p > 2:
        return bisection(notes, -1)
    own, other, misfit, highest = 0.0, 0.0, 0.0, 0.0
    for o in range(0, 12, 2):
        own, other = own + form(f, o, 1, 1), other + form(g, o, 1, 1)
    a, b = other / (own + other), own / (own + other)
    for o in range(0, 12, 2):
        misfit += abs(a * form(f, o, 1, 1) - b * form(g, o, 1, 1))
        for end in range(2):
            height = a * f[turns[o, 2 * end]] - b * g[turns[o, 2 * end]]
            mixed[ORDERS[o, end]], highest = height, max(highest, abs(height))
    if not misfit < ON_PLANE / 10:
        return bisection(notes, -1)
    return at_plane(mixed) if highest > margin else (UNCLEAR, 0.0)


@inner
def of_quadric(b: Floats, turns: Ints, notes: Floats) -> tuple[int, float]:
    """What a convex body leaves of a tetrahedron is connected if edges that miss it join its
    vertices. Adds to the notes."""
    outside, widest = 0, 0.0
    for e in range(6):
        first, last = b[turns[2 * e, 0]] > 0, b[turns[2 * e, 2]] > 0
        outside |= first << _EDGES[e, 0] | last << _EDGES[e, 1]
        dips = first and last and stationary(b, 2 * e, 1)[0] < 0
        notes[CROSSINGS, e] += 2 * dips + (first != last)
        notes[_LEAST, e] = first and last and not dips
    for o in range(12):
        notes[_VARIATION, o] = form(b, o, 1, 1) * form(b, o, 2, 2) - form(b, o, 1, 2) ** 2
        widest = max(widest, notes[_VARIATION, o])
    for o in range(12):
        if notes[_VARIATION, o] < _ACROSS * widest:
            notes[STRAIN, o] = math.inf
    joined = outside & -outside
    for step in range(24):
        ends = 1 << _EDGES[step % 6, 0] | 1 << _EDGES[step % 6, 1]
        if notes[_LEAST, step % 6] and joined & ends:
            joined |= ends
        elif step >= 18 and ends & outside == ends and 0 < joined & ends < ends:
            return step % 6, stationary(b, 2 * (step % 6), 1)[1]
    return FINE, 0.0


@inner
def _slopes(b: Floats, turn: Ints, p: int, layers: int) -> tuple[float, float]:
    """The least size of the slope along the turn's edge, or less than 0; and its variation."""
    low, high, at = math.inf, -math.inf, 0
    for k in range(layers):
        for m in range(p - k, -1, -1):
            run, before = turn[at + 1 :], b[turn[at]]
            for i in range(m):
                rise, before = b[run[i]] - before, b[run[i]]
                low, high = min(low, rise), max(high, rise)
            at += m + 1
    return p * max(low, -high), p * (high - low)


@inner
def _strain(least: float, variation: float, most: float) -> float:
    return math.sqrt(variation * most) / SLOPE_VARIATION / least if least > 0 else math.inf


@inner
def of_graph(b: Floats, turns: Ints, p: int, margin: float, notes: Floats) -> tuple[int, float]:
    """A level set may cross each edge once. Adds to the notes how ill it is a graph along each
    edge, and its trace on each side, by the measure of `subdivision.criteria.strain`."""
    least, variation = notes[_LEAST], notes[_VARIATION]
    most, steepest, turning = 1e-300, 0.0, 0.0
    for e in range(6):
        least[e], variation[e] = _slopes(b, turns[2 * e], p, p)
        length, most = math.sqrt(notes[LENGTH, e]), max(most, variation[e])
        steepest = max(steepest, (least[e] + variation[e] / 2) / length)
        turning = max(turning, variation[e] / length)
    for o in range(12):
        own = max(_strain(least[o // 2], variation[o // 2], most), turning / steepest / TURN)
        notes[STRAIN, o] = max(notes[STRAIN, o], own)
        notes[BEND, o // 2] = max(notes[BEND, o // 2], variation[o // 2] / most)
    for o in range(12):
        least[o], variation[o] = _slopes(b, turns[o], p, 1)
    for o in range(12):
        low, high, most = math.inf, -math.inf, 0.0
        for i in range((p + 1) * (p + 2) // 2):
            low, high = min(low, b[turns[o, i]]), max(high, b[turns[o, i]])
        for other in range(12):
            most = max(most, variation[other] * (ORDERS[other, 3] == ORDERS[o, 3]))
        if low < margin and high > -margin:
            notes[SIDE_STRAIN, o] = max(
                notes[SIDE_STRAIN, o], _strain(least[o], variation[o], most)
            )
    edge, place = FINE, 0.0
    for e in range(6):
        turn, changes, deepest = turns[2 * e], 0, 1
        side = math.copysign(1.0, b[turn[0]])
        for i in range(p):
            changes += (b[turn[i]] < 0) != (b[turn[i + 1]] < 0)
            deepest = i if i > 0 and side * b[turn[i]] < side * b[turn[deepest]] else deepest
        notes[CROSSINGS, e] += changes
        if changes > 1 or (changes == 0 and side * b[turn[deepest]] < margin):
            edge, place = e, SPLIT if changes % 2 else (deepest + SPLIT - 0.5) / p
    return edge, place


def _order(first: int, second: int, last: int) -> int:
    ends = (ORDERS[:, :2] == sorted([first, second])).all(axis=1)
    return int(np.argmax(ends & (ORDERS[:, 3] == last)))


# For each order: the sides on which its rows start and end, as orders along the rows' sequence.
ROW_ENDS = np.array([[_order(a, c, b), _order(b, c, a)] for a, b, c, _ in ORDERS])
# What a crossing of each edge costs it: breaks between slices, between rows, or none.
BREAK_COST = np.array([0.0, 0, 1, 3])[ORDERS.argsort(axis=1)[:, _EDGES].max(axis=2)]
