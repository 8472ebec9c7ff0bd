"""Quadrature rules for batches of items."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, offsets_from


@dataclass(frozen=True)
class Rule:
    """One rule per item: item i has the points `offsets[i]:offsets[i + 1]`.

    Attributes:
        offsets: (n + 1,).
        points: (N, d), physical.
        weights: (N,), positive.
        normals: (N, d) unit normals, on interfaces only.
    """

    offsets: Ints
    points: Floats
    weights: Floats
    normals: Floats | None = None

    @property
    def items(self) -> Ints:
        """The item of each point, (N,)."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def integrate(self, values: Floats | float = 1.0) -> Floats:
        """Each item's integral (n,) of values at the points (N,); by default, its measure."""
        return np.bincount(self.items, self.weights * values, len(self.offsets) - 1).astype(float)


def join_points(counts: Ints, rules: list[Rule], items: list[Ints] | None = None) -> Rule:
    """The points of the rules one after another, as items of the given sizes.

    With `items`, each rule's items go to those ascending places instead. Empties the list of rules
    as it goes, so that the points are never in memory twice.
    """
    offsets = offsets_from(counts)
    stop, shape = offsets[-1], (offsets[-1], rules[0].points.shape[1])
    points, weights = np.empty(shape), np.empty(stop)
    normals = None if rules[0].normals is None else np.empty(shape)
    while rules:
        rule = rules.pop()
        rows: slice | Ints = slice(stop - len(rule.weights), stop)
        stop -= len(rule.weights)
        if items is not None:
            moves = offsets[items[len(rules)]] - rule.offsets[:-1]
            rows = np.arange(len(rule.weights)) + np.repeat(moves, np.diff(rule.offsets))
        points[rows], weights[rows] = rule.points, rule.weights
        if normals is not None:
            normals[rows] = rule.normals
    return Rule(offsets, points, weights, normals)
