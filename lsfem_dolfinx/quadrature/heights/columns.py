"""Height-function quadrature: simplices as bundles of parallel segments that end on surfaces.

Columns run along an edge on which every function is monotone, so each has at most one root per
function. Their starts are the points of a rule on the opposite side, found by the same method one
dimension down, that respects every place where the columns change their make-up.
"""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Rows, Signs
from lsfem_dolfinx.quadrature.base.gauss import gauss, simplex_columns
from lsfem_dolfinx.quadrature.subdivision.functions import Functions, Traces, root_within
from lsfem_dolfinx.quadrature.subdivision.splitting import Leaves, Problem, subdivide

# The most leaves of one simplex, by dimension. Smooth surfaces stay far below; kinks may not.
BUDGET = {1: 200, 2: 1500, 3: 1500}
_BASE_BUDGET = 800
# Segments shorter than this share of an edge lie between two copies of one root.
_SHORTEST = 1e-14


@dataclass(frozen=True)
class Segments(Rows):
    """Parts of columns on which no function changes sign; those of a column are consecutive.

    Attributes:
        item: (S,) the simplex.
        start, direction: (S, D); the segment is `start + s direction` for s up to `length`.
        length: (S,).
        section: (S,) its share of the simplex's measure, per unit of `length`.
        signs: (S, M) of the simplex's functions.
        entry: (S,) the function on whose root it starts, or -1 for the first of a column.
    """

    item: Ints
    start: Floats
    direction: Floats
    length: Floats
    section: Floats
    signs: Signs
    entry: Ints

    @property
    def extended(self) -> Bools:
        """Whether each is long enough to carry points."""
        return (self.length > _SHORTEST) & (self.section > 0)

    def points(self, order: int) -> tuple[Floats, Floats]:
        """Gauss points (S order, D) and their shares of their simplices (S order,)."""
        t, weights = gauss(order)
        span = self.direction * self.length[:, None]
        points = np.empty((len(span), order, span.shape[1]))
        for index, place in enumerate(t):
            points[:, index] = self.start + place * span
        shares = np.outer(self.section * self.length, weights)
        return points.reshape(-1, span.shape[1]), shares.ravel()


@dataclass(frozen=True)
class _Columns:
    """C columns, with the signs (C, m) of their leaf's m active functions at both ends."""

    leaf: Ints
    start: Floats
    length: Floats
    section: Floats
    start_signs: Signs
    end_signs: Signs


def segments_of(problem: Problem, order: int) -> tuple[Segments, Floats]:
    """Segments that fill the simplices, and each one's share (n,) where they are inaccurate."""
    leaves, _ = subdivide(problem)
    counts = np.count_nonzero(leaves.state == 0, axis=1)
    parts = [_plain_segments(leaves.take(counts == 0), order)]
    n = len(problem.vertices)
    inaccurate = np.bincount(leaves.item, leaves.share * leaves.rough, n).astype(float)
    for m in np.unique(counts[counts > 0]):
        group = leaves.take(counts == m)
        slots = np.nonzero(group.state == 0)[1].reshape(-1, m)
        segments, share = _cut_segments(problem, group, slots, order)
        parts.append(segments)
        inaccurate += np.bincount(group.item, group.share * share, n)
    return Segments.join([part for part in parts if len(part.item)] or parts), inaccurate


def _plain_segments(leaves: Leaves, order: int) -> Segments:
    v = leaves.vertices
    starts, lengths, shares = simplex_columns(v.shape[1] - 1, order)
    each = len(lengths)
    return Segments(
        np.repeat(leaves.item, each),
        (v[:, :1] + starts @ (v - v[:, :1])).reshape(-1, v.shape[2]),
        np.repeat(v[:, 1] - v[:, 0], each, axis=0),
        np.tile(lengths, len(v)),
        np.outer(leaves.share, shares / lengths).ravel(),
        np.repeat(leaves.state, each, axis=0),
        np.full(len(v) * each, -1),
    )


def _columns(leaves: Leaves, traces: Traces, m: int, order: int) -> tuple[_Columns, Floats]:
    """Columns along the leaves' first edges, and the inaccurate share (L,) of their bases."""
    count, k = len(leaves.item), leaves.vertices.shape[1] - 1
    base = np.zeros((count, k, leaves.vertices.shape[2] + 1))
    base[:, :, :-1] = np.delete(leaves.vertices, 1, axis=1)
    base[:, 0, -1] = 1
    if k == 1:
        values = traces.evaluate(traces.table[:, : 2 * m].ravel(), np.repeat(base, 2 * m, axis=0))
        signs = np.where(values < 0, -1, 1).astype(np.int8).reshape(count, 2 * m)
        leaf, points = np.arange(count), base[:, 0]
        shares, inaccurate = np.ones(count), np.zeros(count)
    else:
        budget = np.where(leaves.rough, 1, _BASE_BUDGET)
        problem = Problem(base, traces.table, traces, budget, prune=traces.prune)
        segments, inaccurate = segments_of(problem, order)
        segments = segments.take(segments.extended)
        points, shares = segments.points(order)
        # Signs come from the base, not from new values, so that the two agree at tangents.
        leaf, signs = np.repeat(segments.item, order), np.repeat(segments.signs, order, axis=0)
    section = k * shares * leaves.share[leaf]
    ends = signs[:, :m], signs[:, m : 2 * m]
    return _Columns(leaf, points[:, :-1], points[:, -1], section, *ends), inaccurate


def _roots(functions: Functions, rows: Ints, direction: Floats, columns: _Columns) -> Floats:
    """The root (C, m) of each function on each column, or infinity."""
    column, slot = np.nonzero(columns.start_signs != columns.end_signs)
    leaf = columns.leaf[column]
    roots = np.full(columns.start_signs.shape, np.inf)
    roots[column, slot] = root_within(
        functions, rows[leaf, slot], columns.start[column], direction[leaf], columns.length[column]
    )
    return roots


def _root_order(roots: Floats, columns: _Columns, slope: Floats, tolerance: Floats) -> Ints:
    """The order (C, m) of the roots on each column.

    Where two surfaces touch, round-off would swap them. Their order in the leaf as a whole decides.
    """
    passed = columns.start_signs * slope[columns.leaf] > 0
    place = np.where(np.isfinite(roots), roots, np.where(passed, 0, columns.length[:, None]))
    total = np.column_stack([np.bincount(columns.leaf, p, len(slope)) for p in place.T])
    nudge = total.argsort(axis=1).argsort(axis=1) * 2 * tolerance.max(axis=1, keepdims=True)
    return np.argsort(roots + nudge[columns.leaf], axis=1)


def _cut_segments(
    problem: Problem, leaves: Leaves, slots: Ints, order: int
) -> tuple[Segments, Floats]:
    """Segments of leaves with m active functions each, in `slots` (L, m)."""
    m = slots.shape[1]
    rows = problem.table[leaves.item[:, None], slots]
    slope = np.take_along_axis(leaves.slope, slots, axis=1)
    direction = leaves.vertices[:, 1] - leaves.vertices[:, 0]
    traces = Traces(problem.functions, rows, direction, slope, leaves.rough)
    columns, inaccurate = _columns(leaves, traces, m, order)
    roots = _roots(problem.functions, rows, direction, columns)
    sequence = np.zeros(roots.shape, dtype=np.int64)
    if m > 1:
        sequence = _root_order(roots, columns, slope, traces.root_tolerance)
        roots = np.maximum.accumulate(np.take_along_axis(roots, sequence, axis=1), axis=1)

    knots = np.column_stack([np.zeros(len(roots)), roots, columns.length])
    column, index = np.nonzero(np.isfinite(knots[:, :-1]))
    low = knots[column, index]
    high = np.minimum(knots[column, index + 1], columns.length[column])
    leaf = columns.leaf[column]
    signs = leaves.state.take(leaf, axis=0)
    passed = (sequence.argsort(axis=1) if m > 1 else sequence).take(column, axis=0) < index[:, None]
    active = columns.start_signs.take(column, axis=0) * (1 - 2 * passed.view(np.int8))
    np.put_along_axis(signs, slots.take(leaf, axis=0), active, axis=1)
    entry = np.where(index > 0, slots[leaf, sequence[column, index - 1]], -1)
    along = direction.take(leaf, axis=0)
    start = columns.start.take(column, axis=0) + low[:, None] * along
    section = columns.section[column]
    return Segments(leaves.item[leaf], start, along, high - low, section, signs, entry), inaccurate
