"""Polynomial models of functions on simplices, which bound their values and slopes."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, Rows
from lsfem_dolfinx.quadrature.base.simplices import edges
from lsfem_dolfinx.quadrature.subdivision.functions import Functions

# The degree of the model of a function that is not a quadric.
_DEGREE = 4
# The model's error anywhere is taken as this many times its largest at the check points.
_ERROR_MARGIN = 4
# Barycentric, before normalising, and in no special place.
_CHECK_POINTS = np.array(
    [[11, 1.1, 1.3, 0.9], [1.2, 10, 0.8, 1.4], [0.9, 1.5, 12, 1], [3, 4.3, 2.2, 9], [5, 3.4, 4, 3]]
)


@dataclass(frozen=True)
class Models(Rows):
    """What is known of n functions, each on a simplex with E edges.

    Attributes:
        low, high: (n,) bounds of the model's values.
        error: (n,) how far the function may be from its model.
        slope_low, slope_high: (n, E) bounds of the model's derivative along each edge.
        on_edges: (n, E, 5) values at equal steps along each edge.
    """

    low: Floats
    high: Floats
    error: Floats
    slope_low: Floats
    slope_high: Floats
    on_edges: Floats

    @property
    def spread(self) -> Floats:
        """The range (n,) that the model accounts for: none, if it fits badly."""
        return np.maximum(self.high - self.low - 10 * self.error, 0)


def _indices(k: int, degree: int) -> Ints:
    return np.array([a for a in product(range(degree + 1), repeat=k + 1) if sum(a) == degree])


def bernstein(points: Floats, indices: Ints) -> Floats:
    """The polynomials (q, N) with these powers (N, k + 1) at barycentric points (q, k + 1)."""
    scale = [factorial(sum(a)) / prod(map(factorial, a)) for a in indices]
    table = points[:, :, None] ** np.arange(indices.max() + 1)
    return table[:, np.arange(indices.shape[1]), indices].prod(axis=2) * scale


class _Fit:
    """Linear maps from samples on a k-simplex to what `Models` holds."""

    def __init__(self, k: int, degree: int) -> None:
        indices, unit = _indices(k, degree), np.eye(k + 1, dtype=int)
        lattice = indices / degree
        checks = _CHECK_POINTS[: 0 if degree == 2 else None, : k + 1]
        checks = checks / checks.sum(axis=1, keepdims=True)
        self.points, self.size = np.vstack([lattice, checks]), len(lattice)
        self.coefficients = np.linalg.inv(bernstein(lattice, indices))
        self.checks = bernstein(checks, indices) @ self.coefficients

        row = {tuple(a): self.coefficients[i] for i, a in enumerate(indices)}
        self.slopes = degree * np.array(
            [
                row[tuple(a + unit[j])] - row[tuple(a + unit[i])]
                for a in _indices(k, degree - 1)
                for i, j in edges(k)
            ]
        )
        steps = [(1 - t) * unit[i] + t * unit[j] for i, j in edges(k) for t in np.arange(5) / 4]
        self.on_edges = bernstein(np.array(steps), indices) @ self.coefficients

        basis = bernstein(lattice, _indices(k, 2))
        quadratic = np.linalg.pinv(basis)
        self.remainder = self.coefficients @ (np.eye(self.size) - basis @ quadratic)
        row = {tuple(a): quadratic[i] for i, a in enumerate(_indices(k, 2))}
        self.form = np.array([row[tuple(a + b)] for a in unit for b in unit])


_fit = cache(_Fit)


def _quadratic_range(form: Floats) -> tuple[Floats, Floats]:
    """The exact range of forms (k + 1, k + 1, n) in barycentric coordinates, for k <= 2."""
    k = len(form) - 1
    found = [form[i, i] for i in range(k + 1)]
    with np.errstate(all="ignore"):
        for i, j in edges(k):
            a, b = form[i, i] - 2 * form[i, j] + form[j, j], form[i, j] - form[i, i]
            t = np.fmin(np.fmax(-b / a, 0), 1)
            found.append(form[i, i] + t * (2 * b + t * a))
        if k == 2:
            # The gradient's components are equal at a stationary point.
            u, v = form[1] - form[0], form[2] - form[0]
            point = u[[1, 2, 0]] * v[[2, 0, 1]] - u[[2, 0, 1]] * v[[1, 2, 0]]
            point = np.abs(point) / np.abs(point).sum(axis=0)
            found.append(np.einsum("in,ijn,jn->n", point, form, point))
    return np.fmin.reduce(found), np.fmax.reduce(found)


def _models(functions: Functions, rows: Ints, vertices: Floats, degree: int) -> Models:
    n, k = len(rows), vertices.shape[1] - 1
    fit, count = _fit(k, degree), len(edges(k))
    points = vertices[:, :1] + fit.points @ (vertices - vertices[:, :1])
    # Samples run down the first axis, along which reductions are fast.
    values = np.ascontiguousarray(functions.evaluate(rows, points).T)
    samples = values[: fit.size]
    error = _ERROR_MARGIN * np.abs(fit.checks @ samples - values[fit.size :]).max(axis=0, initial=0)
    coefficients = fit.coefficients @ samples
    low, high = coefficients.min(axis=0), coefficients.max(axis=0)
    if k <= 2:
        lowest, highest = _quadratic_range((fit.form @ samples).reshape(k + 1, k + 1, n))
        remainder = fit.remainder @ samples
        low = np.maximum(low, lowest + remainder.min(axis=0))
        high = np.minimum(high, highest + remainder.max(axis=0))
    slopes = (fit.slopes @ samples).reshape(len(fit.slopes) // count, count, n)
    on_edges = (fit.on_edges @ samples).T.reshape(n, count, 5)
    return Models(low, high, error, slopes.min(axis=0).T, slopes.max(axis=0).T, on_edges)


def models_of(functions: Functions, rows: Ints, vertices: Floats) -> Models:
    """Models of the functions (n,) on their simplices (n, k + 1, D); exact for quadrics."""
    exact = functions.quadratic[rows]
    if exact.all() or not exact.any():
        return _models(functions, rows, vertices, 2 if exact.all() else _DEGREE)
    parts = [
        _models(functions, rows[exact], vertices[exact], 2),
        _models(functions, rows[~exact], vertices[~exact], _DEGREE),
    ]
    return Models.join(parts).take(np.argsort(np.argsort(~exact, kind="stable")))
