"""Many products of small matrices. NumPy calls BLAS for each, which costs more than the product."""

from __future__ import annotations

from functools import cache

import numpy as np

from lsfem_dolfinx.compiled import BARE, Compiled, fma, load, splat, store, zero

_STRIDED = "Array(float64, 4, 'A', True)"


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left @ right` for doubles, with up to two leading axes."""
    if right.strides[-1] != right.itemsize:
        right = np.ascontiguousarray(right)
    a, b = left[(None,) * (4 - left.ndim)], right[(None,) * (4 - right.ndim)]
    leading = [m if n == 1 else n for m, n in zip(a.shape[:2], b.shape[:2], strict=True)]
    if (
        a.shape[3] != b.shape[2]
        or a.shape[0] not in (1, leading[0])
        or a.shape[1] not in (1, leading[1])
    ):
        raise ValueError(f"matrices {left.shape} and {right.shape} do not fit")
    result = np.empty((*leading, a.shape[2], b.shape[3]))
    _loop(4 if b.shape[3] >= 4 else 2 if b.shape[3] >= 2 else 1)(a, b, result)
    return result.reshape(result.shape[4 - max(left.ndim, right.ndim) :])


@cache
def _loop(lanes: int) -> Compiled:
    """Tiles of four rows by two vectors stay in registers. The last tiles overlap those before."""

    def multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
        first, second, rows, columns = out.shape
        a0, a1 = a.strides[0] // 8 * (a.shape[0] > 1), a.strides[1] // 8 * (a.shape[1] > 1)
        b0, b1 = b.strides[0] // 8 * (b.shape[0] > 1), b.strides[1] // 8 * (b.shape[1] > 1)
        down, along, step = a.strides[2] // 8, a.strides[3] // 8, b.strides[2] // 8
        for n in range(first * second):
            m, f = divmod(n, second)
            for i0 in range(0, rows, 4):
                i1, i2, i3 = min(i0 + 1, rows - 1), min(i0 + 2, rows - 1), min(i0 + 3, rows - 1)
                for start in range(0, columns, 2 * lanes):
                    j0, j1 = min(start, columns - lanes), min(start + lanes, columns - lanes)
                    s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = zero(lanes)
                    at, on = m * a0 + f * a1, m * b0 + f * b1
                    for _ in range(a.shape[3]):
                        u, v = load(b, on + j0, lanes), load(b, on + j1, lanes)
                        x = splat(a, at + i0 * down, lanes)
                        s0, t0 = fma(s0, x, u), fma(t0, x, v)
                        x = splat(a, at + i1 * down, lanes)
                        s1, t1 = fma(s1, x, u), fma(t1, x, v)
                        x = splat(a, at + i2 * down, lanes)
                        s2, t2 = fma(s2, x, u), fma(t2, x, v)
                        x = splat(a, at + i3 * down, lanes)
                        s3, t3 = fma(s3, x, u), fma(t3, x, v)
                        at, on = at + along, on + step
                    for i, s, t in ((i0, s0, t0), (i1, s1, t1), (i2, s2, t2), (i3, s3, t3)):
                        store(out, (n * rows + i) * columns + j0, s)
                        store(out, (n * rows + i) * columns + j1, t)

    return Compiled(multiply, f"void({_STRIDED}, {_STRIDED}, float64[:, :, :, ::1])", **BARE)
