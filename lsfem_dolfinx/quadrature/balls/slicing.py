"""The compiled loops of `balls`: a tetrahedron as triangular slices, and those as rows along x.

The tetrahedron has its first edge along x and its first face in z = 0. Integrals over rows, and
over slices, are smooth between known breaks, but for square roots that vanish where a circle
ends. Substituting a sine removes the nearest such root on either side, and the others set the
number of Gauss points.
"""

import math

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints

# The columns of a segment: its start, its length along x, its weight per unit of that length, the
# weights of its ends as points of a sphere, its cell, and the ball that it lies in or -1.
X, Y, Z, LENGTH, SECTION, AT_START, AT_END, CELL, BALL = range(9)
COLUMNS = 9
# Places nearer than this are one. The cell's diameter is 1.
_SAME = 1e-13
# Gauss points are added until a branch point costs less than exp(-2 _DIGITS), about 1e-7.
_DIGITS = 8.0
# Gauss points for each radian of the substitution, beside those that a polynomial needs.
_PER_RADIAN = 1.0
# An interval that a branch point would cost more points than this is shortened, at most so often.
_MOST_FOR_BRANCH, _HALVINGS = 11, 14
# The most Gauss points that an interval gets beyond twice those for a polynomial.
EXTRA_POINTS = _MOST_FOR_BRANCH + 1


@inner
def _branch_points(gap: float, along: float, width: float) -> float:
    """The Gauss points that a pole needs, `along` beyond an interval's end and `gap` beside it."""
    axis = (math.hypot(along, gap) + math.hypot(along + width, gap)) / width
    return _DIGITS / math.log(axis + math.sqrt(axis * axis - 1))


@inner
def _interval(a: float, b: float, spans: Floats, least: int, gauss: Floats, nodes: Floats) -> int:
    """Write nodes and weights for (a, b), given the spans (n, 2) of circles. Returns how many."""
    low, high = -math.inf, math.inf
    for i in range(len(spans)):
        if spans[i, 0] <= a + _SAME and spans[i, 1] >= b - _SAME:
            low, high = max(low, spans[i, 0]), min(high, spans[i, 1])
    if low == -math.inf:
        for q in range(least):
            nodes[q, 0] = a + (b - a) * gauss[least, q, 0]
            nodes[q, 1] = (b - a) * gauss[least, q, 1]
        return least
    below, above, count = math.inf, math.inf, 0
    for i in range(len(spans)):
        if spans[i, 0] <= a + _SAME and spans[i, 1] >= b - _SAME:
            if spans[i, 0] < low - _SAME:
                below = min(below, low - spans[i, 0])
            if spans[i, 1] > high + _SAME:
                above = min(above, spans[i, 1] - high)
    low, high = min(low, a), max(high, b)
    radius = (high - low) / 2
    below, above = math.acosh(1 + below / radius), math.acosh(1 + above / radius)
    start = 2 * math.atan2(math.sqrt(a - low), math.sqrt(high - a))
    rest = 2 * math.atan2(math.sqrt(b - low), math.sqrt(high - b)) - start
    while rest > 0 and count + gauss.shape[1] < len(nodes):
        width, needed = rest, 0.0
        for halving in range(_HALVINGS + 1):
            width = rest / (1 << halving)
            needed = max(
                _branch_points(below, start, width),
                _branch_points(above, math.pi - start - width, width),
            )
            if needed <= _MOST_FOR_BRANCH or rest < 2.0**-_HALVINGS:
                break
        # Next to a circle's end the substitution is a square, and doubles a polynomial's degree.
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
def _nodes(
    start: float, end: float, breaks: Floats, spans: Floats, least: int, gauss: Floats, out: Floats
) -> int:
    """Nodes and weights `out` (n, 2) from start to end, split at unsorted breaks. Returns n."""
    count = 0
    while start < end - _SAME:
        stop = end
        for i in range(len(breaks)):
            if start + _SAME < breaks[i] < stop:
                stop = breaks[i]
        if count + gauss.shape[1] < len(out):
            count += _interval(start, stop, spans, least, gauss, out[count:])
        start = stop
    return count


@inner
def _circles(corners: Floats, balls: Floats, z: float, breaks: Floats, spans: Floats) -> int:
    """Write a slice's breaks in y, 6 a ball, and its circles' spans. Returns how many spans."""
    count = 0
    for b in range(len(balls)):
        x, y, square = balls[b, 0], balls[b, 1], balls[b, 3] ** 2 - (z - balls[b, 2]) ** 2
        for i in range(6):
            breaks[6 * b + i] = math.inf
        if square <= 0:
            continue
        radius, meets = math.sqrt(square), False
        for side in range(3):
            first, last = (side, 2) if side < 2 else (0, 1)
            px, py = corners[first, 0] - x, corners[first, 1] - y
            dx, dy = corners[last, 0] - corners[first, 0], corners[last, 1] - corners[first, 1]
            middle = -(px * dx + py * dy) / (dx * dx + dy * dy)
            half = (square - (px + middle * dx) ** 2 - (py + middle * dy) ** 2) / (dx**2 + dy**2)
            for end in range(2 if half > 0 else 0):
                t = middle + (2 * end - 1) * math.sqrt(half)
                if 0 < t < 1:
                    meets = True
                    if side < 2:
                        breaks[6 * b + 2 * side + end] = corners[first, 1] + t * dy
        for end in range(2):
            tip = y + (2 * end - 1) * radius
            t = (tip - corners[0, 1]) / (corners[2, 1] - corners[0, 1])
            left = corners[0, 0] + t * (corners[2, 0] - corners[0, 0])
            right = corners[1, 0] + t * (corners[2, 0] - corners[1, 0])
            if -_SAME < t < 1 and left - _SAME <= x <= right + _SAME:
                breaks[6 * b + 4 + end], meets = tip, True
        if meets:
            spans[count, 0], spans[count, 1] = y - radius, y + radius
            count += 1
    return count


@entry
def fill_segments(
    vertices: Floats,
    first: Ints,
    balls: Floats,
    breaks: Floats,
    spans: Floats,
    cell: int,
    least: int,
    gauss: Floats,
    work: Floats,
    y_breaks: Floats,
    out: Floats,
) -> tuple[int, int]:
    """Write the segments of the cells from `cell` on, while `out` (COLUMNS, room) holds them.

    Cell i of `vertices` (n, 4, 3) has the rows `first[i]:first[i + 1]` of `balls` (F, 4), which
    are centres and radii, and for each of them the same number of `breaks` in z and of `spans`
    (., 2) in z of circles. `least` Gauss points integrate a polynomial over a slice, and `gauss[n]`
    has n points and weights. `work` (4, nodes, 2) and `y_breaks` are room to work in. Returns the
    first cell that was not done, and the number of segments.
    """
    slices, rows, corners, y_spans = work[0], work[1], work[2], work[3]
    count, b, s = 0, len(breaks) // len(balls), len(spans) // len(balls)
    while cell < len(vertices):
        v, low, high, done = vertices[cell], first[cell], first[cell + 1], count
        own, k = balls[low:high], high - low
        z_breaks, z_spans = breaks[b * low : b * high], spans[s * low : s * high]
        for i in range(_nodes(0.0, v[3, 2], z_breaks, z_spans, least + 1, gauss, slices)):
            z = slices[i, 0]
            for corner in range(3):
                for axis in range(2):
                    rise = (v[3, axis] - v[corner, axis]) / v[3, 2]
                    corners[corner, axis] = v[corner, axis] + z * rise
            circles = y_spans[: _circles(corners, own, z, y_breaks, y_spans)]
            bottom, top = corners[0, 1], corners[2, 1]
            for j in range(_nodes(bottom, top, y_breaks[: 6 * k], circles, least, gauss, rows)):
                if count + 2 * k + 1 > out.shape[1]:
                    return cell, done
                y, section = rows[j, 0], rows[j, 1] * slices[i, 1]
                t = (y - bottom) / (top - bottom)
                x = corners[0, 0] + t * (corners[2, 0] - corners[0, 0])
                right = corners[1, 0] + t * (corners[2, 0] - corners[1, 0])
                on_sphere = 0.0
                while x < right:
                    stop, inside, weight = right, -1, 0.0
                    for ball in range(k):
                        square = own[ball, 3] ** 2 - (y - own[ball, 1]) ** 2
                        square -= (z - own[ball, 2]) ** 2
                        if square <= 0:
                            continue
                        half = math.sqrt(square)
                        if own[ball, 0] - half <= x < own[ball, 0] + half:
                            inside, stop = ball, min(own[ball, 0] + half, right)
                            weight = section * own[ball, 3] / half
                            break
                        if x < own[ball, 0] - half < stop:
                            stop = own[ball, 0] - half
                    out[X, count], out[Y, count], out[Z, count] = x, y, z
                    out[LENGTH, count], out[SECTION, count] = stop - x, section
                    out[AT_START, count] = weight * on_sphere
                    out[AT_END, count] = weight if stop < right else 0.0
                    out[CELL, count], out[BALL, count] = cell, low + inside if inside >= 0 else -1
                    x, on_sphere, count = stop, 1.0, count + 1
        cell += 1
    return cell, count
