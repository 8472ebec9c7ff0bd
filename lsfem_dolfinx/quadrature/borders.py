"""Surfaces that split rules without being interfaces: where a load begins, or data jump."""

from collections.abc import Iterable

import numpy as np

from lsfem_dolfinx.geometry.region import Shape, Surface
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.cells import CutCells
from lsfem_dolfinx.quadrature.drawing.batches import drawn
from lsfem_dolfinx.quadrature.drawing.sampling import patches_between
from lsfem_dolfinx.quadrature.heights.columns import BUDGET, segments_of
from lsfem_dolfinx.quadrature.heights.partition import partition
from lsfem_dolfinx.quadrature.subdivision.nearby import nearby
from lsfem_dolfinx.quadrature.subdivision.splitting import Problem
from lsfem_dolfinx.quadrature.trees.pieces import TreePieces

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


def flat_facets(cut: CutCells) -> tuple[Ints, Floats, Floats]:
    """The patch (F,), corners (F, d, d) and normal (F, d) of facets that tile flat patches."""
    d, start = cut.surface.points.shape[1], 0
    found = [(np.zeros(0, dtype=np.int64), np.zeros((0, d, d)), np.zeros((0, d)))]
    for pieces in (batch.pieces for batch in cut._batches):
        if isinstance(pieces, TreePieces):  # a drawing would only sample a crowded one
            tiling = pieces.forest.tiling(pieces.phase)
            patch, turned = patches_between(pieces.patches, *tiling.between.T)
            own = (patch >= 0) & (tiling.walls.measure > 0)
            normals = tiling.normal * np.where(turned, -1, 1)[:, None]
            found.append((start + patch[own], tiling.walls.vertices[own], normals[own]))
        else:
            parts = drawn(pieces, cut._surfaces, 1)
            found += [(start + p.patch, p.facets, p.facet_normals[:, 0]) for p in parts]
        start += len(pieces.patches)
    patch, corners, normals = map(np.concatenate, zip(*found, strict=True))
    return patch, corners, normals
