"""Pieces and rules of tetrahedra that separate balls cut, from slices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.quadrature.balls.lone import MOST_BALLS, Balls, within
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, dot, members, norm, offsets_from
from lsfem_dolfinx.quadrature.base.gauss import gauss
from lsfem_dolfinx.quadrature.base.rule import Rule, join_points
from lsfem_dolfinx.quadrature.base.simplices import diameters, edges
from lsfem_dolfinx.quadrature.thinning.rules import thinned

# Segments that are turned into points at once: few enough for the cache.
_SEGMENTS = 40_000
# Room for the nodes of one direction, which has at most 14 breaks a ball.
_NODES = 20_000
# A piece's key has its cell, then two bits for each ball, or this bit and the ball that it fills.
_FILLS = 1 << 2 * MOST_BALLS
# A tip of a circle this near its side of the cell, whose diameter is 1, is taken to lie in it.
_ON_SIDE = 1e-9


@dataclass(frozen=True)
class BallPieces:
    """The P pieces and S patches of n cells, numbered within the batch.

    Attributes:
        vertices: (n, 4, 3).
        balls: with cells below n.
        key: (P,) ascending.
        phase: (P,).
        patches: (S, 2) pieces, in lexical order; the first has the later phase.
    """

    vertices: Floats
    balls: Balls
    key: Ints
    phase: Ints
    patches: Ints

    @property
    def cell(self) -> Ints:
        """The cell (P,) of each piece."""
        return self.key // (2 * _FILLS)

    @property
    def unresolved(self) -> np.ndarray:
        """None (n,) of the cells is."""
        return np.zeros(len(self.vertices), dtype=bool)

    def locate(self, cell: Ints, points: Floats) -> Ints:
        """The piece (n,) of each cell that holds each point."""
        piece = self.outer(cell, lambda rows: points[rows])
        row, ball = members(self.balls.cell, cell)
        offsets = points.take(row, axis=0) - self.balls.center.take(ball, axis=0)
        inside = np.flatnonzero(dot(offsets, offsets) < self.balls.radius[ball] ** 2)
        piece[row[inside]] = self.inner()[ball[inside]]
        return piece

    def probes(self, cell: Ints, corners: Floats) -> tuple[Ints, Floats]:
        """Points in every part of sides (n, 3, 3) of cells (n,): the side (N,) and place of each.

        A part that reaches no edge is a whole disc, and holds the foot of its ball's centre.
        """
        side, ball = members(self.balls.cell, cell)
        radius, start = self.balls.radius[ball], corners[side] - self.balls.center[ball, None]
        normal = simplex_normals(corners)[side]
        feet = dot(start[:, 0], normal)[:, None] * normal
        discs = np.flatnonzero((norm(feet) < radius) & within(start, feet))
        along = np.roll(corners, -1, axis=1) - corners
        t = _crossings(start, along[side], radius)
        pair, edge, _ = at = np.nonzero((t > 0) & (t < 1))
        edge = np.concatenate([np.arange(3 * len(cell)), 3 * side[pair] + edge])
        t = np.concatenate([np.zeros(3 * len(cell)), t[at]])
        order = np.lexsort((t, edge))
        edge, t = edge[order], t[order]
        t = (t + np.where(np.diff(edge, append=-1) == 0, np.roll(t, -1), 1)) / 2
        on_edges = corners.reshape(-1, 3)[edge] + t[:, None] * along.reshape(-1, 3)[edge]
        points = np.concatenate([on_edges, feet[discs] + self.balls.center[ball[discs]]])
        return np.concatenate([edge // 3, side[discs]]), points

    def inner(self) -> Ints:
        """The piece (F,) that each ball fills."""
        return np.flatnonzero(self.key & _FILLS)

    def outer(self, cell: Ints, points: Callable[[Ints], Floats]) -> Ints:
        """The piece (n,) outside the balls at n points, which may lie on a sphere.

        Few cells have several such pieces, and `points` is asked for the rows in those alone.
        """
        cells = np.arange(len(self.vertices)) * 2 * _FILLS
        first, stop = np.searchsorted(self.key, [cells, cells + _FILLS])
        piece, rows = first[cell], np.flatnonzero((stop - first > 1)[cell])
        key = _outer_keys(self.vertices, self.balls, cell[rows], points(rows))
        piece[rows] = np.minimum(np.searchsorted(self.key, key), stop[cell[rows]] - 1)
        return piece


def _crossings(start: Floats, along: Floats, radius: Floats) -> Floats:
    """Where (n, k, 2) the lines `start + t along` (n, k, 3) cross spheres (n,) about 0; or NaN."""
    middle = -dot(start, along) / dot(along, along)
    foot = start + middle[..., None] * along
    with np.errstate(invalid="ignore"):
        half = np.sqrt((radius[:, None] ** 2 - dot(foot, foot)) / dot(along, along))
    return np.stack([middle - half, middle + half], axis=2)


def _slots(balls: Balls) -> Ints:
    return np.arange(len(balls.cell)) - np.searchsorted(balls.cell, balls.cell)


def _outer_keys(vertices: Floats, balls: Balls, cell: Ints, points: Floats) -> Ints:
    """The straight way from a point to the vertex that lies farthest outwards misses the ball."""
    row, ball = members(balls.cell, cell)
    points = points.take(row, axis=0)[:, None]
    outwards = dot(vertices[cell[row]] - points, points - balls.center[ball, None])
    part = balls.part[ball]
    part = part[np.arange(len(row)), np.where(part < 0, -np.inf, outwards).argmax(axis=1)]
    digits = np.bincount(row, part << 2 * _slots(balls)[ball], len(cell))
    return cell * 2 * _FILLS + digits.astype(np.int64)


def _pieces(vertices: Floats, balls: Balls) -> BallPieces:
    """Each part that a ball leaves meets it in one patch, and every outer piece has a patch."""
    slot = _slots(balls)
    ball, part = np.nonzero(balls.part == np.arange(4))
    around = _outer_keys(vertices, balls, balls.cell, balls.inner) & ~(3 << 2 * slot)
    inner = balls.cell * 2 * _FILLS + _FILLS + slot
    ends = np.column_stack([inner[ball], around[ball] | part << 2 * slot[ball]])
    key, patches = np.unique(ends, return_inverse=True)
    patches, phase = patches.reshape(-1, 2), np.zeros(len(key), dtype=np.int64)
    phase[patches] = balls.phases[ball]
    patches = np.where((np.diff(phase[patches]) > 0), patches[:, ::-1], patches)
    return BallPieces(vertices, balls, key, phase, patches[np.lexsort(patches.T[::-1])])


@dataclass(frozen=True)
class _Frames:
    """Coordinates for each of n cells in which it has diameter 1 and lies as `slicing` wants."""

    origin: Floats
    axes: Floats  # (n, 3, 3) orthonormal rows
    size: Floats
    vertices: Floats

    @staticmethod
    def of(vertices: Floats, balls: Balls) -> "_Frames":
        """Crossings cost breaks, but none in z on the first face, and none on the first edge."""
        n, orders = len(vertices), np.array([p for p in permutations(range(4)) if p[0] < p[1]])
        rank = orders.argsort(axis=1)[:, edges(3)].max(axis=2)
        crossings = np.add.reduceat(balls.crossings, np.searchsorted(balls.cell, np.arange(n)))
        best = orders[(crossings @ np.array([0, 0, 1, 3])[rank].T).argmin(axis=1)]
        v, size = vertices[np.arange(n)[:, None], best], diameters(vertices)
        along = (v - v[:, :1]) / size[:, None, None]
        x, z = along[:, 1] / norm(along[:, 1])[:, None], simplex_normals(along[:, :3])
        axes = np.stack([x, np.cross(z, x), z * np.sign(dot(z, along[:, 3]))[:, None]], axis=1)
        return _Frames(v[:, 0], axes, size, along @ axes.transpose(0, 2, 1))

    def local(self, cell: Ints, points: Floats) -> Floats:
        return dot(self.axes[cell], (points - self.origin[cell])[:, None]) / self.size[cell, None]

    def turned(self, cell: Ints, vectors: Floats) -> Floats:
        return np.einsum("ni,nij->nj", vectors, self.axes.take(cell, axis=0))

    def physical(self, cell: Ints, points: Floats) -> Floats:
        return self.origin.take(cell, axis=0) + self.size[cell, None] * self.turned(cell, points)


def _heights(v: Floats, center: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """The z (F, 14) at which the slices change their make-up, and the spans (F, 4, 2) of circles.

    Both concern the sphere, and its circles on the three slanted sides. Unused ones are NaN.
    """
    signs, r = np.array([-1.0, 1.0]), radius[:, None]
    start, along = v[:, :3] - center[:, None], v[:, 3:] - v[:, :3]
    corners = v[:, [[0, 1, 3], [1, 2, 3], [2, 0, 3]]]
    normals = simplex_normals(corners.reshape(-1, 3, 3)).reshape(-1, 3, 3)
    depth = dot(corners[:, :, 0] - center[:, None], normals)
    t = _crossings(start, along, radius)
    with np.errstate(invalid="ignore"):
        circle = np.sqrt(r**2 - depth**2)
    uphill = np.eye(3)[2] - normals[..., 2:] * normals
    reach = (circle / norm(uphill))[..., None] * uphill
    tips = (center[:, None] + depth[..., None] * normals)[:, :, None]
    tips = tips + signs[:, None] * reach[:, :, None]
    middles = corners.mean(axis=2, keepdims=True)
    on_side = within(corners[:, :, None], tips + _ON_SIDE * (middles - tips))
    poles = center[:, None] + (r * signs)[..., None] * np.eye(3)[2]
    inward = dot(poles[:, None] - corners[:, :, :1], normals[:, :, None])
    held = (inward < _ON_SIDE).all(axis=1)
    breaks = [t * v[:, 3:, 2:], np.where(on_side, tips[..., 2], np.nan)]
    breaks.append(np.where(held, poles[..., 2], np.nan)[:, None])
    spans = np.concatenate([tips[..., 2], poles[:, None, :, 2]], axis=1)
    return np.concatenate(breaks, axis=1).reshape(len(v), -1), spans


@cache
def _gauss_table(most: int) -> Floats:
    table = np.zeros((most + 1, most, 2))
    for n in range(1, most + 1):
        table[n, :n] = np.column_stack(gauss(n))
    return table


def _segments(frames: _Frames, cell: Ints, balls: Floats, degree: int) -> Iterator[Floats]:
    """The segments of consecutive cells, as `slicing` writes them. Each array is used again."""
    from lsfem_dolfinx.quadrature.balls import slicing

    n, least = len(frames.size), degree // 2 + 1
    first = np.searchsorted(cell, np.arange(n + 1))
    breaks, spans = _heights(frames.vertices[cell], balls[:, :3], balls[:, 3])
    given = frames.vertices, first, balls, breaks.ravel(), spans.reshape(-1, 2)
    work = np.empty((4, _NODES, 2)), np.empty(6 * MOST_BALLS)
    table = _gauss_table(2 * least + slicing.EXTRA_POINTS)
    out, done = np.empty((slicing.COLUMNS, _SEGMENTS)), 0
    while done < n:
        done, count = slicing.fill_segments(*given, done, least, table, *work, out)
        if count:
            yield out[:, :count]
        else:
            out = np.empty((slicing.COLUMNS, 2 * out.shape[1]))


def _by_item(item: Ints) -> tuple[Ints, Ints, Ints]:
    """The order that groups a run of items, those items, and how often each occurs."""
    low = item.min()
    counts = np.bincount(item - low)
    small = (item - low).astype(np.min_scalar_type(len(counts)))  # these sort in linear time
    return np.argsort(small, kind="stable"), low + np.arange(len(counts)), counts


class _Rules:
    """Turns segments into thinned rules."""

    def __init__(self, pieces: BallPieces, degree: int) -> None:
        self._pieces, self._degree, balls = pieces, degree, pieces.balls
        self._frames = frames = _Frames.of(pieces.vertices, balls)
        radius = balls.radius / frames.size[balls.cell]
        self._balls = np.column_stack([frames.local(balls.cell, balls.center), radius])
        self._inner, self._cell = pieces.inner(), pieces.cell
        self._patch_keys = pieces.patches @ [len(pieces.key), 1]

    def __iter__(self) -> Iterator[tuple[Rule, Rule, Ints]]:
        for table in _segments(self._frames, self._pieces.balls.cell, self._balls, self._degree):
            start, (length, section, *ends), (cell, ball) = table[:3].T, table[3:7], table[7:]
            cell, ball = cell.astype(np.int64), ball.astype(np.int64)
            volume = self._volume(start, length, section, cell, ball)
            side, row = np.nonzero(np.array(ends) > 0)
            points = start[row]
            points[:, 0] += side * length[row]
            yield volume, *self._surface(points, np.array(ends)[side, row], cell[row], ball[row])

    def _outer(self, cell: Ints, points: Floats) -> Ints:
        return self._pieces.outer(
            cell, lambda rows: self._frames.physical(cell[rows], points[rows])
        )

    def _volume(
        self, start: Floats, length: Floats, section: Floats, cell: Ints, ball: Ints
    ) -> Rule:
        middle = start.copy()
        middle[:, 0] += length / 2
        order, items, counts = _by_item(
            np.where(ball < 0, self._outer(cell, middle), self._inner[ball])
        )
        t, shares = gauss(self._degree // 2 + 1)
        points = np.repeat(middle.take(order, axis=0), len(t), axis=0)
        points[:, 0] += np.outer(length[order], t - 0.5).ravel()
        weights = np.outer((section * length)[order], shares).ravel()
        rule, _ = thinned(Rule(offsets_from(counts * len(t)), points, weights), self._degree)
        cell = self._cell[items][rule.items]
        weights = rule.weights * (self._frames.size**3)[cell]
        return Rule(rule.offsets, self._frames.physical(cell, rule.points), weights)

    def _surface(
        self, points: Floats, weights: Floats, cell: Ints, ball: Ints
    ) -> tuple[Rule, Ints]:
        balls, count = self._pieces.balls, len(self._cell)
        inner, outer = self._inner[ball], self._outer(cell, points)
        outwards = balls.phases[:, 0] > balls.phases[:, 1]
        key = np.where(outwards[ball], inner * count + outer, outer * count + inner)
        order, _, counts = _by_item(np.searchsorted(self._patch_keys, key))
        # On a sphere the normal is a polynomial of the point.
        fine = Rule(offsets_from(counts), points.take(order, axis=0), weights[order])
        rule, kept = thinned(fine, self._degree)
        cell, ball = cell[order[kept]], ball[order[kept]]
        normals = self._frames.turned(cell, rule.points - self._balls[ball, :3])
        normals *= (np.where(outwards, 1, -1) / self._balls[:, 3])[ball, None]
        points, weights = self._frames.physical(cell, rule.points), rule.weights
        rule = Rule(rule.offsets, points, weights * (self._frames.size**2)[cell], normals)
        return rule, balls.surface[ball]


def cut_balls(vertices: Floats, balls: Balls, degree: int) -> tuple[BallPieces, Rule, Rule, Ints]:
    """As `cut_batch`, for the cells of `vertices` that `balls` names, in ascending order."""
    cells, cell = np.unique(balls.cell, return_inverse=True)
    pieces = _pieces(vertices[cells], replace(balls, cell=cell))
    volumes, areas, surface = map(list, zip(*_Rules(pieces, degree), strict=True))
    counts = [np.concatenate([np.diff(r.offsets) for r in rules]) for rules in (volumes, areas)]
    volume, area = join_points(counts[0], volumes), join_points(counts[1], areas)
    return pieces, volume, area, np.concatenate(surface)
