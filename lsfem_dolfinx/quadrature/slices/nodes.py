"""Compiled rules for a sequence of slices or of rows, whose integrals are smooth between breaks.

A span is the range in which a curve has points. A conic's ends in a square root: substituting a
sine removes the nearest such root on either side, and the others set the number of Gauss points.
"""

import math

from lsfem_dolfinx.compiled import inner
from lsfem_dolfinx.quadrature.base.arrays import Floats

# Places nearer than this are one. The leaf's coordinates run from 0 to 1.
SAME = 1e-12
# Gauss points are added until a square root costs less than exp(-2 _DIGITS), about 1e-7.
_DIGITS = 8.0
# Gauss points for each radian of the substitution, beside those that a polynomial needs.
_PER_RADIAN = 1.0
# An interval that a branch point would cost more points than this is shortened, at most so often.
_MOST_FOR_BRANCH, _HALVINGS = 11, 14

# The Gauss points for a polynomial; how far beside the axis other branch points lie, and the digits
# that they may cost; and whether the spans are those of conics.
Needs = tuple[int, float, float, bool]


@inner
def _branch_points(gap: float, along: float, width: float) -> float:
    """The Gauss points that a pole needs, `along` beyond an interval's end and `gap` beside it."""
    if gap == math.inf:
        return 0.0
    axis = (math.sqrt(along**2 + gap**2) + math.sqrt((along + width) ** 2 + gap**2)) / width
    return _DIGITS / math.log(axis + math.sqrt(axis * axis - 1))


@inner
def _interval(a: float, b: float, spans: Floats, needs: Needs, gauss: Floats, nodes: Floats) -> int:
    """Write nodes and weights for (a, b), given the spans (n, 2). Returns how many."""
    least, gap, digits, conic = needs
    low, high = -math.inf, math.inf
    for i in range(len(spans)):
        if spans[i, 0] <= a + SAME and spans[i, 1] >= b - SAME:
            low, high = max(low, spans[i, 0]), min(high, spans[i, 1])
    if low == -math.inf or not conic:
        n, parts = least, 1
        if low > -math.inf:
            parts = int(digits / math.asinh(2 * gap / (b - a)) / (len(gauss) - 3)) + 1
            n = max(least + 1, int(digits / math.asinh(2 * gap * parts / (b - a))) + 2)
            n = min(n, len(gauss) - 1)
        width, count = (b - a) / parts, min(parts * n, len(nodes))
        for i in range(count):
            nodes[i, 0] = a + width * (i // n + gauss[n, i % n, 0])
            nodes[i, 1] = width * gauss[n, i % n, 1]
        return count
    below, above, count = math.inf, math.inf, 0
    for i in range(len(spans)):
        if spans[i, 0] <= a + SAME and spans[i, 1] >= b - SAME:
            if spans[i, 0] < low - SAME:
                below = min(below, low - spans[i, 0])
            if spans[i, 1] > high + SAME:
                above = min(above, spans[i, 1] - high)
    low, high = a if low > a - SAME else low, b if high < b + SAME else high
    radius = (high - low) / 2
    below, above = math.acosh(1 + below / radius), math.acosh(1 + above / radius)
    start = 2 * math.atan2(math.sqrt(a - low), math.sqrt(high - a))
    rest = 2 * math.atan2(math.sqrt(b - low), math.sqrt(high - b)) - start
    while rest > 0 and count + len(gauss) < len(nodes):
        width, needed = rest, 0.0
        for halving in range(_HALVINGS + 1):
            width = rest / (1 << halving)
            needed = max(
                _branch_points(below, start, width),
                _branch_points(above, math.pi - start - width, width),
                _branch_points(gap, -width / 2, width) * digits / _DIGITS,
            )
            if needed <= _MOST_FOR_BRANCH or rest < 2.0**-_HALVINGS:
                break
        # Next to a conic's end the substitution is a square, and doubles a polynomial's degree.
        bend = width / (width + 2 * max(min(start, math.pi - start - width), 0.0))
        polynomial = least + 1 + (least - 1) * math.sqrt(bend) + _PER_RADIAN * width
        n = int(max(polynomial, min(needed, _MOST_FOR_BRANCH) + 1))
        for q in range(n):
            angle = start + width * gauss[n, q, 0]
            nodes[count + q, 0] = low + radius * (1 - math.cos(angle))
            nodes[count + q, 1] = radius * math.sin(angle) * width * gauss[n, q, 1]
        count, start, rest = count + n, start + width, rest - width
    return count


@inner
def nodes(
    end: float, breaks: Floats, spans: Floats, needs: Needs, gauss: Floats, out: Floats
) -> int:
    """Nodes and weights `out` (n, 2) from 0 to end, split at unsorted breaks. Returns n.

    `gauss[n]` has n points and weights. What `out` has no room for is missing from the volume.
    """
    start, count = 0.0, 0
    while start < end - SAME:
        stop = end
        for i in range(len(breaks)):
            if start + SAME < breaks[i] < stop:
                stop = breaks[i]
        if count + len(gauss) < len(out):
            count += _interval(start, stop, spans, needs, gauss, out[count:])
        start = stop
    return count
