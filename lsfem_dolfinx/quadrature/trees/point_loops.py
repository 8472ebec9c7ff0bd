"""The compiled loops of `graded`."""

import math

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints


@inner
def _edge(v: Floats, a: int, b: int) -> tuple[float, float, float]:
    return v[b, 0] - v[a, 0], v[b, 1] - v[a, 1], v[b, 2] - v[a, 2] if v.shape[1] == 3 else 0.0


@entry
def measure(simplices: Floats, measures: Floats, diameters: Floats) -> None:
    """Of simplices (n, k + 1, d)."""
    k = simplices.shape[1] - 1
    for s in range(len(simplices)):
        v, longest = simplices[s], 0.0
        for a in range(k):
            for b in range(a + 1, k + 1):
                x, y, z = _edge(v, a, b)
                longest = max(longest, x * x + y * y + z * z)
        diameters[s] = measures[s] = math.sqrt(longest)
        if k > 1:
            p, q, r = _edge(v, 0, 1), _edge(v, 0, 2), _edge(v, 0, k)
            x, y, z = (
                p[1] * q[2] - p[2] * q[1],
                p[2] * q[0] - p[0] * q[2],
                p[0] * q[1] - p[1] * q[0],
            )
            measures[s] = math.sqrt(x * x + y * y + z * z) / 2
            if k == 3:
                measures[s] = abs(x * r[0] + y * r[1] + z * r[2]) / 6


@entry
def place(
    simplices: Floats,
    measures: Floats,
    rows: Ints,
    grade: Ints,
    rules: tuple[Ints, Floats, Floats],
    points: Floats,
    weights: Floats,
) -> None:
    """Write the rule of its grade for each of the simplices `rows`, one after another.

    `rules` are the grades' offsets, and reference points (Q, k) with weights of sum 1 for each.
    """
    (offsets, reference, shares), at = rules, 0
    for row in range(len(rows)):
        v, size = simplices[rows[row]], measures[rows[row]]
        for q in range(offsets[grade[row]], offsets[grade[row] + 1]):
            for axis in range(v.shape[1]):
                step = 0.0
                for edge in range(reference.shape[1]):
                    step += reference[q, edge] * (v[edge + 1, axis] - v[0, axis])
                points[at, axis] = v[0, axis] + step
            weights[at] = size * shares[q]
            at += 1
