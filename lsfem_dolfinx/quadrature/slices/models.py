"""Which tetrahedra are sliced, and the polynomials that stand for their surfaces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Rows, batches, dot, members
from lsfem_dolfinx.quadrature.base.gauss import gauss_rule
from lsfem_dolfinx.quadrature.base.simplices import (
    curved_tolerance,
    diameters,
    edge_first,
    edge_lengths,
    finest,
)
from lsfem_dolfinx.quadrature.subdivision.models import bernstein
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.subdivision.splitting import SPLIT

# A surface within this share of a cell of touching its vertex, edge or side, or another surface, is
# left to subdivision, which has the tolerances for that. So is one within this many round-offs.
_CLEARANCE, _ROUND_OFFS = 1e-7, 100
# A level set's polynomial may be off by this share of that clearance.
_MODEL_ERROR = 0.1
# The degrees that are tried for a level set, and how often the cell may be bisected for each.
_LADDER = (9, 0), (12, 8)
# A bisection shrinks a smooth function's error by about this factor, and a kinked one's hardly.
_GAIN = 20.0
# The most surfaces near a cell.
MOST_NEAR = 16
# Coefficients in one batch: bounds memory.
_BATCH, _LEAST_COST = 200_000, 100
# An ellipsoid whose area has branch points nearer than this angle has too sharp a rim to slice.
_SHARPEST = 0.04
# Those branch points are few and mild: they cost what a pole this many times farther off would.
_MILD = 2.0


@dataclass(frozen=True)
class Seeds(Rows):
    """Tetrahedra that tile cells: each one's `cell` (n,), and `vertices` (n, 4, 3) in its frame."""

    cell: Ints
    vertices: Floats


@dataclass(frozen=True)
class Models(Rows):
    """F functions on seeds.

    Attributes:
        seed: (F,) ascending.
        pair: (F,) the row of the functions near the cells.
        coefficients: (F, N) in Bernstein's form, at most 1 in size.
    """

    seed: Ints
    pair: Ints
    coefficients: Floats


@dataclass(frozen=True)
class Frames:
    """Coordinates in which each of n cells has diameter 1, and the `margin` (n,) to keep there."""

    origin: Floats
    size: Floats
    margin: Floats

    @staticmethod
    def of(vertices: Floats) -> "Frames":
        size = diameters(vertices)
        margin = np.maximum(_CLEARANCE, _ROUND_OFFS * finest(vertices) / size)
        return Frames(vertices[:, 0], size, margin)

    def local(self, cell: Ints, points: Floats) -> Floats:
        """Of points (n, q, 3)."""
        return (points - self.origin[cell, None]) / self.size[cell, None, None]

    def physical(self, cell: Ints, points: Floats) -> Floats:
        """Of points (n, q, 3)."""
        return self.origin[cell, None] + self.size[cell, None, None] * points


@cache
def powers(p: int) -> Ints:
    """The powers (N, 4) of the barycentric coordinates, in the order of `bernstein`'s loops."""
    k, j, i = np.nonzero(np.indices((p + 1,) * 3).sum(axis=0) <= p)
    return np.column_stack([p - i - j - k, i, j, k])


@cache
def _fit(p: int) -> tuple[Floats, Floats]:
    """Barycentric samples, and the map from their values to coefficients and then to misfits."""
    if p == 2:
        return powers(p) / p, np.linalg.inv(bernstein(powers(p) / p, powers(p))).T
    import basix

    kind = basix.LatticeType.gll, True, basix.LatticeSimplexMethod.isaac
    points = np.vstack(
        [basix.create_lattice(basix.CellType.tetrahedron, p, *kind), gauss_rule(3, 6)[0]]
    )
    points, n = np.column_stack([1 - points.sum(axis=1), points]), len(powers(p))
    basis, fit = bernstein(points, powers(p)), np.eye(len(points))
    fit[:n, :n] = np.linalg.inv(basis[:n])
    fit[n:, :n] = -basis[n:] @ fit[:n, :n]
    return points, fit.T.copy()


def seams(near: Nearby, frames: Frames, pair: Ints) -> Floats:
    """The two planes (F, 2, 4) above which each surface is not needed, in its cell's frame."""
    surfaces, cell = near.functions.surfaces, near.curved_item[pair]
    planes, at = np.tile([0.0, 0, 0, -1], (len(pair), 2, 1)), near.functions.quadratic[pair]
    own, cell = near.functions.surface[pair[at]], cell[at]
    along = dot(frames.origin[cell] - surfaces.centers[own], surfaces.axes[own])
    planes[at, :, :3] = surfaces.axes[own, None] * [[-1], [1]]
    heights = (along[:, None] - surfaces.ranges[own]) * [-1, 1] / frames.size[cell, None]
    planes[at, :, 3] = np.maximum(heights, -2)
    return planes


def area_gaps(near: Nearby, pair: Ints, vertices: Floats) -> Floats:
    """How far (F,) from real angles the area of each quadric has branch points, within tetrahedra.

    That area is the unit sphere's times |A' u| at u = A (x - c), which is bounded from below.
    """
    surfaces = near.functions.surfaces
    if surfaces.all_round:
        return np.full(len(pair), np.inf)
    used, own = np.unique(near.functions.surface[pair], return_inverse=True)
    _, s, axes = np.linalg.svd(surfaces.maps[used])
    offsets = vertices - surfaces.centers[used[own], None]
    u, (steep, middle, flat) = offsets @ (axes * s[:, :, None])[own].swapaxes(1, 2), s[own].T ** 2
    least = np.maximum(u[:, :, 0].min(axis=1), -u[:, :, 0].max(axis=1)).clip(0, 1) ** 2
    most = np.abs(u[:, :, 2]).max(axis=1).clip(0, 1) ** 2
    bound = middle - (middle - flat) * most + (steep - middle) * least
    return _MILD * np.arctanh(np.sqrt(bound / steep).clip(0, 1 - 1e-16))


def modelled(vertices: Floats, near: Nearby, frames: Frames) -> Iterator[tuple[int, Seeds, Models]]:
    """Batches of the cells that only smooth surfaces are near, with their polynomials' degree."""
    n, item, functions = len(vertices), near.curved_item, near.functions
    curved, flat = near.counts(n)
    open_ = (curved > 0) & (curved <= MOST_NEAR) & (flat == 0)
    open_[item[functions.gridded]] = False
    quadrics = np.flatnonzero(functions.quadratic)
    open_[item[quadrics[area_gaps(near, quadrics, vertices[item[quadrics]]) < _SHARPEST]]] = False
    general = np.bincount(item[~functions.quadratic], minlength=n) > 0
    for p, rounds in (2, 0), *_LADDER:
        cells = np.flatnonzero(open_ & (general == (p > 2)))
        costs = curved[cells] * max(len(powers(p)), _LEAST_COST)
        for run in batches(costs, _BATCH) if len(cells) else ():
            seeds = Seeds(cells[run], frames.local(cells[run], vertices[cells[run]]))
            seeds, models = _fitted(vertices, near, frames, seeds, p, rounds)
            open_[seeds.cell] = False
            if len(seeds.cell):
                yield p, seeds, models


def _fitted(
    vertices: Floats, near: Nearby, frames: Frames, seeds: Seeds, p: int, rounds: int
) -> tuple[Seeds, Models]:
    """Bisect seeds until their polynomials are exact enough; leave out cells where that fails."""
    (samples, fit), size, functions = _fit(p), len(powers(p)), near.functions
    done, found, count, failed = [], [], 0, np.zeros(len(vertices), dtype=bool)
    for left in range(rounds, -1, -1):
        seed, pair = members(near.curved_item, seeds.cell)
        cell = seeds.cell[seed]
        corners = frames.physical(cell, seeds.vertices[seed])
        values = (
            functions.evaluate(pair, corners[:, :1] + samples @ (corners - corners[:, :1])) @ fit
        )
        own, error = values[:, :size], 2 * np.abs(values[:, size:]).max(axis=1, initial=0)
        low, high = own.min(axis=1), own.max(axis=1)
        failed[cell[functions.screen(pair, corners, high - low)[1]]] = True
        # The cell's slope sets the scale where the function grows much faster elsewhere.
        slope = functions.tolerance[pair] / curved_tolerance(vertices[cell]) * frames.size[cell]
        scale = np.maximum(np.maximum(high, -low), np.finfo(float).tiny)
        allowed = _MODEL_ERROR * frames.margin[cell] * np.minimum(scale, slope)
        matters = np.maximum(low, -high) <= 3 * error + frames.margin[cell] * scale
        failed[cell[matters & ~(error <= allowed * _GAIN**left)]] = True
        again: Bools = np.bincount(seed, matters & (error > allowed), len(seeds.cell)) > 0
        rows = np.flatnonzero(matters & ~again[seed])
        number = count + np.cumsum(~again) - 1
        found.append(Models(number[seed[rows]], pair[rows], own[rows] / scale[rows, None]))
        done.append(seeds.take(~again))
        count, seeds = (
            count + len(done[-1].cell),
            _bisected(seeds.take(again & ~failed[seeds.cell])),
        )
        if not len(seeds.cell):
            break
    seeds, models = Seeds.join(done), Models.join(found)
    kept = np.flatnonzero(~failed[seeds.cell])
    kept = kept[np.argsort(seeds.cell[kept], kind="stable")]
    seed, rows = members(models.seed, kept)
    return seeds.take(kept), replace(models.take(rows), seed=seed)


def _bisected(seeds: Seeds) -> Seeds:
    longest = edge_first(3)[edge_lengths(seeds.vertices).argmax(axis=1)]
    v = np.take_along_axis(seeds.vertices, longest[:, :, None], axis=1).repeat(2, axis=0)
    v[0::2, 1] = v[1::2, 0] = v[::2, 0] + SPLIT * (v[::2, 1] - v[::2, 0])
    return Seeds(seeds.cell.repeat(2), v)
