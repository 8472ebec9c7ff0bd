"""Images and quadrics as further facets of some cells, so that one method can cut all in them."""

from copy import copy
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.geometry.region import Facets, Voxels
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, batches
from lsfem_dolfinx.quadrature.base.simplices import diameters, flat_tolerance, measures, sides
from lsfem_dolfinx.quadrature.drawing.marching import march
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.trees.forest import grown

# A quadric's facets are at most so many pixels, and this share of its least radius of curvature,
# long. They then lie within 0.03 pixels of it, which is closer than an image tells.
_PIXELS, _SHARE = 2.5, 0.1
# Not if that takes more parts of a cell's edge than this; and so many small simplices at once.
_MOST_PARTS, _BATCH = 32, 100_000

Found = tuple[Ints, Floats, Floats]  # cells (F,), corners (F, d, d) and normals (F, d)


def with_image_facets(near: Nearby, vertices: Floats, cells: Ints, image: Voxels) -> Nearby:
    """With the image's interfaces in these cells as facets."""
    found = []
    for some in grown(vertices[cells], image=image):
        label = image.at(some.center)[0]
        tiling = some.forest.pruned(label).tiling(label)
        own = cells[some.items[some.owner[tiling.between[:, 0]]]]
        found.append((own, tiling.walls.vertices, tiling.normal))
    return _extended(near, vertices, found)


def with_flat_quadrics(near: Nearby, vertices: Floats, is_image: Bools) -> Nearby:
    """With facets instead of the quadrics, in those image cells (n,) that have no finer surface."""
    functions, cell = near.functions, near.curved_item
    rows = np.flatnonzero(is_image[cell] & functions.quadratic)
    if not len(rows):
        return near
    largest, *others = functions.surfaces.inverse_radii[functions.surface[rows]].T
    # The sharpest bend of an ellipsoid is at its tip. A cylinder has none.
    least = np.where(others[-1] > 1e-12 * largest, others[-1], others[0])
    pixel = min(image.pixel for image in functions.surfaces.images)
    size, parts = diameters(vertices[cell[rows]]), np.full(len(cell), np.inf)
    parts[rows] = np.ceil(size / (_SHARE * least / largest**2))
    flattened = np.bincount(cell, parts > _MOST_PARTS, len(vertices))[cell] == 0
    parts[rows] = np.clip(np.ceil(size / (_PIXELS * pixel)), parts[rows], _MOST_PARTS)
    rows, found = np.flatnonzero(flattened), []
    for run in batches(parts[rows] ** 3, _BATCH):
        own = rows[run]
        solid = march(vertices[cell[own]], parts[own], own[:, None], functions)
        values = solid.values[:, :, 0]
        at = np.flatnonzero((np.count_nonzero(values, axis=1) == 1) & (values.sum(axis=1) < 0))
        corners = solid.vertices[at[:, None], sides(3)[values[at].argmin(axis=1)]]
        found.append((cell[own[solid.item[at]]], corners, simplex_normals(corners)))
    left = ~flattened
    kept = replace(functions, surface=functions.surface[left], tolerance=functions.tolerance[left])
    return _extended(replace(near, curved_item=cell[left], functions=kept), vertices, found)


def _extended(near: Nearby, vertices: Floats, found: list[Found]) -> Nearby:
    if not found:
        return near
    cell, corners, normals = map(np.concatenate, zip(*found, strict=True))
    least = flat_tolerance(vertices)[cell] * diameters(corners) ** (vertices.shape[2] - 2)
    new = np.flatnonzero(measures(corners) > least)
    surfaces = copy(near.functions.surfaces)
    known = surfaces.facets
    surfaces.facets = Facets(
        np.concatenate([known.points, corners[new, 0]]),
        np.concatenate([known.normals, normals[new]]),
        np.concatenate([known.corners, corners[new]]),
    )
    item = np.append(near.flat_item, cell[new])
    flat = np.append(near.flat, len(known.points) + np.arange(len(new)))
    order, functions = np.argsort(item, kind="stable"), replace(near.functions, surfaces=surfaces)
    return replace(near, functions=functions, flat_item=item[order], flat=flat[order])
