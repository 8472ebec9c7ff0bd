"""Batches of functions on simplices, their roots on lines, and their traces on a base."""

from typing import Protocol

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Signs

# Enough for bisection alone to reach round-off.
_ROOT_ITERATIONS = 60
# Roots are found to this share of an edge, or of the function's tolerance.
_ROOT_STEP, _ROOT_RESIDUAL = 1e-14, 1e-3
# Roots beyond a column are followed for this many edge lengths.
_ROOT_REACH = 2.0


class Functions(Protocol):
    """F functions, each addressed by its row. Every attribute has shape (F,)."""

    @property
    def tolerance(self) -> Floats:
        """Values smaller than this count as zero."""

    @property
    def noise(self) -> Floats:
        """The tolerance within leaves and on faces: for an ellipse, no more than round-off.

        Its cap of depth t has a chord of about sqrt(t). A leaf may ignore that cap, but the leaf
        across the chord and the rule on it must then agree on where the surface gives way to it.
        """

    @property
    def quadratic(self) -> Bools:
        """Whether it is a polynomial of degree 2."""

    @property
    def gridded(self) -> Bools:
        """Whether it comes from an image, and so is neither very smooth nor very exact."""

    @property
    def may_kink(self) -> Bools:
        """Whether it is worth searching for kinks."""

    @property
    def origin(self) -> Ints:
        """Equal for functions whose zero sets cannot cross."""

    def evaluate(self, rows: Ints, points: Floats) -> Floats:
        """Values (n, q) of the functions (n,) at points (n, q, D)."""


def along(functions: Functions, rows: Ints, start: Floats, direction: Floats, s: Floats) -> Floats:
    """Values (n, q) at `start + s direction`, for s (n, q)."""
    return functions.evaluate(rows, start[:, None] + s[:, :, None] * direction[:, None])


def _parabola_root(values: Floats) -> tuple[Floats, Floats]:
    """The root nearest 0 of the parabola through values (n, 3) at -1, 0, 1, and its slope."""
    before, c, after = values.T
    b, a = (after - before) / 2, (after + before) / 2 - c
    slope = np.copysign(np.sqrt(np.maximum(b * b - 4 * a * c, 0)), b)
    return -2 * c / np.where(b + slope == 0, np.inf, b + slope), slope


def root_within(
    functions: Functions, rows: Ints, start: Floats, direction: Floats, length: Floats
) -> Floats:
    """The root s (n,) in [0, length] on each line, or the nearer end if round-off hides it."""
    values = along(functions, rows, start, direction, length[:, None] * [0, 0.5, 1])
    x, slope = _parabola_root(values)
    roots = (np.clip(x, -1, 1) + 1) * length / 2
    todo = np.flatnonzero(~functions.quadratic[rows] & (values[:, 0] * values[:, 2] < 0))
    s, low, high = roots[todo], np.zeros(len(todo)), length[todo]
    slope, rising = 2 * slope[todo] / high, values[todo, 2] > 0
    residual = _ROOT_RESIDUAL * functions.tolerance[rows]
    previous = None
    for _ in range(_ROOT_ITERATIONS):
        if not len(todo):
            break
        f = along(functions, rows[todo], start[todo], direction[todo], s[:, None])[:, 0]
        past = (f > 0) == rising
        low, high = np.where(past, low, s), np.where(past, s, high)
        with np.errstate(all="ignore"):
            if previous is not None:
                slope = (f - previous[1]) / (s - previous[0])
            secant = s - f / slope
        small = np.abs(f) <= residual[todo]
        fallback = np.where(small, s, (low + high) / 2)
        roots[todo] = new = np.where((secant >= low) & (secant <= high), secant, fallback)
        go = np.flatnonzero(~small & (np.abs(new - s) > _ROOT_STEP))
        previous = s[go], f[go]
        todo, s, low, high, rising = todo[go], new[go], low[go], high[go], rising[go]
    return roots


def _root_near(
    functions: Functions, rows: Ints, start: Floats, direction: Floats, s: Floats
) -> Floats:
    """The root nearest s on each line, wherever the column ends: smooth in `start`."""
    spacing = np.full(len(rows), 0.25)
    for _ in range(1 if functions.quadratic[rows].all() else 4):
        stencil = s[:, None] + spacing[:, None] * [-1, 0, 1]
        step = spacing * _parabola_root(along(functions, rows, start, direction, stencil))[0]
        s = np.clip(s + step, -_ROOT_REACH, 1 + _ROOT_REACH)
        # Closer samples would only measure round-off.
        spacing = np.clip(np.abs(step), 1e-3, 0.25)
    return s


class Traces:
    """The functions on a base across whose zeros the columns above it change their make-up.

    Each of L simplices has m functions, monotone along its `direction`. A point of its base is a
    column's start followed by its length. The base gets each function at the columns' starts, each
    at their ends, and for each pair the gap between their roots; `table` (L, M) lists those rows.
    """

    def __init__(
        self, parent: Functions, rows: Ints, direction: Floats, slope: Floats, rough: Bools
    ) -> None:
        count, m = rows.shape
        self._parent, self._m, self._pairs = parent, m, np.triu_indices(m, 1)
        i, j = self._pairs
        width = 2 * m + len(i)
        self._direction = np.repeat(direction, width, axis=0)
        self._first = np.hstack([rows, rows, rows[:, i]]).ravel()
        self._second = np.hstack([rows, rows, rows[:, j]]).ravel()
        self._at_end = np.tile(np.arange(width) >= m, count)
        self._is_gap = np.tile(np.arange(width) >= 2 * m, count)

        tolerance = parent.tolerance[rows]
        self.root_tolerance = tolerance / np.maximum(np.abs(slope), tolerance)
        gap_tolerance = self.root_tolerance[:, i] + self.root_tolerance[:, j]
        self.tolerance = np.hstack([tolerance, tolerance, gap_tolerance]).ravel()
        self.noise = np.hstack([parent.noise[rows], parent.noise[rows], gap_tolerance]).ravel()
        self.quadratic = parent.quadratic[self._first] & ~self._is_gap
        self.may_kink = parent.may_kink[self._first] & ~self._is_gap
        self.gridded = parent.gridded[self._first] | parent.gridded[self._second]
        self.origin = np.where(self._is_gap, -1 - np.arange(count * width), self._first)

        self.table = np.arange(count * width).reshape(count, width)
        origin = parent.origin[rows]
        self.table[:, 2 * m :][(origin[:, i] == origin[:, j]) | rough[:, None]] = -1

    def evaluate(self, rows: Ints, points: Floats) -> Floats:
        is_gap = self._is_gap[rows]
        if not is_gap.any():
            return self._end_values(rows, points)
        values = np.empty(points.shape[:2])
        values[~is_gap] = self._end_values(rows[~is_gap], points[~is_gap])
        values[is_gap] = self._gaps(rows[is_gap], points[is_gap])
        return values

    def prune(self, state: Signs) -> None:
        """Settle, in `state` (n, M), the gaps to a root that lies in none of the columns."""
        m, (i, j) = self._m, self._pairs
        absent = state[:, :m] * state[:, m : 2 * m] > 0
        state[:, 2 * m :][absent[:, i] | absent[:, j]] = 1

    def _end_values(self, rows: Ints, points: Floats) -> Floats:
        reach = self._direction[rows] * self._at_end[rows, None]
        ends = points[:, :, :-1] + points[:, :, -1:] * reach[:, None]
        return self._parent.evaluate(self._first[rows], ends)

    def _gaps(self, rows: Ints, points: Floats) -> Floats:
        each = np.repeat(rows, points.shape[1])
        flat = points.reshape(len(each), -1)
        line = flat[:, :-1], self._direction[each], flat[:, -1] / 2
        first = _root_near(self._parent, self._first[each], *line)
        second = _root_near(self._parent, self._second[each], *line)
        return (first - second).reshape(points.shape[:2])
