"""Surfaces that split rules without being interfaces: where a load begins, or data jump."""

from collections.abc import Iterable

import numpy as np

from lsfem_dolfinx.geometry.region import Shape, Surface
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.heights.columns import BUDGET, segments_of
from lsfem_dolfinx.quadrature.heights.partition import partition
from lsfem_dolfinx.quadrature.subdivision.nearby import nearby
from lsfem_dolfinx.quadrature.subdivision.splitting import Problem

# A cell is unresolved if subdivision gave up on more than this share of it.
_UNRESOLVED_SHARE = 1e-6


class Borders(Shape):
    """An empty region. Among those of a cut it changes no piece, but no rule reaches across it."""

    def __init__(self, surfaces: Iterable[Surface]) -> None:
        self._surfaces = list(surfaces)

    def value(self, points: Floats) -> Floats:
        return np.ones(len(points))

    def surfaces(self) -> list[Surface]:
        return self._surfaces


def split_cells(
    vertices: Floats, borders: Borders, order: int
) -> tuple[Ints, Floats, Floats, Bools]:
    """A rule on whole cells (n, d + 1, d) that respects the borders.

    Returns each point's cell (N,), the points (N, d), their weights, and the unresolved cells (n,).
    """
    n, d = len(vertices), vertices.shape[2]
    parts = partition(vertices, np.arange(n), nearby(vertices, Surfaces([borders], d)))
    leaf, volumes = parts.simplex_leaf, measures(parts.simplices)
    budget = np.where(parts.rough[leaf], 1, BUDGET[d])
    problem = Problem(parts.simplices, parts.table[leaf], parts.functions, budget, solid=True)
    segments, inaccurate = segments_of(problem, order)
    segments = segments.take(segments.extended & (volumes[segments.item] > 0))
    points, shares = segments.points(order)
    simplex, cell = np.repeat(segments.item, order), parts.cell[leaf]
    doubtful = np.bincount(cell, volumes * np.where(parts.rough[leaf], 1, inaccurate), n)
    unresolved = doubtful > _UNRESOLVED_SHARE * measures(vertices)
    return cell[simplex], points, shares * volumes[simplex], unresolved
