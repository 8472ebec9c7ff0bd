"""Pieces and patches as straight simplices, for pictures."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, Rows, norm
from lsfem_dolfinx.quadrature.base.simplices import diameters, measures, sides
from lsfem_dolfinx.quadrature.drawing.marching import Marched, march
from lsfem_dolfinx.quadrature.heights.pieces import Pieces


@dataclass(frozen=True)
class Tessellation(Rows):
    """Straight simplices whose vertices on an interface lie on the true surface.

    Attributes:
        simplices: (T, d + 1, d), in either orientation, that fill the pieces which are not full.
        piece: (T,).
        facets: (F, d, d) that cover the patches.
        patch: (F,).
        facet_normals: (F, d, d) the true unit normals at the facets' vertices.
    """

    simplices: Floats
    piece: Ints
    facets: Floats
    patch: Ints
    facet_normals: Floats


@dataclass(frozen=True)
class _Facets(Rows):
    """Facets (F, d, d) between `atoms` (F, 2), with `normals` (F, d, d) out of the first."""

    vertices: Floats
    atoms: Ints
    normals: Floats


def tessellate_batch(pieces: Pieces, resolution: int) -> Tessellation:
    """A batch's tessellation, with about `resolution` segments along a cell's edge."""
    partition = pieces.atoms.partition
    shown = ~pieces.full[pieces.atom_piece[pieces.atoms.first[partition.simplex_leaf]]]
    leaf, vertices = partition.simplex_leaf[shown], partition.simplices[shown]
    parts = _parts(pieces, vertices, leaf, resolution)
    solid = march(vertices, parts, partition.table[leaf], partition.functions)
    leaf = leaf[solid.item]
    atom = pieces.atoms.on_sides(leaf, solid.values.sum(axis=1))
    curved = [_curved_facets(pieces, solid, leaf, atom, s) for s in range(solid.values.shape[2])]
    facets = _Facets.join([_flat_facets(pieces, resolution), *curved])

    count, (a, b) = len(pieces.phase), pieces.atom_piece[facets.atoms.T]
    swap = pieces.phase[a] < pieces.phase[b]
    key, keys = np.where(swap, b * count + a, a * count + b), pieces.patches @ [count, 1]
    keep = np.isin(key, keys) & (measures(facets.vertices) > 0)
    normals = facets.normals * np.where(swap, -1, 1)[:, None, None]
    filled = measures(solid.vertices) > 0
    return Tessellation(
        solid.vertices[filled],
        pieces.atom_piece[atom[filled]],
        facets.vertices[keep],
        np.searchsorted(keys, key[keep]),
        normals[keep],
    )


def _parts(pieces: Pieces, vertices: Floats, leaf: Ints, resolution: int) -> Ints:
    partition = pieces.atoms.partition
    share = diameters(vertices) / partition.size[partition.cell[leaf]]
    return np.maximum(np.rint(resolution * share), 1).astype(np.int64)


def _curved_facets(pieces: Pieces, solid: Marched, leaf: Ints, atom: Ints, slot: int) -> _Facets:
    """The sides that lie on one surface, taken from the simplices inside it."""
    partition, d = pieces.atoms.partition, solid.vertices.shape[2]
    own = solid.values[:, :, slot]
    at = np.flatnonzero((np.count_nonzero(own, axis=1) == 1) & (own.sum(axis=1) < 0))
    corners = sides(d)[own[at].argmin(axis=1)]
    lies_on = ~solid.values[at[:, None], corners].any(axis=1)
    once = lies_on.argmax(axis=1) == slot
    at, corners, lies_on = at[once], corners[once], lies_on[once]
    beyond = pieces.atoms.on_sides(
        leaf[at], solid.values[at].sum(axis=1) * np.where(lies_on, -1, 1)
    )
    vertices, each = solid.vertices[at[:, None], corners], np.repeat(leaf[at], d)
    gradients = partition.functions.surfaces.gradients(
        partition.functions.surface[partition.table[each, slot]],
        vertices.reshape(-1, d),
        partition.size[partition.cell[each]],
    )
    normals = gradients / np.maximum(norm(gradients), np.finfo(float).tiny)[:, None]
    return _Facets(vertices, np.column_stack([atom[at], beyond]), normals.reshape(-1, d, d))


def _flat_facets(pieces: Pieces, resolution: int) -> _Facets:
    partition = pieces.atoms.partition
    vertices, portal = partition.portal_simplices(pieces.interface_portals)
    leaves = partition.portal_leaves[portal]
    table = np.hstack(list(partition.table[leaves.T]))
    parts = _parts(pieces, vertices, leaves[:, 0], resolution)
    flat = march(vertices, parts, table, partition.functions)
    halves = np.split(flat.values.sum(axis=1), [partition.table.shape[1]], axis=1)
    atoms = [pieces.atoms.on_sides(leaves[flat.item, i], halves[i]) for i in (0, 1)]
    normals = partition.portal_normals(portal[flat.item])
    normals = np.repeat(normals[:, None], vertices.shape[2], axis=1)
    return _Facets(flat.vertices, np.column_stack(atoms), normals)
