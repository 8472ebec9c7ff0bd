"""Moves equal capsules in a periodic box until they keep their distance, and then shakes them.

Lengths are in radii, and points are columns (d, n). The motion is chaotic and stored cases depend
on its result, so no constant or order of operations here may ever change. Only + - * / and square
roots enter it, with sums in a fixed order; the search tree merely proposes pairs.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lsfem_dolfinx.geometry.region import Floats
from lsfem_dolfinx.geometry.seeded import Draws

# Pairs this much farther apart than they must be are listed, so that a list lasts for some steps.
SKIN = 1.6
# Bodies repel up to this multiple of their least distance, which they then pass in finite time.
_REPULSION = 1.005
# The least distance is passed by this factor, so that it survives a change of units.
_SAFETY = 1 + 1e-9
# Heavy-ball steps: stable up to 18 contacts' worth of stiffness.
_STEP, _MOMENTUM = 0.2, 0.85
# Bodies have jammed if their overlaps' energy keeps more than this share over so many steps.
_STALL, _STALL_STEPS, _MOST_STEPS = 0.9, 100, 4_000
# Capsules grow by a radius at each end after this many steps: too slowly to cross each other.
_GROWTH_STEPS = 30
# Enough rounds of random moves to dissolve the contacts that pushing leaves; their longest step.
_SHAKES, _LONGEST_SHAKE = 80, 0.2

Pairs = tuple[NDArray[np.int64], NDArray[np.int64], Floats]


@dataclass(frozen=True)
class Cell:
    """The box's `sides` (d, 1), the bodies' `half` length, and their axes' least `distance`."""

    sides: Floats
    half: float
    distance: float
    turning: bool


def _dot(a: Floats, b: Floats) -> Floats:
    return sum((x * y for x, y in zip(a[1:], b[1:], strict=True)), a[0] * b[0])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))


def _nearest(
    half: float, pairs: Pairs, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """The shortest way (d, m) between two segments, and its ends' places (m,) along their axes.

    `first` and `second` are the centres and axes that each body of a pair is taken from.
    """
    i, j, shift = pairs
    way = second[0].take(j, axis=1) - first[0].take(i, axis=1) + shift
    if not half:
        return way, np.zeros(len(i)), np.zeros(len(i))
    u, v = first[1].take(i, axis=1), second[1].take(j, axis=1)
    cosine, p, q = _dot(u, v), _dot(way, u), _dot(way, v)
    sine = 1 - cosine * cosine
    s = np.where(sine > 1e-9, (p - cosine * q) / np.maximum(sine, 1e-9), p / 2)
    t = np.clip(cosine * np.clip(s, -half, half) - q, -half, half)
    s = np.clip(p + cosine * t, -half, half)
    return way + t * v - s * u, s, t


class _Neighbours:
    """Pairs i <= j, with the shift of j's copy, in a fixed order. They include all that touch."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._known: tuple[Floats, Floats, Pairs] | None = None

    def pairs(self, centers: Floats, axes: Floats, slack: float = 0.0) -> Pairs:
        """They hold even if every point of every body moves by `slack`."""
        if self._known is not None:
            moved, turned = centers - self._known[0], axes - self._known[1]
            ways = np.sqrt(_dot(moved, moved)) + self._cell.half * np.sqrt(_dot(turned, turned))
            if ways.max() + slack < SKIN / 2:
                return self._known[2]
        self._known = centers, axes, self._search(centers, axes)
        return self._known[2]

    def _search(self, centers: Floats, axes: Floats) -> Pairs:
        from scipy.spatial import KDTree

        cell, n = self._cell, centers.shape[1]
        near = _REPULSION * cell.distance + SKIN
        reach, sides = near + 2 * cell.half, cell.sides[:, 0]
        laps = np.floor(centers / cell.sides)
        inside = (centers - laps * cell.sides).T
        spans = (range(-k, k + 1) for k in np.ceil(reach / sides).astype(int))
        shifts = np.array(list(itertools.product(*spans)))
        copies = inside + (shifts * sides)[:, None]
        shift, body = np.nonzero((np.abs(copies - sides / 2) <= sides / 2 + reach).all(axis=2))
        trees = (KDTree(points, balanced_tree=False) for points in (inside, copies[shift, body]))
        found = KDTree.sparse_distance_matrix(*trees, reach, output_type="ndarray")
        i, j, k = found["i"], body[found["j"]], shift[found["j"]]
        keys = ((i * n + j) * len(shifts) + k)[(i < j) | ((i == j) & (k > len(shifts) // 2))]
        both, k = np.divmod(np.sort(keys), len(shifts))
        i, j = np.divmod(both, n)
        pairs = i, j, (shifts[k].T + laps[:, i] - laps[:, j]) * cell.sides
        way = _nearest(cell.half, pairs, (centers, axes), (centers, axes))[0]
        close = _dot(way, way) < near * near
        return i[close], j[close], pairs[2].compress(close, axis=1)


def separated(cell: Cell, centers: Floats, axes: Floats) -> tuple[Floats, Floats] | None:
    """The bodies, grown from balls and pushed apart; None if they jam."""
    for half in range(math.ceil(cell.half)):
        centers, axes, _ = _pushed(replace(cell, half=half), centers, axes, _GROWTH_STEPS)
    centers, axes, is_free = _pushed(cell, centers, axes, _MOST_STEPS)
    return (centers, axes) if is_free else None


def _pushed(cell: Cell, centers: Floats, axes: Floats, steps: int) -> tuple[Floats, Floats, bool]:
    neighbours, n = _Neighbours(cell), centers.shape[1]
    speed, spin, energy = np.zeros_like(centers), np.zeros_like(axes), math.inf
    for step in range(steps):
        i, j, _ = pairs = neighbours.pairs(centers, axes)
        way, s, t = _nearest(cell.half, pairs, (centers, axes), (centers, axes))
        lengths = np.sqrt(_dot(way, way))
        if (lengths >= _SAFETY * cell.distance).all():
            return centers, axes, True
        at = np.flatnonzero(lengths < _REPULSION * cell.distance)
        overlaps = _REPULSION * cell.distance - lengths[at]
        if step % _STALL_STEPS == 0:
            energy, earlier = math.fsum(overlaps * overlaps), energy
            if energy > _STALL * earlier:
                break
        push = way[:, at] * (_STEP * overlaps / np.maximum(lengths[at], 1e-9))
        body, forces = np.concatenate([i[at], j[at]]), np.hstack([-push, push])
        speed = _MOMENTUM * speed + np.array([np.bincount(body, row, n) for row in forces])
        centers = centers + speed
        if cell.turning:
            arms = np.concatenate([s[at], t[at]]) / (cell.half * cell.half + 1)
            spin = _MOMENTUM * spin + np.array([np.bincount(body, arms * f, n) for f in forces])
            spin -= _dot(spin, axes) * axes
            axes = _unit(axes + spin)
    return centers, axes, False


def shaken(cell: Cell, centers: Floats, axes: Floats, draws: Draws) -> tuple[Floats, Floats]:
    """After sweeps of Metropolis's method, which draw the bodies as from a fluid."""
    neighbours, (d, n), step = _Neighbours(cell), centers.shape, _LONGEST_SHAKE / 4
    least = _SAFETY * cell.distance
    for _ in range(_SHAKES):
        i, j, _ = pairs = neighbours.pairs(centers, axes, (1 + cell.turning) * 2 * step)
        moved, turned = centers + step * (2 * draws.uniform(d, n) - 1), axes
        if cell.turning:
            turned = _unit(axes + step / (cell.half + 1) * (2 * draws.uniform(d, n) - 1))
        old, new = (centers, axes), (moved, turned)
        ways = (_nearest(cell.half, pairs, *p)[0] for p in ((new, old), (old, new), (new, new)))
        undone = _undone(n, i, j, np.array([_dot(way, way) < least * least for way in ways]))
        centers, axes = np.where(undone, centers, moved), np.where(undone, axes, turned)
        step = min(step * (0.9 if undone.sum() > 0.6 * n else 1.2), _LONGEST_SHAKE)
    return centers, axes


def _undone(
    n: int, i: NDArray[np.int64], j: NDArray[np.int64], clashes: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The moves (n,) that would be refused if made one by one, in order.

    `clashes` (3, m) tells for each pair i <= j whether it clashes if i, j, or both have moved.
    """
    at = np.flatnonzero(clashes.any(axis=0))
    i, j, (first, second, both) = i[at], j[at], clashes[:, at]
    undone = np.zeros(n, dtype=bool)
    while True:  # each body depends on earlier ones only, so this ends
        refused = np.zeros(n, dtype=bool)
        refused[i[first & (i < j)]] = True
        refused[j[np.where(undone[i] & (i < j), second, both)]] = True
        if (refused == undone).all():
            return undone
        undone = refused
