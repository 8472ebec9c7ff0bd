"""The compiled loops of a sparse Cholesky factor, whose columns go in panels of four.

Below its diagonal block a panel is a sorted list of rows, four values each, which fill one SIMD
register. `starts` points into `rows`, and `inverses` holds the diagonal blocks' inverses.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from lsfem_dolfinx.compiled import (
    Compiled,
    add_up,
    compiled,
    fma,
    inner,
    lane,
    load,
    splat,
    store,
    zero,
)

WIDTH = 4
# What `factor` returns.
DONE, FULL, INDEFINITE = 0, 1, 2
# Beside a unit diagonal, a pivot below this is round-off.
LEAST_PIVOT = 1e-14
SOLVE = (
    "void(i8[::1], i4[::1], f4[::1], f8[::1], i8[::1], f8[::1], f8[::1],"
    " Array(f8, 2, 'C', readonly=True), f8[:, ::1])"
)


@inner
def _invert(block: np.ndarray, at: int, inverse: np.ndarray) -> bool:
    """The inverse of the Cholesky factor of the 4 × 4 block at this entry, if it has one."""
    for i in range(WIDTH):
        for j in range(i + 1):
            value = block[at + WIDTH * i + j]
            for k in range(j):
                value -= block[at + WIDTH * i + k] * block[at + WIDTH * j + k]
            if j < i:
                block[at + WIDTH * i + j] = value * inverse[j, j]
            elif value > LEAST_PIVOT:
                inverse[i, i] = 1 / math.sqrt(value)
            else:
                return False
        for j in range(i):
            value = 0.0
            for k in range(j, i):
                value -= block[at + WIDTH * i + k] * inverse[k, j]
            inverse[i, j] = value * inverse[i, i]
    return True


@compiled(
    "i8(i8[::1], i4[::1], f8[::1], i8[::1], i4[::1], f8[::1], f8[::1], f8[::1], f8[::1],"
    " i8[:, ::1], i8[::1], i4[::1], f8[::1], f8[:, :, ::1])"
)
def factor(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    order: np.ndarray,
    position: np.ndarray,
    scale: np.ndarray,
    tolerance: np.ndarray,
    shift: np.ndarray,
    pivots: np.ndarray,
    links: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    inverses: np.ndarray,
) -> int:
    """Factor the rows `order` of a CSR matrix, left-looking, from the first unfinished panel on.

    `position` inverts `order`, with -1 for the rest. `scale` gives the matrix a unit diagonal,
    to which `shift` is added. A row of a panel is dropped if its square is at most the lesser
    `tolerance` of the two times what is left of the row's pivot. `pivots` begins as 1, `links` and
    all `starts` but the first as -1. After FULL, call again with longer `rows` and `values`.
    """
    u = np.uint64  # an unsigned index needs no test for counting from the end
    panels = len(inverses)
    # Each panel waits, in a linked list, for the later one that its next row belongs to.
    head, after, cursor = links[0], links[1], links[2]
    work, small = np.zeros(16 * panels), np.zeros(16)
    # Which panels of rows `work` has entries in, and which groups of 64 of those.
    touched, group = np.zeros(panels + 64, np.bool_), np.zeros(panels // 64 + 1, np.bool_)
    for j in range(panels):
        if starts[j + 1] >= 0:
            continue
        if starts[j] + WIDTH * (panels - j) > len(rows):
            return FULL
        top, least = WIDTH * j, np.inf
        for c in range(min(WIDTH, len(order) - top)):
            least = min(least, tolerance[top + c])
            for p in range(indptr[order[top + c]], indptr[order[top + c] + 1]):
                i = position[u(indices[u(p)])]
                if i >= top:
                    work[u(WIDTH * i + c)] = data[u(p)] * scale[u(i)] * scale[top + c]
                    touched[u(i >> 2)] = group[u(i >> 8)] = True

        k = head[j]
        while k >= 0:
            following, begin, end = after[k], cursor[k], starts[k + 1]
            for c in range(16):
                small[c] = 0.0
            p = begin
            while p < end and rows[p] < top + WIDTH:
                for c in range(WIDTH):
                    small[WIDTH * c + rows[p] - top] = -values[WIDTH * p + c]
                p += 1
            if p < end:
                cursor[k], after[k], head[rows[p] >> 2] = p, head[rows[p] >> 2], k
            m0, m1 = load(small, 0, WIDTH), load(small, 4, WIDTH)
            m2, m3 = load(small, 8, WIDTH), load(small, 12, WIDTH)
            for p in range(begin, end):
                i, q = rows[u(p)], WIDTH * p
                total = fma(load(work, WIDTH * i, WIDTH), splat(values, q, WIDTH), m0)
                total = fma(total, splat(values, q + 1, WIDTH), m1)
                total = fma(total, splat(values, q + 2, WIDTH), m2)
                store(work, WIDTH * i, fma(total, splat(values, q + 3, WIDTH), m3))
                touched[u(i >> 2)] = group[u(i >> 8)] = True
            k = following

        for c in range(WIDTH):
            work[WIDTH * (top + c) + c] += shift[top + c]
        if not _invert(work, WIDTH * top, inverses[j]):
            return INDEFINITE
        for c in range(16):
            small[c] = inverses[j, c % WIDTH, c // WIDTH]
        m0, m1 = load(small, 0, WIDTH), load(small, 4, WIDTH)
        m2, m3 = load(small, 8, WIDTH), load(small, 12, WIDTH)
        touched[j], p = False, starts[j]
        for g in range(j >> 6, len(group)):
            if not group[u(g)]:
                continue
            group[g] = False
            for k in range(64 * g, 64 * g + 64):
                if not touched[u(k)]:
                    continue
                touched[k] = False
                for i in range(WIDTH * k, WIDTH * k + WIDTH):
                    q = WIDTH * i
                    total = fma(zero(WIDTH), splat(work, q, WIDTH), m0)
                    total = fma(total, splat(work, q + 1, WIDTH), m1)
                    total = fma(total, splat(work, q + 2, WIDTH), m2)
                    store(values, WIDTH * p, fma(total, splat(work, q + 3, WIDTH), m3))
                    store(work, q, zero(WIDTH))
                    square = 0.0
                    for c in range(WIDTH):
                        square += values[u(WIDTH * p + c)] ** 2
                    if square > min(least, tolerance[u(i)]) * max(pivots[u(i)], 0.0):
                        pivots[u(i)] -= square
                        rows[u(p)] = i
                        p += 1
        starts[j + 1] = p
        if p > starts[j]:
            waits_for = rows[starts[j]] >> 2
            cursor[j], after[j], head[waits_for] = starts[j], head[waits_for], j
    return DONE


@cache
def solver(lanes: int) -> Compiled:
    """The loop that solves for several columns, this many at a time."""

    @compiled(SOLVE)
    def solve(
        starts: np.ndarray,
        rows: np.ndarray,
        values: np.ndarray,
        inverses: np.ndarray,
        order: np.ndarray,
        scale: np.ndarray,
        x: np.ndarray,
        loads: np.ndarray,
        results: np.ndarray,
    ) -> None:
        """Add the solutions for the columns of `loads` to `results`.

        `values` are the factor's, negated. `x` is room: zeros, in whole lanes for each row.
        """
        u = np.uint64
        width, longest = -(-loads.shape[1] // lanes) * lanes, 0
        for j in range(len(starts) - 1):
            longest = max(longest, starts[j + 1] - starts[j])
        panel = np.empty(WIDTH * longest)  # in double precision, from which a splat is one load
        for i in range(len(order)):
            for c in range(loads.shape[1]):
                x[u(width * i + c)] = scale[i] * loads[u(order[i]), c]
        for j in range(len(starts) - 1):
            at, begin, count = 16 * j, starts[j], starts[j + 1] - starts[j]
            for p in range(count):
                store(panel, WIDTH * p, load(values, WIDTH * (begin + p), WIDTH))
            for first in range(0, width, lanes):
                own = WIDTH * j * width + first
                y0 = y1 = y2 = y3 = zero(lanes)
                for c in range(WIDTH):
                    b = load(x, own + width * c, lanes)
                    y0 = fma(y0, splat(inverses, at + c, lanes), b)
                    y1 = fma(y1, splat(inverses, at + 4 + c, lanes), b)
                    y2 = fma(y2, splat(inverses, at + 8 + c, lanes), b)
                    y3 = fma(y3, splat(inverses, at + 12 + c, lanes), b)
                store(x, own, y0)
                store(x, own + width, y1)
                store(x, own + 2 * width, y2)
                store(x, own + 3 * width, y3)
                for p in range(count):
                    q, k = width * rows[u(begin + p)] + first, WIDTH * p
                    total = fma(load(x, q, lanes), splat(panel, k, lanes), y0)
                    total = fma(total, splat(panel, k + 1, lanes), y1)
                    total = fma(total, splat(panel, k + 2, lanes), y2)
                    store(x, q, fma(total, splat(panel, k + 3, lanes), y3))
        for j in range(len(starts) - 2, -1, -1):
            at, begin, count = 16 * j, starts[j], starts[j + 1] - starts[j]
            for p in range(count - 1, -1, -1):
                store(panel, WIDTH * p, load(values, WIDTH * (begin + p), WIDTH))
            for first in range(0, width, lanes):
                own = WIDTH * j * width + first
                y0, y1 = load(x, own, lanes), load(x, own + width, lanes)
                y2, y3 = load(x, own + 2 * width, lanes), load(x, own + 3 * width, lanes)
                for p in range(count - 1, -1, -1):
                    b, k = load(x, width * rows[u(begin + p)] + first, lanes), WIDTH * p
                    y0 = fma(y0, splat(panel, k, lanes), b)
                    y1 = fma(y1, splat(panel, k + 1, lanes), b)
                    y2 = fma(y2, splat(panel, k + 2, lanes), b)
                    y3 = fma(y3, splat(panel, k + 3, lanes), b)
                for c in range(WIDTH):
                    total = fma(zero(lanes), splat(inverses, at + c, lanes), y0)
                    total = fma(total, splat(inverses, at + 4 + c, lanes), y1)
                    total = fma(total, splat(inverses, at + 8 + c, lanes), y2)
                    total = fma(total, splat(inverses, at + 12 + c, lanes), y3)
                    store(x, own + width * c, total)
        for i in range(len(order)):
            for c in range(loads.shape[1]):
                results[u(order[i]), c] += scale[i] * x[u(width * i + c)]

    return solve


@compiled(SOLVE)
def solve_one(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    inverses: np.ndarray,
    order: np.ndarray,
    scale: np.ndarray,
    x: np.ndarray,
    loads: np.ndarray,
    results: np.ndarray,
) -> None:
    """The same for one column, where the lanes hold a panel's unknowns instead."""
    u = np.uint64
    for i in range(len(order)):
        x[i] = scale[i] * loads[u(order[i]), 0]
    for j in range(len(starts) - 1):
        b = load(x, WIDTH * j, WIDTH)
        for c in range(WIDTH):
            x[WIDTH * j + c] = add_up(fma(zero(WIDTH), load(inverses, 16 * j + 4 * c, WIDTH), b))
        y = load(x, WIDTH * j, WIDTH)
        for p in range(starts[j], starts[j + 1]):
            x[u(rows[u(p)])] += add_up(fma(zero(WIDTH), load(values, WIDTH * p, WIDTH), y))
    for j in range(len(starts) - 2, -1, -1):
        # Two sums take turns, so that neither waits for its last term.
        y, other = load(x, WIDTH * j, WIDTH), zero(WIDTH)
        for p in range(starts[j + 1] - 1, starts[j] - 1, -1):
            y, other = other, fma(y, load(values, WIDTH * p, WIDTH), splat(x, rows[u(p)], WIDTH))
        total = zero(WIDTH)
        for part in (y, other):
            total = fma(total, load(inverses, 16 * j, WIDTH), lane(part, 0))
            total = fma(total, load(inverses, 16 * j + 4, WIDTH), lane(part, 1))
            total = fma(total, load(inverses, 16 * j + 8, WIDTH), lane(part, 2))
            total = fma(total, load(inverses, 16 * j + 12, WIDTH), lane(part, 3))
        store(x, WIDTH * j, total)
    for i in range(len(order)):
        results[u(order[i]), 0] += scale[i] * x[i]
