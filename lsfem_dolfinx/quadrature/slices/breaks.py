"""Compiled searches for where a leaf's slices, and a slice's rows, change their make-up.

A function is a table c[k, j, 1 + i] of the coefficients of z^k y^j x^i, and a slice is s[j, 1 + i].
Column 0 is the function at the rows' ends, x = 1 - y - z. Each search writes
a fixed number of breaks, and of spans of curves; unused ones are infinite.
"""

import math

from lsfem_dolfinx.compiled import inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.slices.bernstein import edge_roots, roots

BREAKS, ROW_BREAKS, SPANS = 20, 6, 4
# A conic's tip this near its triangle is taken to lie in it.
_ON_SIDE = 1e-9
# Spans end here at the latest: a cylinder's have no end.
_FAR = 50.0

# The coefficients of x², x, x y, 1, y, y².
Conic = tuple[float, float, float, float, float, float]


@inner
def _tips(conic: Conic) -> tuple[float, float]:
    """The range of y in which the conic has points."""
    xx, x, xy, one, y, yy = conic
    a, b, c = min(xy * xy - 4 * xx * yy, -1e-300), 2 * x * xy - 4 * xx * y, x * x - 4 * xx * one
    if b * b <= 4 * a * c:
        return math.inf, math.inf
    q = -(b + math.copysign(math.sqrt(b * b - 4 * a * c), b)) / 2
    first, second = min(max(q / a, -_FAR), _FAR), min(max(c / q, -_FAR), _FAR)
    return min(first, second), max(first, second)


@inner
def _conic(conic: Conic, top: float, breaks: Floats, span: Floats, line: Floats) -> None:
    """The 6 breaks and the span in y of a conic in the triangle x, y > 0, x + y < top."""
    xx, x, xy, one, y, yy = conic
    line[0], line[1], line[2] = one, x, xx
    meets = roots(line, 2, top)[0] < math.inf
    line[1], line[2] = y, yy
    breaks[0], breaks[1] = roots(line, 2, top)
    line[0], line[1], line[2] = (
        one + top * (x + top * xx),
        y - x + top * (xy - 2 * xx),
        xx - xy + yy,
    )
    breaks[2], breaks[3] = roots(line, 2, top)
    span[0], span[1] = _tips(conic)
    for end in range(2):
        tip = -(x + xy * span[end]) / (2 * xx)
        held = min(tip, span[end], top - tip - span[end]) > -_ON_SIDE and span[end] < _FAR
        breaks[4 + end] = span[end] if held else math.inf
    for i in range(6):
        meets |= breaks[i] < math.inf
    if not meets:
        span[0] = math.inf


@inner
def of_slices(
    b: Floats, c: Floats, turns: Ints, p: int, breaks: Floats, spans: Floats, line: Floats
) -> None:
    """The breaks and spans in z of one function, which is b in Bernstein's form."""
    for i in range(BREAKS):
        breaks[i], spans[i % SPANS, 0] = math.inf, math.inf
    if p > 2:
        first, last, count = math.inf, -math.inf, 0
        for i, o in enumerate((4, 8, 10)):  # the edges to the last vertex
            breaks[i] = edge_roots(b, turns[o], p, line)[0]
            if breaks[i] < math.inf:
                first, last, count = min(first, breaks[i]), max(last, breaks[i]), count + 1
        spans[0, 0], spans[0, 1] = first if count == 3 else 0.0, last
        return
    xx, x, xy, xz = c[0, 0, 3], c[0, 0, 2], c[0, 1, 2], c[1, 0, 2]
    _conic((xx, x, xz, c[0, 0, 1], c[1, 0, 1], c[2, 0, 1]), 1.0, breaks, spans[0], line)
    for side in range(1, 3):
        i = 2 - side
        trace = c[0, 2, i], c[0, 1, i], c[1, 1, i], c[0, 0, i], c[1, 0, i], c[2, 0, i]
        _conic(trace, 1.0, breaks[6 * side :], spans[side], line)
    # The least value along x is a conic in y and z, whose tips are the quadric's poles.
    r = 1 / (4 * xx)
    yy, y, yz = c[0, 2, 1] - r * xy * xy, c[0, 1, 1] - 2 * r * x * xy, c[1, 1, 1] - 2 * r * xy * xz
    one, z, zz = c[0, 0, 1] - r * x * x, c[1, 0, 1] - 2 * r * x * xz, c[2, 0, 1] - r * xz * xz
    spans[3, 0], spans[3, 1] = _tips((yy, y, yz, one, z, zz))
    for end in range(2):
        pole = spans[3, end]
        across = -(y + yz * pole) / (2 * yy)
        along = -2 * r * (x + xy * across + xz * pole)
        if min(along, across, 1 - along - across - pole) > -_ON_SIDE:
            breaks[18 + end] = pole


@inner
def of_rows(s: Floats, p: int, top: float, breaks: Floats, span: Floats, line: Floats) -> None:
    """The breaks and the span in y of one function in the slice x + y < top."""
    if p == 2:
        _conic((s[0, 3], s[0, 2], s[1, 2], s[0, 1], s[1, 1], s[2, 1]), top, breaks, span, line)
        return
    for end in range(2):
        for j in range(p + 1):
            line[j] = s[j, end]
        breaks[end] = roots(line, p, top)[0]
    first, last = min(breaks[0], breaks[1]), max(breaks[0], breaks[1])
    span[0], span[1] = (first, last) if last < math.inf or first == math.inf else (0.0, first)
    for i in range(2, ROW_BREAKS):
        breaks[i] = math.inf
