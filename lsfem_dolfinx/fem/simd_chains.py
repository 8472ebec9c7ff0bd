"""A chain of small matrix products, run for each of many items by one compiled loop.

The chain is data, so a new form compiles nothing. Items go through it several at a time, one in
each SIMD lane, from reading their dofs to adding their results, without leaving the cache. Their
own matrices are read once for all the vectors that the chain is applied to.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from lsfem_dolfinx.compiled import (
    REGISTER,
    Compiled,
    compiled,
    fma,
    inner,
    load,
    splat,
    store,
    zero,
)

LANES = REGISTER
# The kinds of steps. A product's left matrix is the same for all items, or each item's own.
SHARED, OWN, SCALE = 0, 1, 2
# A product is computed in tiles of this shape, which stay in registers.
TILE = (4, 3)


@dataclass(frozen=True)
class Matrix:
    """A strided view of a program's constants if `shared`, and else of each item's workspace."""

    start: int
    shape: tuple[int, int]
    strides: tuple[int, int]
    shared: bool = False

    @property
    def transposed(self) -> Matrix:
        return replace(self, shape=self.shape[::-1], strides=self.strides[::-1])

    def reshaped(self, rows: int) -> Matrix:
        """The same entries in this many rows. They must lie row by row."""
        assert self.strides == (self.shape[1], 1)
        columns = self.shape[0] * self.shape[1] // rows
        return replace(self, shape=(rows, columns), strides=(columns, 1))


class Program:
    """State the steps, `finish`, and call it."""

    def __init__(self, items: int, rows: int) -> None:
        """The vectors that it reads and writes have `rows` values a node."""
        self._items, self.rows, self._size = items, rows, 0
        self._constants: list[np.ndarray] = []
        self._own: list[tuple[Matrix, np.ndarray]] = []
        self._reads: list[tuple[Matrix, np.ndarray]] = []
        self._writes: list[tuple[Matrix, np.ndarray]] = []
        # The steps that no input enters come first, and are taken once for all vectors.
        self._steps: tuple[list[tuple[int, ...]], ...] = ([], [])
        self._varying: set[int] = set()
        self._arguments: tuple[np.ndarray | int, ...] = ()

    def shared(self, matrix: np.ndarray) -> Matrix:
        """A matrix that all items have in common."""
        start = sum(len(constant) for constant in self._constants)
        self._constants.append(matrix.ravel())
        return Matrix(start, (matrix.shape[0], matrix.shape[1]), (matrix.shape[1], 1), True)

    def own(self, matrices: np.ndarray) -> Matrix:
        """A matrix for each item: (items, m, n)."""
        self._own.append((result := self.empty(*matrices.shape[1:]), matrices))
        return result

    def empty(self, rows: int, columns: int) -> Matrix:
        """Room for a result."""
        self._size += rows * columns
        return Matrix(self._size - rows * columns, (rows, columns), (columns, 1))

    def read(self, first: np.ndarray) -> Matrix:
        """The input (nodes, rows) at each item's nodes, whose entries start at `first`."""
        self._reads.append((result := self.empty(first.shape[1], self.rows), first))
        self._varying.add(result.start)
        return result

    def write(self, first: np.ndarray) -> Matrix:
        """Room for a result (nodes, rows) that is added to the output likewise."""
        self._writes.append((result := self.empty(first.shape[1], self.rows), first))
        return result

    def multiply(
        self, a: Matrix, b: Matrix, out: Matrix | None = None, add: bool = False
    ) -> Matrix:
        """a b, put into `out` or added to it. Only `a` may be shared."""
        result = out = out or self.empty(a.shape[0], b.shape[1])
        assert a.shape[1] == b.shape[0] and out.shape == (a.shape[0], b.shape[1])
        assert not b.shared and not out.shared
        if not a.shared and _tiles(out.transposed) < _tiles(out):
            a, b, out = b.transposed, a.transposed, out.transposed
        self._step(SHARED if a.shared else OWN, add, a, b, out)
        return result

    def scale(self, weights: Matrix, matrix: Matrix) -> None:
        """Multiply each row by its entry in a column of weights, or all by its only one."""
        if weights.shape[0] == 1:
            weights = replace(weights, strides=(0, 0))
        self._step(SCALE, False, weights, matrix, matrix)

    def finish(self) -> None:
        """Lay the items' data out by lanes."""
        room = np.zeros((self._size + 1) * LANES)
        self._arguments = (
            *(np.array(steps, np.int64).reshape(-1, 14) for steps in self._steps),
            np.concatenate(self._constants),
            *self._by_lanes(self._own, np.float64, 1),
            *self._by_lanes(self._reads, np.int32, self.rows),
            *self._by_lanes(self._writes, np.int32, self.rows),
            room[-room.ctypes.data // room.itemsize % LANES :],  # aligned to a cache line
        )
        self._own, self._reads, self._writes = [], [], []

    def __call__(self, x: np.ndarray, y: np.ndarray, items: slice = slice(None)) -> None:
        """Add the result for x to y. Both are contiguous, and may have several columns.

        `items` begins and ends with a whole group of lanes, or with the last item.
        """
        start, stop, _ = items.indices(self._items)
        _runner(self.rows)(
            *self._arguments, start, stop, math.prod(x.shape[1:]), x.ravel(), y.ravel()
        )

    def _step(self, kind: int, add: bool, a: Matrix, b: Matrix, out: Matrix) -> None:
        views = [
            number * (1 if matrix.shared else LANES)
            for matrix in (a, b, out)
            for number in (matrix.start, *matrix.strides)
        ]
        varies = any(not m.shared and m.start in self._varying for m in (a, b, out))
        if varies:
            self._varying.add(out.start)
        self._steps[varies].append((kind, add, *out.shape, a.shape[1], *views))

    def _by_lanes(
        self, parts: list[tuple[Matrix, np.ndarray]], kind: type, stride: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values as (groups of items, entries, lanes), and each entry's place in the room."""
        places = [m.start + stride * np.arange(values[0].size) for m, values in parts]
        ends = np.cumsum([len(place) for place in places])
        packed: np.ndarray = np.zeros((-(-self._items // LANES), ends[-1], LANES), kind)
        for (_, values), block in zip(parts, np.split(packed, ends[:-1], axis=1), strict=True):
            entries, (full, rest) = block.shape[1], divmod(self._items, LANES)
            block[:full] = values[: full * LANES].reshape(full, LANES, entries).mT
            block[full:, :, :rest] = values[full * LANES :].reshape(rest, entries).T
        return packed.ravel(), LANES * np.concatenate(places)


def _tiles(matrix: Matrix) -> int:
    return -(-matrix.shape[0] // TILE[0]) * -(-matrix.shape[1] // TILE[1])


def _multiplier(shared: bool) -> Any:
    """The loop of a product. With one for each kind, its tile has the registers to itself."""

    @inner
    def multiply(step: np.ndarray, left: np.ndarray, room: np.ndarray) -> None:
        add, m, n, depth = step[1], step[2], step[3], step[4]
        a, a_row, a_column = step[5], step[6], step[7]
        b, b_row, b_column = step[8], step[9], step[10]
        c, c_row, c_column = step[11], step[12], step[13]
        # A tile that overhangs repeats the last row or column, with the same result.
        for i in range(0, m, 4):
            i1, i2, i3 = min(1, m - 1 - i), min(2, m - 1 - i), min(3, m - 1 - i)
            for j in range(0, n, 3):
                j1, j2 = min(1, n - 1 - j), min(2, n - 1 - j)
                r0 = c + i * c_row + j * c_column
                r1, r2, r3 = r0 + i1 * c_row, r0 + i2 * c_row, r0 + i3 * c_row
                s1, s2 = j1 * c_column, j2 * c_column
                t0 = t1 = t2 = u0 = u1 = u2 = v0 = v1 = v2 = w0 = w1 = w2 = zero(LANES)
                if add:
                    t0, u0 = load(room, r0, LANES), load(room, r1, LANES)
                    v0, w0 = load(room, r2, LANES), load(room, r3, LANES)
                    t1, u1 = load(room, r0 + s1, LANES), load(room, r1 + s1, LANES)
                    v1, w1 = load(room, r2 + s1, LANES), load(room, r3 + s1, LANES)
                    t2, u2 = load(room, r0 + s2, LANES), load(room, r1 + s2, LANES)
                    v2, w2 = load(room, r2 + s2, LANES), load(room, r3 + s2, LANES)
                p, q = a + i * a_row, b + j * b_column
                for _ in range(depth):
                    b0 = load(room, q, LANES)
                    b1 = load(room, q + j1 * b_column, LANES)
                    b2 = load(room, q + j2 * b_column, LANES)
                    t = splat(left, p, LANES) if shared else load(left, p, LANES)
                    t0, t1, t2 = fma(t0, t, b0), fma(t1, t, b1), fma(t2, t, b2)
                    at = p + i1 * a_row
                    u = splat(left, at, LANES) if shared else load(left, at, LANES)
                    u0, u1, u2 = fma(u0, u, b0), fma(u1, u, b1), fma(u2, u, b2)
                    at = p + i2 * a_row
                    v = splat(left, at, LANES) if shared else load(left, at, LANES)
                    v0, v1, v2 = fma(v0, v, b0), fma(v1, v, b1), fma(v2, v, b2)
                    at = p + i3 * a_row
                    w = splat(left, at, LANES) if shared else load(left, at, LANES)
                    w0, w1, w2 = fma(w0, w, b0), fma(w1, w, b1), fma(w2, w, b2)
                    p, q = p + a_column, q + b_row
                _store_row(room, r0, s1, s2, t0, t1, t2)
                _store_row(room, r1, s1, s2, u0, u1, u2)
                _store_row(room, r2, s1, s2, v0, v1, v2)
                _store_row(room, r3, s1, s2, w0, w1, w2)

    return multiply


@inner
def _store_row(room: np.ndarray, at: int, s1: int, s2: int, x0: Any, x1: Any, x2: Any) -> None:
    store(room, at, x0)
    store(room, at + s1, x1)
    store(room, at + s2, x2)


_by_shared, _by_own = _multiplier(True), _multiplier(False)


@inner
def _execute(steps: np.ndarray, constants: np.ndarray, room: np.ndarray) -> None:
    for s in range(len(steps)):
        step = steps[s]
        if step[0] == SHARED:
            _by_shared(step, constants, room)
        elif step[0] == OWN:
            _by_own(step, room, room)
        else:
            c, c_row, c_column, n = step[11], step[12], step[13], step[3]
            for i in range(step[2]):
                weight = load(room, step[5] + i * step[6], LANES)
                for j in range(n):
                    at = c + i * c_row + j * c_column
                    store(room, at, fma(zero(LANES), weight, load(room, at, LANES)))


@cache
def _runner(rows: int) -> Compiled:
    """The loop for vectors with this many values a node, which it unrolls."""

    @compiled(
        "void(i8[:, ::1], i8[:, ::1], f8[::1], f8[::1], i8[::1], i4[::1], i8[::1], i4[::1],"
        " i8[::1], f8[::1], i8, i8, i8, Array(f8, 1, 'C', readonly=True), f8[::1])"
    )
    def run(
        prelude: np.ndarray,
        steps: np.ndarray,
        constants: np.ndarray,
        own: np.ndarray,
        own_places: np.ndarray,
        reads: np.ndarray,
        read_places: np.ndarray,
        writes: np.ndarray,
        write_places: np.ndarray,
        room: np.ndarray,
        start: int,
        stop: int,
        count: int,
        x: np.ndarray,
        y: np.ndarray,
    ) -> None:
        u = np.uint64  # an unsigned index needs no test for counting from the end
        for first in range(start, stop, LANES):
            for k in range(len(own_places)):
                store(room, own_places[k], load(own, first * len(own_places) + k * LANES, LANES))
            _execute(prelude, constants, room)
            for column in range(count):
                for k in range(len(read_places)):
                    at, place = first * len(read_places) + k * LANES, read_places[k]
                    for i in range(LANES):
                        entry = reads[u(at + i)] * count + column
                        for r in range(rows):
                            room[u(place + r * LANES + i)] = x[u(entry + r * count)]
                _execute(steps, constants, room)
                # Lanes past the last item have zeros as their own data, and so add zero.
                for k in range(len(write_places)):
                    at, place = first * len(write_places) + k * LANES, write_places[k]
                    for i in range(LANES):
                        entry = writes[u(at + i)] * count + column
                        for r in range(rows):
                            y[u(entry + r * count)] += room[u(place + r * LANES + i)]

    return run
