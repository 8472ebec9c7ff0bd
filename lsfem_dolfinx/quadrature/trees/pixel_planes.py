"""The planes that split a polytope until an image has one label in each part. Compiled.

Blocks of nodes are halved down to single cubes, cubes are split into their simplices, and those
where two labels' scores are equal. Each step is skipped where only one label is left.
"""

import math

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.geometry.voxel_loops import Shorts, stored, within
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats
from lsfem_dolfinx.quadrature.trees.polytopes import Plane, Point, center, heights

# Labels and margins, whether they repeat, and the first node's place over the spacing (2, 3).
Grid = tuple[Shorts, Shorts, bool, Floats]
Span = tuple[int, int]

NO_PLANE = (0.0, 0.0, 0.0, 0.0)
# A polytope may reach this share of a pixel into the next cube: above an index's round-off.
_OVERHANG = 1e-9


@inner
def _span(least: float, most: float, slack: float, size: int, periodic: bool) -> Span:
    """The first and last node around an interval. Beyond the image, one node stands for all."""
    first, last = math.floor(least + slack), math.ceil(most - slack)
    if periodic:
        return first, last
    if last <= 0 or first >= size - 1:
        return (0, 0) if last <= 0 else (size - 1, size - 1)
    return max(first, -1), min(last, size)


@inner
def _span_of(x: Floats, start: int, stop: int, axis: int, grid: Grid, snap: float) -> Span:
    least, most, frame = math.inf, -math.inf, grid[3]
    for v in range(start, stop):
        least, most = min(least, x[v, axis]), max(most, x[v, axis])
    first, scale = frame[0, axis], 1 / frame[1, axis]
    slack = _OVERHANG + 2 * snap * scale
    return _span(
        (least - first) * scale, (most - first) * scale, slack, grid[0].shape[axis], grid[2]
    )


@inner
def _is_uniform(labels: Shorts, periodic: bool, spans: tuple[Span, Span, Span]) -> bool:
    nx, ny, nz = labels.shape
    own = labels[stored(labels, periodic, spans[0][0], spans[1][0], spans[2][0])]
    for i in range(spans[0][0], spans[0][1] + 1):
        for j in range(spans[1][0], spans[1][1] + 1):
            row = labels[within(i, nx, periodic), within(j, ny, periodic)]
            for k in range(spans[2][0], spans[2][1] + 1):
                if row[within(k, nz, periodic)] != own:
                    return False
    return True


@inner
def _zero_of(constant: float, slopes: Point, scale: Point, corner: Point) -> Plane:
    """Where a linear function of a cube's own coordinates vanishes."""
    a, b, c = slopes[0] * scale[0], slopes[1] * scale[1], slopes[2] * scale[2]
    unit = 1 / max(math.sqrt(a * a + b * b + c * c), 1e-300)
    offset = a * corner[0] + b * corner[1] + c * corner[2] - constant
    return a * unit, b * unit, c * unit, offset * unit


@inner
def pixel_plane(x: Floats, start: int, stop: int, grid: Grid, snap: float) -> Plane:
    """The next plane to split by, or `NO_PLANE` if the polytope has one label."""
    labels, margins, periodic, frame = grid
    spans = (
        _span_of(x, start, stop, 0, grid, snap),
        _span_of(x, start, stop, 1, grid, snap),
        _span_of(x, start, stop, 2, grid, snap),
    )
    if _is_uniform(labels, periodic, spans):
        return NO_PLANE
    i, j, k = spans[0][0], spans[1][0], spans[2][0]
    cubes = spans[0][1] - i, spans[1][1] - j, spans[2][1] - k
    axis = 0 if cubes[0] >= max(cubes[1], cubes[2]) else 1 if cubes[1] >= cubes[2] else 2
    if cubes[axis] > 1:
        offset = frame[0, axis] + (spans[axis][0] + cubes[axis] // 2) * frame[1, axis]
        return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2), offset

    # One cube. Along an axis without extent its own coordinate is zero.
    scale = cubes[0] / frame[1, 0], cubes[1] / frame[1, 1], cubes[2] / frame[1, 2]
    corner = (
        frame[0, 0] + i * frame[1, 0],
        frame[0, 1] + j * frame[1, 1],
        frame[0, 2] + k * frame[1, 2],
    )
    diagonal, ranks, reached = NO_PLANE, 0, 255  # two bits an axis, and one for each node
    for a, b in ((0, 1), (0, 2), (1, 2)):
        low, high = (0.0 if cubes[a] else -1.0), 0.0
        if cubes[a] and cubes[b]:
            slopes = 1.0 * (a == 0), 1.0 * (a == 1) - 1.0 * (b == 1), -1.0 * (b == 2)
            plane = _zero_of(0.0, slopes, scale, corner)
            low, high = heights(x, start, stop, plane, snap)
            if low < 0 < high:
                diagonal = plane
                continue
        ahead, behind = (b, a) if low < 0 else (a, b)
        ranks += 1 << 2 * behind
        reached &= (0xAA, 0xCC, 0xF0)[ahead] | ~(0xAA, 0xCC, 0xF0)[behind]
    if diagonal != NO_PLANE:
        own = labels[stored(labels, periodic, i, j, k)]
        for n in range(1, 8):
            di, dj, dk = cubes[0] & n, cubes[1] & n >> 1, cubes[2] & n >> 2
            if reached >> n & 1 and labels[stored(labels, periodic, i + di, j + dj, k + dk)] != own:
                return diagonal
        return NO_PLANE

    # One simplex. Its nodes step along the axes in the order of their ranks.
    r, s, t = ranks & 3, ranks >> 2 & 3, ranks >> 4
    n0 = stored(labels, periodic, i, j, k)
    n1 = stored(
        labels, periodic, i + cubes[0] * (r < 1), j + cubes[1] * (s < 1), k + cubes[2] * (t < 1)
    )
    n2 = stored(
        labels, periodic, i + cubes[0] * (r < 2), j + cubes[1] * (s < 2), k + cubes[2] * (t < 2)
    )
    n3 = stored(labels, periodic, i + cubes[0], j + cubes[1], k + cubes[2])
    label = labels[n0], labels[n1], labels[n2], labels[n3]
    margin = float(margins[n0]), float(margins[n1]), float(margins[n2]), float(margins[n3])
    middle, leader = center(x, start, stop), label[0]
    # First find the leader in the middle, and then a label that overtakes it somewhere.
    for turn in range(8):
        rival = label[turn % 4]
        if rival == leader:
            continue
        lead = (
            margin[0] * (int(label[0] == leader) - int(label[0] == rival)),
            margin[1] * (int(label[1] == leader) - int(label[1] == rival)),
            margin[2] * (int(label[2] == leader) - int(label[2] == rival)),
            margin[3] * (int(label[3] == leader) - int(label[3] == rival)),
        )
        slopes = lead[r + 1] - lead[r], lead[s + 1] - lead[s], lead[t + 1] - lead[t]
        plane = _zero_of(lead[0], slopes, scale, corner)
        if turn >= 4:
            low, high = heights(x, start, stop, plane, snap)
            if low < 0 < high:
                return plane
        elif plane[0] * middle[0] + plane[1] * middle[1] + plane[2] * middle[2] < plane[3]:
            leader = rival
    return NO_PLANE


@entry
def find_mixed(labels: Shorts, periodic: bool, boxes: Floats, fences: Floats, out: Bools) -> None:
    """Whether the nodes within a pixel of each simplex have several labels.

    They lie in `boxes` (n, 2, 3) and below `fences` (n, F, 4), in the grid's coordinates.
    """
    nx, ny, nz = labels.shape
    for item in range(len(boxes)):
        own, low, high, planes = -1, boxes[item, 0], boxes[item, 1], fences[item]
        i0, i1 = _span(low[0], high[0], _OVERHANG, nx, periodic)
        j0, j1 = _span(low[1], high[1], _OVERHANG, ny, periodic)
        k0, k1 = _span(low[2], high[2], _OVERHANG, nz, periodic)
        # Beyond the image, a node stands for places that are further away than a pixel.
        beyond = max(-1 - min(low[0], low[1], low[2]), high[0] - nx, high[1] - ny, high[2] - nz)
        is_inside = periodic or beyond < 0
        for i in range(i0, i1 + 1):
            for j in range(j0, j0 if out[item] else j1 + 1):
                first, last = float(k0), float(k1)
                for f in range(len(planes) if is_inside else 0):
                    a, b, c, offset = planes[f, 0], planes[f, 1], planes[f, 2], planes[f, 3]
                    room = offset + 1.01 * (abs(a) + abs(b) + abs(c)) - a * i - b * j
                    if c < 0:
                        first = max(first, min(room / c, last + 1))
                    elif room < c * last:
                        last = max(room / abs(c), first - 1)
                row = labels[within(i, nx, periodic), within(j, ny, periodic)]
                for k in range(math.ceil(first), math.floor(last) + 1):
                    label = int(row[within(k, nz, periodic)])
                    if label != own and own >= 0:
                        out[item] = True
                    own = label
