"""The cheapest faithful way to draw each kind of batch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.quadrature.balls.rules import BallPieces
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, dot, norm
from lsfem_dolfinx.quadrature.base.simplices import diameters
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.batching import subdivided
from lsfem_dolfinx.quadrature.drawing.marching import subdivided_evenly
from lsfem_dolfinx.quadrature.drawing.sampling import patches_between, sampled
from lsfem_dolfinx.quadrature.drawing.tessellation import Tessellation, tessellate_batch
from lsfem_dolfinx.quadrature.heights.pieces import Pieces
from lsfem_dolfinx.quadrature.trees.pieces import TreePieces

# More balls than this are sampled, if so many parts an edge are shorter than their radii.
_FEW_BALLS, _MOST_PARTS = 8, 6
# A tree is sampled, with at least so many parts an edge, if it has this many times as many splits
# as that lattice has simplices.
_LEAST_PARTS, _CROWDED = 3, 2


def drawn(
    pieces: Pieces | BallPieces | TreePieces, surfaces: Surfaces, resolution: int
) -> Iterator[Tessellation]:
    """A batch's cut cells, with about `resolution` segments along a cell's edge."""
    if isinstance(pieces, TreePieces):
        yield from _trees(pieces, resolution)
        return
    if isinstance(pieces, BallPieces) and len(surfaces.centers) > _FEW_BALLS:
        parts, balls = np.full(len(pieces.vertices), resolution), pieces.balls
        wanted = np.ceil(diameters(pieces.vertices)[balls.cell] / balls.radius)
        if wanted.max() <= _MOST_PARTS:
            np.maximum.at(parts, balls.cell, wanted.astype(int))
            yield _balls(pieces, parts)
            return
    yield from (tessellate_batch(some, resolution) for some in subdivided(pieces, surfaces))


def _balls(pieces: BallPieces, parts: Ints) -> Tessellation:
    balls, ball = pieces.balls, np.full(len(pieces.phase), -1)
    ball[pieces.inner()] = np.arange(len(balls.cell))

    def leave(piece: Ints, start: Floats, step: Floats) -> Floats:
        offset, a = start - balls.center[ball[piece]], dot(step, step)
        b, c = dot(offset, step), dot(offset, offset) - balls.radius[ball[piece]] ** 2
        with np.errstate(all="ignore"):
            t = (np.sqrt(b * b - a * c) - b) / a
        return np.where(ball[piece] >= 0, t.clip(0, 1), np.nan)

    cells = np.arange(len(parts))
    found = sampled(pieces.vertices, cells, parts, pieces.locate, pieces.patches, leave)
    first, second = ball[pieces.patches[found.patch].T]
    normals = found.facets - balls.center[np.maximum(first, second), None]
    normals *= (np.where(first >= 0, 1, -1)[:, None] / norm(normals))[:, :, None]
    return replace(found, facet_normals=normals)


def _trees(pieces: TreePieces, resolution: int) -> Iterator[Tessellation]:
    vertices, parts = pieces.forest.vertices, max(resolution, _LEAST_PARTS)
    d, is_cut = vertices.shape[2], np.bincount(pieces.cell) > 1
    crowded = pieces.splits > _CROWDED * parts**d
    cells = np.flatnonzero(is_cut & crowded)
    yield sampled(vertices, cells, np.full(len(cells), parts), pieces.locate, pieces.patches, None)

    cells = np.flatnonzero(is_cut & ~crowded)
    forest = replace(pieces.forest, vertices=vertices[cells], roots=pieces.forest.roots[cells])
    tiling, unit = forest.tiling(pieces.phase), diameters(vertices)[pieces.cell] / resolution
    patch, turned = patches_between(pieces.patches, *tiling.between.T)
    solids = np.maximum(np.rint(tiling.solids.diameter / unit[tiling.leaf]), 1)
    walls = np.maximum(np.rint(tiling.walls.diameter / unit[tiling.between[:, 0]]), 1)
    solid, simplices = subdivided_evenly(
        tiling.solids.vertices, solids * (tiling.solids.measure > 0)
    )
    shown = (patch >= 0) & (tiling.walls.measure > 0)
    wall, facets = subdivided_evenly(tiling.walls.vertices, walls * shown)
    normals = (tiling.normal * np.where(turned, -1, 1)[:, None])[wall, None]
    yield Tessellation(
        simplices, tiling.leaf[solid], facets, patch[wall], normals.repeat(d, axis=1)
    )
