"""Compiled loops on polynomials of degree p over a tetrahedron, in Bernstein's form.

Coefficients are listed by the powers k, j, i of the barycentric coordinates 3, 2, 1, with i running
fastest. `turns[o]` lists them in that way for the vertices in `ORDERS[o]`, so that each run of i
lies along edge o // 2, and the first layer of k is a side. Degree 2 stands for a convex quadric.
"""

import math
from itertools import permutations

import numpy as np

from lsfem_dolfinx.compiled import inner, vectorised
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints

ORDERS = np.array([order for order in permutations(range(4)) if order[0] < order[1]])
# A quadric's coefficient for each pair of vertices.
_PAIR = np.array([[0, 1, 3, 6], [1, 2, 4, 7], [3, 4, 5, 8], [6, 7, 8, 9]])
BINOMIAL = np.array([[float(math.comb(n, k)) for k in range(16)] for n in range(16)])


@inner
def halve(first: Floats, second: Floats, turn: Ints, p: int, t: float, line: Floats) -> None:
    """Split at t along the turn's edge, by de Casteljau. `first` keeps the edge's start."""
    at = 0
    for k in range(p + 1):
        for m in range(p - k, -1, -1):
            for i in range(m + 1):
                line[i] = first[turn[at + i]]
            for level in range(m + 1):
                first[turn[at + level]], second[turn[at + m - level]] = line[0], line[m - level]
                for i in range(m - level):
                    line[i] += t * (line[i + 1] - line[i])
            at += m + 1


@vectorised
def value(b: Floats, p: int, x: float, y: float, z: float) -> float:
    """At the barycentric coordinates 1, 2, 3."""
    total, at, z_power, rest = 0.0, 0, 1.0, 1 - x - y - z
    for k in range(p + 1):
        power = z_power * BINOMIAL[p, k]
        for j in range(p + 1 - k):
            m, line, x_power = p - k - j, 0.0, 1.0
            for i in range(m + 1):
                line = line * rest + BINOMIAL[m, i] * x_power * b[at + i]
                x_power *= x
            total += power * BINOMIAL[p - k, j] * line
            at, power = at + m + 1, power * y
        z_power *= z
    return total


@inner
def roots(line: Floats, p: int, end: float) -> tuple[float, float]:
    """Ascending roots in (0, end) of a sum of powers, or infinity. Only a quadric may have two."""
    if p == 2:
        square = line[1] * line[1] - 4 * line[2] * line[0]
        if square <= 0:
            return math.inf, math.inf
        q = -(line[1] + math.copysign(math.sqrt(square), line[1])) / 2
        a, b = line[0] / q, q / line[2]
        # A root at 0 counts if the sign changes from what `line[0] < 0` says.
        a = a if 0 < a < end or (a == 0 and line[1] < 0) else math.inf
        b = b if 0 < b < end else math.inf
        return min(a, b), max(a, b)
    last = 0.0
    for i in range(p, -1, -1):
        last = last * end + line[i]
    if (last < 0) == (line[0] < 0):
        return math.inf, math.inf
    x, low, high = end * line[0] / (line[0] - last), 0.0, end
    for _ in range(60):  # enough for bisection alone
        f, slope = 0.0, 0.0
        for i in range(p, -1, -1):
            f, slope = f * x + line[i], slope * x + f
        low, high = (low, x) if (f < 0) == (last < 0) else (x, high)
        step = f / slope
        if abs(step) < 1e-8:  # Newton's next one would be round-off
            return min(max(x - step, 0.0), end), math.inf
        x = x - step if low < x - step < high else (low + high) / 2
    return x, math.inf


@inner
def edge_roots(b: Floats, turn: Ints, p: int, line: Floats) -> tuple[float, float]:
    """The roots along the turn's edge. Leaves the powers' coefficients in `line`."""
    for i in range(p + 1):
        line[i] = b[turn[i]]
    for level in range(1, p + 1):
        for i in range(p, level - 1, -1):
            line[i] -= line[i - 1]
    for i in range(p + 1):
        line[i] *= BINOMIAL[p, i]
    return roots(line, p, 1.0)


@inner
def form(b: Floats, o: int, i: int, j: int) -> float:
    """A quadric's second-order term along the edges from vertex 0 to i and j of `ORDERS[o]`."""
    a, i, j = ORDERS[o, 0], ORDERS[o, i], ORDERS[o, j]
    return b[_PAIR[i, j]] - b[_PAIR[a, i]] - b[_PAIR[a, j]] + b[_PAIR[a, a]]


@inner
def stationary(b: Floats, o: int, k: int) -> tuple[float, float, float, float]:
    """Where a quadric is stationary on the first k edges of `ORDERS[o]`: its value, and the steps
    along those edges. The value is infinite if that place is not within them."""
    a = ORDERS[o, 0]
    start = b[_PAIR[a, a]]
    gx, gy, gz = b[_PAIR[a, ORDERS[o, 1]]] - start, 0.0, 0.0
    xx, xy, yy, xz, yz, zz = form(b, o, 1, 1), 0.0, 1.0, 0.0, 0.0, 1.0
    if k > 1:
        gy, xy, yy = b[_PAIR[a, ORDERS[o, 2]]] - start, form(b, o, 1, 2), form(b, o, 2, 2)
    if k > 2:
        gz = b[_PAIR[a, ORDERS[o, 3]]] - start
        xz, yz, zz = form(b, o, 1, 3), form(b, o, 2, 3), form(b, o, 3, 3)
    cx, cy, cz = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    mixed, scale = xy * xz - xx * yz, -1 / (xx * cx + xy * cy + xz * cz)
    x = scale * (cx * gx + cy * gy + cz * gz)
    y = scale * (cy * gx + (xx * zz - xz * xz) * gy + mixed * gz)
    z = scale * (cz * gx + mixed * gy + (xx * yy - xy * xy) * gz)
    if not (x >= 0 and y >= 0 and z >= 0 and x + y + z <= 1):
        return math.inf, 0.0, 0.0, 0.0
    # In full, since a cylinder's system is singular and its solution arbitrary.
    rise = x * (2 * gx + xx * x) + y * (2 * (gy + xy * x) + yy * y)
    return start + rise + z * (2 * (gz + xz * x + yz * y) + zz * z), x, y, z


@inner
def extent(b: Floats, turns: Ints, p: int) -> tuple[float, float, float]:
    """Bounds of the values, and how near to 0 they are at a vertex or where a quadric turns."""
    low, high, nearest = math.inf, -math.inf, math.inf
    for o in range(0, 12, 2):
        for end in range(2):
            found = b[turns[o, end * p]]
            low, high, nearest = min(low, found), max(high, found), min(nearest, abs(found))
    if p > 2:
        for i in range(len(b)):
            low, high = min(low, b[i]), max(high, b[i])
        return low, high, nearest
    for o in range(12):
        # Each edge once, each side once, and the whole.
        for k in range(1 + o % 2, 4 if o == 0 else 3 if ORDERS[o, 1] < ORDERS[o, 2] else 2):
            found = stationary(b, o, k)[0]
            low, nearest = min(low, found), min(nearest, abs(found))
    return low, high, nearest
