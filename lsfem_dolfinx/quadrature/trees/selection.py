"""Which cells and faces are cut by trees, and what is left for the other methods."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.geometry.region import Facets, Voxels
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, dot, members
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.base.simplices import flat_tolerance
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.thinning.rules import thinned
from lsfem_dolfinx.quadrature.trees.forest import grown, near_image
from lsfem_dolfinx.quadrature.trees.pieces import TreePieces, cut_trees

# A geometry with no more facets than this is not worth the time that compiling the loops takes.
_FEW_FACETS = 64


def has_many_facets(near: Nearby) -> bool:
    """Whether the geometry's facets are cut by trees."""
    return len(near.functions.surfaces.facets.points) > _FEW_FACETS


def images_near(vertices: Floats, surfaces: Surfaces) -> Bools:
    """Whether an interface of each image may touch each simplex (n, k + 1, d): (images, n)."""
    found = [near_image(vertices, image) for image in surfaces.images]
    return np.array(found, dtype=bool).reshape(len(found), len(vertices))


def share_out(
    vertices: Floats, near: Nearby, imaged: Bools, order: int, degree: int | None
) -> tuple[Iterator[tuple[Ints, tuple[TreePieces, Rule, Rule, Ints]]], Nearby]:
    """Batches of the cells that no curved surface is near, and the surfaces near all others.

    `imaged` (images, n) tells where each image matters. A tree takes one image. Any other, and
    any beside a curved surface, is turned into facets first.
    """
    curved, flat = near.counts(len(vertices))
    images, is_image = near.functions.surfaces.images, imaged.any(axis=0)
    taken = (curved == 0) & (is_image | ((flat > 0) & has_many_facets(near)))
    own = np.where(is_image & taken, imaged.argmax(axis=0) if images else 0, -1)
    for index, image in enumerate(images):
        near = _with_facets(near, vertices, np.flatnonzero(imaged[index] & (own != index)), image)

    def cuts() -> Iterator[tuple[Ints, tuple[TreePieces, Rule, Rule, Ints]]]:
        surfaces = near.functions.surfaces
        for index, image in enumerate([None, *images], -1):
            cells = np.flatnonzero(taken & (own == index))
            item, facets = _entering(vertices, cells, near)
            for some in grown(vertices[cells], item, facets, image):
                at, may_prune = cells[some.items], degree is not None or not len(item)
                label, highest = surfaces.phases(some.center), degree or 2 * order - 1
                pieces, volume, area = cut_trees(some, label, is_image[at], highest, may_prune)
                volume, area = thinned(volume, degree)[0], thinned(area, degree)[0]
                yield at, (pieces, volume, area, np.full(len(area.weights), -1, np.int8))

    left = ~taken[near.flat_item]
    return cuts(), replace(near, flat_item=near.flat_item[left], flat=near.flat[left])


def _entering(vertices: Floats, cells: Ints, near: Nearby) -> tuple[Ints, Facets]:
    """The facets whose planes enter the cells by more than the tolerance, and their cells."""
    item, pair = members(near.flat_item, cells)
    facets, own = near.functions.surfaces.facets.take(near.flat[pair]), vertices[cells]
    heights = dot(own[item] - facets.points[:, None], facets.normals[:, None])
    cuts = np.minimum(heights.max(axis=1), -heights.min(axis=1)) > flat_tolerance(own)[item]
    return item[cuts], facets.take(np.flatnonzero(cuts))


def _with_facets(near: Nearby, vertices: Floats, cells: Ints, image: Voxels) -> Nearby:
    """With the image's interfaces in these cells as further facets."""
    if not len(cells):
        return near
    surfaces = copy(near.functions.surfaces)
    known, d = surfaces.facets, vertices.shape[2]
    found, items = [(known.points, known.normals, known.corners)], [near.flat_item]
    for some in grown(vertices[cells], image=image):
        label = image.at(some.center)[0]
        tiling = some.forest.pruned(label).tiling(label)
        walls, cell = tiling.walls, some.owner[tiling.between[:, 0]]
        least = flat_tolerance(some.forest.vertices)[cell] * walls.diameter ** (d - 2)
        real = walls.measure > least
        found.append((walls.vertices[real, 0], tiling.normal[real], walls.vertices[real]))
        items.append(cells[some.items[cell[real]]])
    surfaces.facets = Facets(*map(np.concatenate, zip(*found, strict=True)))
    item = np.concatenate(items)
    flat = np.append(near.flat, np.arange(len(known.points), len(surfaces.facets.points)))
    order = np.argsort(item, kind="stable")
    functions = replace(near.functions, surfaces=surfaces)
    return replace(near, functions=functions, flat_item=item[order], flat=flat[order])
