"""Rules with fewer points and the same moments, by Carathéodory's theorem.

An item's points are dealt into twice as many groups as there are moments. Some non-negative
combination of at most half the groups has the moments of all, and so each round halves the rule.
What is left are points of the original rule, with positive weights.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints
from lsfem_dolfinx.quadrature.base.rule import Rule

# An item may keep this many points a moment. Below that, a round costs more than it saves.
_POINTS_PER_MOMENT = 8
# The forms of a bonded interface are at most quadratic in the normal.
_NORMAL_DEGREE = 2


@cache
def _monomials(d: int, degree: int, with_normals: bool) -> Ints:
    """Each monomial (M, 2) as an earlier one times a variable: d coordinates, then the normal."""
    row: dict[tuple[int, ...], int] = {(): 0}
    recipe = [(0, 0)]
    for power in range(1, degree + 1):
        for axes in combinations_with_replacement(range(d + d * with_normals), power):
            if sum(axis >= d for axis in axes) <= _NORMAL_DEGREE:
                row[axes] = len(row)
                recipe.append((row[axes[:-1]], axes[-1]))
    return np.array(recipe)


def thinned(rule: Rule, degree: int | None) -> tuple[Rule, Ints]:
    """A rule with a bounded number of points an item, and the index (N,) of each in the old one.

    It integrates polynomials up to `degree` as the old one does. On a surface those are
    polynomials in the point and the normal together, at most quadratic in the normal.
    """
    if degree is None:
        return rule, np.arange(len(rule.weights))
    d, weights = rule.points.shape[1], rule.weights
    recipe = _monomials(d, degree, rule.normals is not None)
    most, longest = _POINTS_PER_MOMENT * len(recipe), np.diff(rule.offsets).max(initial=0)
    if longest <= most:
        return rule, np.arange(len(weights))
    from lsfem_dolfinx.quadrature.thinning.recombination import LANES, recombine

    variables: Floats = rule.points
    if rule.normals is not None:
        variables = np.hstack([rule.points, rule.normals])
    weights = weights.copy()
    variables, count = np.ascontiguousarray(variables), len(recipe)
    groups = -(-2 * count // LANES) * LANES
    live = np.empty((variables.shape[1] + 1, longest + groups))
    for_points = live, np.empty(longest, dtype=np.int64)
    room = np.empty(4 * count * groups + LANES)
    start = -room.ctypes.data // 8 % LANES  # a vector that straddles cache lines is slow
    tables = room[start:][: len(room) - LANES].reshape(4, count, groups)
    for_groups = tables, np.empty((2, groups), dtype=np.int64)
    recombine(rule.offsets, variables, d, weights, recipe, most, *for_points, *for_groups)
    kept = np.flatnonzero(weights > 0)
    normals = None if rule.normals is None else rule.normals.take(kept, axis=0)
    offsets = np.searchsorted(kept, rule.offsets)
    return Rule(offsets, rule.points.take(kept, axis=0), weights[kept], normals), kept
