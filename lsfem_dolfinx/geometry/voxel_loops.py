"""The compiled loops of `blurring` and `image`.

Nodes are the pixels' centres, at whole coordinates; a 2D image has a last axis of length 1. Each
node has a label and a positive margin. The cubes between nodes are split into simplices round their
diagonal. In each, a label's score is linear: the margin at its own nodes, and zero at the others.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lsfem_dolfinx.compiled import entry, inner, vectorised
from lsfem_dolfinx.geometry.region import Floats

Shorts = NDArray[np.uint16]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Node = tuple[int, int, int]

# Entries that are filtered together, so that they stay in the first cache.
_CHUNK = 2048
# Steps of a sequence of points that fills a cube evenly: powers of the root of x⁴ = x + 1.
_STEPS = (0.8191725133961645, 0.6710436067037893, 0.5497004779019703)


@vectorised
def _tap(values: Singles, weight: np.float32, largest: bool, out: Singles) -> None:
    if largest:
        for i in range(len(out)):
            out[i] = max(values[i], out[i])
    else:
        for i in range(len(out)):
            out[i] += weight * values[i]


@entry
def filter_along(values: Singles, stride: int, taps: Singles, largest: bool, out: Singles) -> None:
    """Add the weighted sum, or take the largest, of the entries a multiple of `stride` away."""
    for start in range(0, len(out), _CHUNK):
        for tap in range(len(taps)):
            shift = (tap - len(taps) // 2) * stride
            low, high = max(start, -shift), min(start + _CHUNK, len(out), len(out) - shift)
            if low < high:
                _tap(values[low + shift : high + shift], taps[tap], largest, out[low:high])


@entry
def enclose(labels: Shorts, boxes: Ints) -> None:
    """Widen each label's box (count, 2, 3), of its first and last indices, to hold its pixels."""
    nx, ny, nz = labels.shape
    for i in range(nx):
        for j in range(ny):
            row, first = labels[i, j], 0
            for k in range(nz):
                if k + 1 == nz or row[k + 1] != row[k]:
                    low, high = boxes[row[k], 0], boxes[row[k], 1]
                    low[0], low[1], low[2] = min(low[0], i), min(low[1], j), min(low[2], first)
                    high[0], high[1], high[2] = i, max(high[1], j), max(high[2], k)
                    first = k + 1


@inner
def within(index: int, size: int, periodic: bool) -> int:
    """The node of the image that stands for any node along an axis."""
    if 0 <= index < size:
        return index
    return index % size if periodic else min(max(index, 0), size - 1)


@inner
def stored(labels: Shorts, periodic: bool, i: int, j: int, k: int) -> Node:
    """The node of the image that stands for any node."""
    nx, ny, nz = labels.shape
    return within(i, nx, periodic), within(j, ny, periodic), within(k, nz, periodic)


@inner
def _leader(
    labels: Shorts, margins: Shorts, periodic: bool, x: float, y: float, z: float
) -> tuple[int, float, int]:
    """The label with the highest score, its lead, and the runner-up."""
    i, j, k = math.floor(x), math.floor(y), math.floor(z)
    x, y, z = x - i, y - j, z - k
    rank = int(y > x) + int(z > x), int(x >= y) + int(z > y), int(x >= z) + int(y >= z)
    most, least = max(x, y, z), min(x, y, z)
    middle = x + y + z - most - least
    a = stored(labels, periodic, i, j, k)
    b = stored(labels, periodic, i + (rank[0] < 1), j + (rank[1] < 1), k + (rank[2] < 1))
    c = stored(labels, periodic, i + (rank[0] < 2), j + (rank[1] < 2), k + (rank[2] < 2))
    e = stored(labels, periodic, i + 1, j + 1, k + 1)
    own = int(labels[a]), int(labels[b]), int(labels[c]), int(labels[e])
    part = (
        margins[a] * (1 - most),
        margins[b] * (most - middle),
        margins[c] * (middle - least),
        margins[e] * least,
    )
    at, best, rival, second = 0, 0.0, own[0], 0.0
    for v in range(4):
        score = 0.0
        for w in range(4):
            score += part[w] if own[w] == own[v] else 0.0
        if own[v] == own[at]:
            best = score
        elif score > best:
            at, best, rival, second = v, score, own[at], best
        elif score >= second:
            rival, second = own[v], score
    return own[at], best - second, rival


@entry
def evaluate(
    labels: Shorts, margins: Shorts, periodic: bool, points: Floats, found: Ints, lead: Floats
) -> None:
    """At points (n, 3): the label that is `found`, and its `lead`."""
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        found[p], lead[p], _ = _leader(labels, margins, periodic, x, y, z)


@entry
def measure(
    labels: Shorts, margins: Shorts, periodic: bool, samples: int, band: float, sums: Floats
) -> None:
    """Add to `sums` (2, count) each label's volume, and that where it leads or trails by < `band`.

    A cube with several labels gets so many samples.
    """
    nx, ny, nz = labels.shape
    first, counter = 0 if periodic else -1, 0
    for i in range(first, nx):
        for j in range(first, ny):
            i0, j0, _ = stored(labels, periodic, i, j, 0)
            i1, j1, _ = stored(labels, periodic, i + 1, j + 1, 0)
            a, b, c, e = labels[i0, j0], labels[i0, j1], labels[i1, j0], labels[i1, j1]
            # The outermost cubes are half outside, and do not change in that direction.
            row = 1.0 if periodic else (0.5 if i0 == i1 else 1.0) * (0.5 if j0 == j1 else 1.0)
            for k in range(first, nz):
                k0, k1 = max(k, 0), within(k + 1, nz, periodic)
                volume, own = row if periodic or k0 != k1 else row / 2, a[k0]
                counter += samples
                lower = b[k0] == own and c[k0] == own and e[k0] == own
                if lower and a[k1] == own and b[k1] == own and c[k1] == own and e[k1] == own:
                    sums[0, own] += volume
                    continue
                for n in range(counter, counter + samples):
                    x, y, z = n * _STEPS[0], n * _STEPS[1], n * _STEPS[2]
                    x, y, z = x - math.floor(x), y - math.floor(y), z - math.floor(z)
                    label, lead, rival = _leader(labels, margins, periodic, i + x, j + y, k + z)
                    sums[0, label] += volume / samples
                    if lead < band and rival != label:
                        sums[1, label] += volume / samples
                        sums[1, rival] += volume / samples


@entry
def favour(labels: Shorts, rivals: Shorts, margins: Shorts, bonus: Ints) -> None:
    """Give each label a bonus over its rivals. The arrays over the nodes are flat."""
    for n in range(len(labels)):
        if labels[n] != rivals[n]:
            margin = margins[n] + bonus[labels[n]] - bonus[rivals[n]]
            if margin < 0:
                labels[n], rivals[n] = rivals[n], labels[n]
            margins[n] = min(max(abs(margin), 1), 65535)
