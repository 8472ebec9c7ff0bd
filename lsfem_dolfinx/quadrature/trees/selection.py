"""Which cells and faces are cut by trees, and what is left for the other methods."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.geometry.region import Facets
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, dot, members
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.base.simplices import flat_tolerance
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.thinning.rules import thinned
from lsfem_dolfinx.quadrature.trees.as_facets import with_flat_quadrics, with_image_facets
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
    any beside a curved surface, is turned into facets first. That is slow in 3D, where with a
    `degree` it is the quadrics that are turned into facets, if they can be.
    """
    images, is_image = near.functions.surfaces.images, imaged.any(axis=0)
    is_faceted = has_many_facets(near)
    if degree is not None and vertices.shape[2] == 3:
        near = with_flat_quadrics(near, vertices, is_image)
    curved, flat = near.counts(len(vertices))
    taken = (curved == 0) & (is_image | ((flat > 0) & is_faceted))
    own = np.where(is_image & taken, imaged.argmax(axis=0) if images else 0, -1)
    for index, image in enumerate(images):
        cells = np.flatnonzero(imaged[index] & (own != index))
        near = with_image_facets(near, vertices, cells, image)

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
