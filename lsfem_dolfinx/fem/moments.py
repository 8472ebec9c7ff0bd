"""Integrals of products of modes, by compiled loops: NumPy's tiny products cost five times more."""

from __future__ import annotations

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from lsfem_dolfinx.compiled import REGISTER, add_up, compiled, fma, inner, load, splat, store, zero
from lsfem_dolfinx.cut import Simplices, gauss_rule, orthonormalizer, reference_modes
from lsfem_dolfinx.quadrature import Rule

# Points whose modes are tabulated at once: a multiple of the lanes, and within the cache.
BLOCK = 64
# The arrays of simplices, and what `_recipe` gives.
_CELLS = "Array(f8, 2, 'A', readonly=True), Array(f8, 3, 'A', readonly=True)"
_RECIPE = "i8[:, ::1], f8[::1]"


def rule_moments(
    hosts: Simplices, rule: Rule, items: np.ndarray, powers: np.ndarray, degree: int
) -> np.ndarray:
    """∫ φ_a p_g φ_b, as (items, a, g, b). `powers` (g, d) has those of the normal in each p_g."""
    recipe = _recipe(hosts.dimension, degree)
    result = np.zeros((len(items), len(recipe[0]), len(powers), len(recipe[0])))
    normals = rule.points if rule.normals is None else rule.normals  # then the powers are zero
    ranges = np.stack([rule.offsets[items], rule.offsets[items + 1]]).astype(np.int64)
    given = ranges, rule.points, rule.weights, normals, powers
    _integrate(hosts.origin, hosts.inverse, *recipe, *given, result)
    return result


def extensions(cells: Simplices, hosts: Simplices, degree: int) -> np.ndarray:
    """Matrices T (n, modes, modes): coefficients c on a cell are c T in its host's modes."""
    recipe = _recipe(cells.dimension, degree)
    points, weights = gauss_rule(cells.dimension, 2 * degree)
    projection = np.zeros((len(recipe[0]), -(-len(weights) // BLOCK) * BLOCK))
    projection[:, : len(weights)] = reference_modes(points, degree) * weights
    result = np.zeros((len(cells), len(recipe[0]), len(recipe[0])))
    given = hosts.origin, hosts.jacobian, points, projection.ravel()
    _extend(cells.origin, cells.inverse, *recipe, *given, result)
    return result


@cache
def _recipe(dimension: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Each monomial as an earlier one and an axis; and the modes in terms of the monomials."""
    axes = [
        a for p in range(degree + 1) for a in combinations_with_replacement(range(dimension), p)
    ]
    steps = [(axes.index(a[:-1]), a[-1]) if a else (0, 0) for a in axes]
    return np.array(steps, np.int64), orthonormalizer(dimension, degree).flatten()


@inner
def _tabulate(
    origin: np.ndarray,
    inverse: np.ndarray,
    steps: np.ndarray,
    combinations: np.ndarray,
    points: np.ndarray,
    modes: np.ndarray,
) -> None:
    """One cell's modes at up to BLOCK points, in rows of that length. Monomials use them first."""
    d, count = len(origin), len(steps)
    for a in range(min(1 + d, count)):  # the lanes past the last point get zeros
        store(modes, BLOCK * a + (len(points) - 1) // REGISTER * REGISTER, zero(REGISTER))
    for q in range(len(points)):
        modes[q] = 1.0
        for i in range(d if count > 1 else 0):
            value = -1 / (d + 1)
            for j in range(d):
                value += inverse[i, j] * (points[q, j] - origin[j])
            modes[BLOCK * (1 + i) + q] = value
    for q in range(0, len(points), REGISTER):
        for a in range(1 + d, count):
            earlier = load(modes, BLOCK * steps[a, 0] + q, REGISTER)
            axis = load(modes, BLOCK * (1 + steps[a, 1]) + q, REGISTER)
            store(modes, BLOCK * a + q, fma(zero(REGISTER), earlier, axis))
        for a in range(count - 1, -1, -1):  # a mode needs only the monomials up to its own
            total = zero(REGISTER)
            for b in range(a + 1):
                factor = splat(combinations, count * a + b, REGISTER)
                total = fma(total, factor, load(modes, BLOCK * b + q, REGISTER))
            store(modes, BLOCK * a + q, total)


@inner
def _dot(x: np.ndarray, i: int, y: np.ndarray, j: int, count: int) -> float:
    """Of the entries from i and j on, to the end of their last lanes."""
    total = zero(REGISTER)
    for q in range(0, count, REGISTER):
        total = fma(total, load(x, i + q, REGISTER), load(y, j + q, REGISTER))
    return add_up(total)


@compiled(
    f"void({_CELLS}, {_RECIPE}, i8[:, ::1], Array(f8, 2, 'A', readonly=True),"
    " Array(f8, 1, 'A', readonly=True), Array(f8, 2, 'A', readonly=True), i8[:, ::1],"
    " f8[:, :, :, ::1])"
)
def _integrate(
    origin: np.ndarray,
    inverse: np.ndarray,
    steps: np.ndarray,
    combinations: np.ndarray,
    ranges: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
    normals: np.ndarray,
    powers: np.ndarray,
    result: np.ndarray,
) -> None:
    modes, factors, weighted = np.zeros(BLOCK * len(steps)), np.zeros(BLOCK), np.zeros(BLOCK)
    for n in range(len(result)):
        for start in range(ranges[0, n], ranges[1, n], BLOCK):
            count = min(BLOCK, ranges[1, n] - start)
            _tabulate(origin[n], inverse[n], steps, combinations, points[start:][:count], modes)
            for g in range(len(powers)):
                for q in range(count):
                    factors[q] = weights[start + q]
                for axis in range(powers.shape[1]):
                    for _ in range(powers[g, axis]):
                        for q in range(count):
                            factors[q] *= normals[start + q, axis]
                for a in range(len(steps)):
                    for q in range(0, count, REGISTER):
                        mode = load(modes, BLOCK * a + q, REGISTER)
                        store(weighted, q, fma(zero(REGISTER), mode, load(factors, q, REGISTER)))
                    for b in range(a + 1):
                        result[n, a, g, b] += _dot(weighted, 0, modes, BLOCK * b, count)
                        result[n, b, g, a] = result[n, a, g, b]


@compiled(f"void({_CELLS}, {_RECIPE}, {_CELLS}, f8[:, :], f8[::1], f8[:, :, ::1])")
def _extend(
    origin: np.ndarray,
    inverse: np.ndarray,
    steps: np.ndarray,
    combinations: np.ndarray,
    host_origin: np.ndarray,
    host_jacobian: np.ndarray,
    reference: np.ndarray,
    projection: np.ndarray,
    result: np.ndarray,
) -> None:
    d, padded = reference.shape[1], len(projection) // len(steps)
    modes, points = np.zeros(BLOCK * len(steps)), np.zeros((BLOCK, d))
    for n in range(len(result)):
        for start in range(0, len(reference), BLOCK):
            count = min(BLOCK, len(reference) - start)
            for q in range(count):
                for i in range(d):
                    points[q, i] = host_origin[n, i]
                    for j in range(d):
                        points[q, i] += host_jacobian[n, i, j] * reference[start + q, j]
            _tabulate(origin[n], inverse[n], steps, combinations, points[:count], modes)
            for a in range(len(steps)):
                for b in range(len(steps)):
                    result[n, a, b] += _dot(modes, BLOCK * a, projection, padded * b + start, count)
