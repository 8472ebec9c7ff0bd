"""The cheapest faithful way to draw each kind of batch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, dot, norm
from lsfem_dolfinx.quadrature.base.simplices import diameters, measures
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.batching import subdivided
from lsfem_dolfinx.quadrature.drawing.marching import subdivided_evenly
from lsfem_dolfinx.quadrature.drawing.sampling import patches_between, sampled
from lsfem_dolfinx.quadrature.drawing.tessellation import Tessellation, tessellate_batch
from lsfem_dolfinx.quadrature.heights.pieces import Pieces
from lsfem_dolfinx.quadrature.slices.pieces import SlicedPieces
from lsfem_dolfinx.quadrature.trees.pieces import TreePieces

# More quadrics than this are sampled, if so many parts an edge are shorter than their radii.
_FEW_BODIES, _MOST_PARTS = 8, 6
# A tree is sampled, with at least so many parts an edge, if it has this many times as many splits
# as that lattice has simplices.
_LEAST_PARTS, _CROWDED = 3, 2
# Up to this many facets are drawn as they are: sampling would leave a part's holes jagged.
_DRAWN_FACETS = 50_000


def drawn(
    pieces: Pieces | SlicedPieces | TreePieces, surfaces: Surfaces, resolution: int
) -> Iterator[Tessellation]:
    """A batch's cut cells, with about `resolution` segments along a cell's edge."""
    if isinstance(pieces, TreePieces):
        yield from _trees(pieces, surfaces, resolution)
        return
    if isinstance(pieces, SlicedPieces) and len(surfaces.centers) > _FEW_BODIES:
        cover, parts = pieces.atoms.partition, np.full(len(pieces.vertices), resolution)
        leaf, slot = np.nonzero(cover.table >= 0)
        cell, surface = cover.cell[leaf], cover.functions.surface[cover.table[leaf, slot]]
        bends = np.append(surfaces.inverse_radii[:, 0], np.full(len(surfaces.level_sets), np.inf))
        wanted = np.ceil(cover.size[cell] * bends[surface])
        if wanted.max(initial=0) <= _MOST_PARTS:
            np.maximum.at(parts, cell, wanted.astype(int))
            yield _quadrics(pieces, surfaces, parts)
            return
    yield from (tessellate_batch(some, resolution) for some in subdivided(pieces, surfaces))


def _quadrics(pieces: SlicedPieces, surfaces: Surfaces, parts: Ints) -> Tessellation:
    # The surface of each piece that borders on only one.
    low, high = np.full(len(pieces.phase), len(surfaces.centers)), np.full(len(pieces.phase), -1)
    np.minimum.at(low, pieces.patches, pieces.patch_surface[:, None])
    np.maximum.at(high, pieces.patches, pieces.patch_surface[:, None])
    only = np.where(low == high, low, -1)

    def leave(piece: Ints, start: Floats, step: Floats) -> Floats:
        maps, center = surfaces.maps[only[piece]], surfaces.centers[only[piece]]
        offset, step = dot(maps, (start - center)[:, None]), dot(maps, step[:, None])
        a, b, c = dot(step, step), dot(offset, step), dot(offset, offset) - 1
        with np.errstate(all="ignore"):
            t = (-np.copysign(np.sqrt(b * b - a * c), c) - b) / a
        return np.where(only[piece] >= 0, t.clip(0, 1), np.nan)

    cells = np.flatnonzero(np.bincount(pieces.cell) > 1)
    found = sampled(pieces.vertices, cells, parts[cells], pieces.locate, pieces.patches, leave)
    at = np.flatnonzero(pieces.patch_surface[found.patch] >= 0)
    surface, points = pieces.patch_surface[found.patch[at]].repeat(3), found.facets[at]
    slopes = surfaces.gradients(surface, points.reshape(-1, 3), np.ones(len(surface)))
    slopes = slopes.reshape(-1, 3, 3)
    # A sliver's own normal may point anywhere, so each patch's facets vote by their areas.
    votes = dot(slopes, found.facet_normals[at]).sum(axis=1) * measures(points)
    sign = np.copysign(1, np.bincount(found.patch[at], votes))[found.patch[at]]
    found.facet_normals[at] = slopes * (sign[:, None] / norm(slopes))[:, :, None]
    return found


def _trees(pieces: TreePieces, surfaces: Surfaces, resolution: int) -> Iterator[Tessellation]:
    vertices, parts = pieces.forest.vertices, max(resolution, _LEAST_PARTS)
    d, is_cut = vertices.shape[2], np.bincount(pieces.cell) > 1
    crowded = pieces.splits > _CROWDED * parts**d
    crowded &= bool(surfaces.images) or len(surfaces.facets.points) > _DRAWN_FACETS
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
