"""Rules on many small simplices, each of the lowest degree that its size allows."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Rows, offsets_from
from lsfem_dolfinx.quadrature.base.gauss import gauss_rule
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.trees import point_loops

# A simplex gets the degree p with (its diameter / its cell's)^(p + 1) below this. The second is for
# geometry that is only known to the size of its many facets, as an image is.
_EXACT, _GRAINY = 1e-11, 1e-3


@dataclass(frozen=True)
class Tiles(Rows):
    """Simplices `vertices` (n, k + 1, d), with their `measure` (n,) and `diameter` (n,)."""

    vertices: Floats
    measure: Floats
    diameter: Floats

    @staticmethod
    def of(vertices: Floats) -> "Tiles":
        """From the vertices."""
        tiles = Tiles(np.ascontiguousarray(vertices), *np.empty((2, len(vertices))))
        point_loops.measure(tiles.vertices, tiles.measure, tiles.diameter)
        return tiles


@cache
def _rules(k: int, degree: int) -> tuple[Ints, Floats, Floats]:
    points, weights = zip(*(gauss_rule(k, p) for p in range(1, degree + 1)), strict=True)
    offsets = offsets_from(np.array([len(w) for w in weights]))
    return offsets, np.vstack(points), np.concatenate([w / w.sum() for w in weights])


def graded_rule(
    tiles: Tiles, item: Ints, size: Floats, is_grainy: Bools, degree: int
) -> tuple[Rule, Ints, Ints]:
    """A rule for the items that the tiles belong to (n,); tiles of item -1 are left out.

    Polynomials up to `degree` vary over each item's `size`. Also returns the tiles in the order
    of their points, and how many points each has.
    """
    rows = np.flatnonzero((item >= 0) & (tiles.measure > 0))
    narrow = np.min_scalar_type(len(size))  # 16 bits are sorted in linear time
    rows = rows[np.argsort(item[rows].astype(narrow), kind="stable")]
    item = item[rows]
    share = np.minimum(tiles.diameter[rows] / size[item], 0.99)
    powers = np.log(np.where(is_grainy, _GRAINY, _EXACT))[item] / np.log(share)
    grade = np.clip(powers, 1, degree).astype(np.int64) - 1
    rules = _rules(tiles.vertices.shape[1] - 1, degree)
    counts = np.diff(rules[0])[grade]
    offsets = offsets_from(counts)[np.searchsorted(item, np.arange(len(size) + 1))]
    rule = Rule(offsets, np.empty((offsets[-1], tiles.vertices.shape[2])), np.empty(offsets[-1]))
    point_loops.place(tiles.vertices, tiles.measure, rows, grade, rules, rule.points, rule.weights)
    return rule, rows, counts
