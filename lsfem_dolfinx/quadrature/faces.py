"""Rules on faces that respect the surfaces crossing them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lsfem_dolfinx.geometry.region import Facets, Region, Voxels
from lsfem_dolfinx.quadrature.base.arrays import (
    Bools,
    Floats,
    Ints,
    batches,
    members,
    offsets_from,
    padded,
)
from lsfem_dolfinx.quadrature.base.gauss import check_order
from lsfem_dolfinx.quadrature.base.give_ups import give_up
from lsfem_dolfinx.quadrature.base.rule import Rule, join_points
from lsfem_dolfinx.quadrature.base.simplices import (
    FACE_SHARE,
    checked,
    diameters,
    finest,
    flat_tolerance,
    measures,
)
from lsfem_dolfinx.quadrature.base.surfaces import SurfaceFunctions, Surfaces
from lsfem_dolfinx.quadrature.flat.clipping import clip
from lsfem_dolfinx.quadrature.flat.facets import parts_on_faces, vertex_heights
from lsfem_dolfinx.quadrature.heights.columns import BUDGET, segments_of
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby, nearby
from lsfem_dolfinx.quadrature.subdivision.splitting import Problem
from lsfem_dolfinx.quadrature.trees.forest import grown
from lsfem_dolfinx.quadrature.trees.graded import Tiles, graded_rule
from lsfem_dolfinx.quadrature.trees.selection import has_many_facets, images_near

# Faces and pairs of a face and a surface in one batch: bounds memory.
_BATCH = 20_000
# A face under an image counts as one such pair for each pixel along it.
# A face is given up on if subdivision stopped early on more than this share of it.
_UNRESOLVED_SHARE = 1e-6
_UNRESOLVED = (
    "the geometry is not resolved on {count} faces of the mesh, one near {place}: a load or a "
    "contact there may be lost or integrated inexactly; use a finer mesh"
)


def cut_faces(
    vertices: ArrayLike, regions: Sequence[Region], order: int, shifts: ArrayLike | None = None
) -> Rule:
    """A rule on each segment in 2D or triangle in 3D, (n, d, d), split where surfaces cross it.

    Surfaces that lie in a face are ignored. With `shifts` (n, d), the rule also respects the
    surfaces that cross the face moved by its shift.
    """
    check_order(order)
    vertices = checked(vertices, 1)
    n, d = len(vertices), vertices.shape[2]
    moves = np.zeros((1, n, d))
    if shifts is not None:
        moves = np.stack([moves[0], np.broadcast_to(np.asarray(shifts, dtype=float), (n, d))])
    copies = vertices + moves[:, :, None]
    surfaces = Surfaces(regions, d)
    near = nearby(copies.reshape(-1, d, d), surfaces)
    imaged = np.array([images_near(copy, surfaces) for copy in copies])
    for index, image in enumerate(surfaces.images):
        imaged[1:, index] &= ~image.repeats_after(moves[1:])
    costs = 1 + np.add(*near.counts(len(moves) * n)).reshape(len(moves), n).sum(axis=0)
    for image, is_near in zip(surfaces.images, imaged.any(axis=0), strict=True):
        costs = costs + is_near * diameters(vertices) / image.pixel
    rules = [_batch(copies, moves, faces, near, imaged, order) for faces in batches(costs, _BATCH)]
    return join_points(np.concatenate([np.diff(rule.offsets) for rule in rules]), rules)


def _pairs(owner: Ints, faces: Ints, moves: Floats) -> tuple[Ints, Ints, Floats]:
    """For the pairs of any copy of the faces with a surface: face, pair, and the copy's shift."""
    count, n, d = moves.shape
    copy, pair = members(owner, (faces[:, None] + n * np.arange(count)).ravel())
    return copy // count, pair, moves.reshape(-1, d)[owner[pair]]


def _flat_parts(copies: Floats, moves: Floats, faces: Ints, near: Nearby) -> tuple[Floats, Ints]:
    """Simplices that tile the faces and that no facet crosses, and the face of each."""
    vertices, n = copies[0, faces], len(faces)
    face, pair, shift = _pairs(near.flat_item, faces, moves)
    facets = near.functions.surfaces.facets.take(near.flat[pair], -shift)
    tolerance = np.array([flat_tolerance(copy[faces]) for copy in copies]).max(axis=0)
    distance = np.abs(vertex_heights(vertices[face], facets)).max(axis=1)
    leaving = np.flatnonzero(distance > FACE_SHARE * tolerance[face])
    if has_many_facets(near):
        return _by_trees(vertices, face[leaving], facets.take(leaving), None, None)
    parts = parts_on_faces(vertices, face[leaving], facets.take(leaving), tolerance)
    bodies = clip(vertices, np.arange(n), n, parts, np.zeros(n))
    whole = bodies.source[bodies.node < n]
    tiles, polygon = bodies.outline.simplices()
    return np.concatenate([vertices[whole], tiles]), np.r_[
        whole, bodies.source[bodies.outline.tag[polygon]]
    ]


def _by_trees(
    vertices: Floats,
    item: Ints | None,
    facets: Facets | None,
    image: Voxels | None,
    shifts: Floats | None,
) -> tuple[Floats, Ints]:
    """Simplices that tile the leaves that `grown` makes, and the simplex that each came from."""
    found, least = [(vertices[:0], np.zeros(0, dtype=np.int64))], finest(vertices)
    for some in grown(vertices, item, facets, image, shifts):
        tiling = some.forest.tiling()
        tiles, owner = tiling.solids, some.items[some.owner[tiling.leaf]]
        # The two cells might not agree on which side of a surface a point of a thinner one is.
        wide = tiles.measure > least[owner] * tiles.diameter ** (vertices.shape[2] - 2)
        found.append((tiles.vertices[wide], owner[wide]))
        give_up(_UNRESOLVED, some.forest.vertices[some.failed].mean(axis=1))
    tiled, owner = map(np.concatenate, zip(*found, strict=True))
    return tiled, owner


def _batch(
    copies: Floats, moves: Floats, faces: Ints, near: Nearby, imaged: Bools, order: int
) -> Rule:
    """`imaged` (copies, images, n) tells where each image matters."""
    simplices, owner = _flat_parts(copies, moves, faces, near)
    imaged, vertices = imaged[:, :, faces], copies[0, faces]
    for copy, image in np.argwhere(imaged.any(axis=2)):
        shifts = np.where(imaged[copy, image, :, None], moves[copy, faces], np.nan)[owner]
        simplices, source = _by_trees(
            simplices, None, None, near.functions.surfaces.images[image], shifts
        )
        owner = owner[source]
    areas = measures(simplices)
    face, pair, shift = _pairs(near.curved_item, faces, moves)
    surface, tolerance = near.functions.surface[pair], FACE_SHARE * near.functions.tolerance[pair]
    functions = SurfaceFunctions(near.functions.surfaces, surface, tolerance, shift)
    table = padded(face, np.arange(len(face)), len(faces))[owner]
    curved = (table >= 0).any(axis=1)
    found, doubtful = [], np.zeros(len(faces))
    plain, is_image = ~curved, imaged.any(axis=(0, 1))
    if is_image.any() or has_many_facets(near):
        given = np.where(plain, owner, -1), diameters(vertices), is_image, 2 * order - 1
        rule, plain = graded_rule(Tiles.of(simplices), *given)[0], np.zeros_like(plain)
        found.append((rule.items, rule.points, rule.weights))
    # Even orders have no point in the middle, where symmetry puts tangents.
    for group, count in (plain, order), (curved, order + order % 2):
        rows = np.flatnonzero(group & (areas > 0))
        budget = np.full(len(rows), BUDGET[simplices.shape[1] - 1])
        problem = Problem(simplices[rows], table[rows], functions, budget, functions.screen)
        segments, inaccurate = segments_of(problem, count)
        doubtful += np.bincount(owner[rows], inaccurate * areas[rows], len(faces))
        segments = segments.take(segments.extended)
        points, shares = segments.points(count)
        item = np.repeat(rows[segments.item], count)
        found.append((owner[item], points, shares * areas[item]))
    give_up(_UNRESOLVED, vertices[doubtful > _UNRESOLVED_SHARE * measures(vertices)].mean(axis=1))
    face, points, weights = (np.concatenate(column) for column in zip(*found, strict=True))
    by_face = np.argsort(face, kind="stable")
    offsets = offsets_from(np.bincount(face, minlength=len(faces)))
    return Rule(offsets, points.take(by_face, axis=0), weights[by_face])
