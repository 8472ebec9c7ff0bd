"""The geometry with its supports and loads, as each rank passes it to the picture of `check`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lsfem_dolfinx.case import Case, Field
from lsfem_dolfinx.cut import ON_FACE, CutMesh, face_normals, face_vertices, interface_facets
from lsfem_dolfinx.elasticity import NO_ENTRY, Boundaries, is_load, is_support, widened
from lsfem_dolfinx.output.pictures.scene import View
from lsfem_dolfinx.quadrature import Tessellation
from lsfem_dolfinx.quadrature.base.arrays import members
from lsfem_dolfinx.quadrature.base.simplices import edge_first, edge_lengths
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.subdivision.nearby import nearby

# Facets are halved down to these shares of the domain: near a `within`, and where marks change.
_NEAR, _FINEST = 1 / 50, 1 / 500
_MOST_FACETS = 200_000


def marks(
    view: View, case: Case, mesh: CutMesh, boundaries: Boundaries, resolution: int
) -> dict[str, np.ndarray]:
    """This rank's arrays, with points in the unit box.

    The solid's surface is `skin`, with its `skin_labels` (phase and grain), `entry`, outward
    `normals` and `loads`; `is_outer` flags the outer boundary. `bonds` and `bond_phase` are the
    interfaces between solids. In 2D, `triangles` with their `labels` fill the solid.
    """
    entries, d = boundaries.entries, mesh.dimension
    is_solid = entries.of_phase[mesh.phase] == NO_ENTRY
    drawn = mesh.cut.tessellate(resolution)
    facets, normals, pieces, _ = interface_facets(mesh, case.regions, resolution)
    is_bond, is_hole = is_solid[pieces].all(axis=1), is_solid[pieces].sum(axis=1) == 1
    is_first = is_solid[pieces[is_hole, :1]]
    sides, patch = _outer_facets(mesh, drawn)
    cell, face = mesh.boundary.cell[patch], mesh.boundary.face[patch]
    piece = np.r_[pieces[is_hole][np.hstack([is_first, ~is_first])], mesh.boundary.pieces[patch, 0]]
    outward = normals[is_hole].mean(axis=1) * np.where(is_first, 1, -1)
    outward = np.concatenate([outward, face_normals(mesh.background.vertices[cell], face)])
    beneath = np.r_[entries.beneath(mesh.phase[pieces[is_hole]]), entries.of_face[cell, face]]
    skin, solid = np.concatenate([facets[is_hole], sides]), np.flatnonzero(is_solid[piece])

    def marked(rows: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _marked(boundaries, beneath[rows], points, outward[rows])

    regions = Surfaces([c.within for c in entries.conditions if c.within is not None], d)
    skin, rows = _refined(skin[solid], solid, lambda *at: marked(*at)[0], regions, view.size)
    entry, loads = marked(rows, skin.mean(axis=1))
    labels = np.column_stack([mesh.phase, mesh.grain])
    # In a matrix that is drawn clear, a hole is an inclusion like any other.
    seen = piece.copy()
    if d == 3 and case.phases[0].material is not None and not case.phases[0].grains:
        seen[: is_hole.sum()] = pieces[is_hole][np.hstack([~is_first, is_first])]
    whole = np.flatnonzero((is_solid & mesh.full)[: mesh.owned] & (d == 2))
    trimmed = is_solid[drawn.piece] & (d == 2)
    cells = mesh.background.vertices[mesh.cut.piece_cell[whole]]
    return {
        "skin": view.scaled(skin),
        "skin_labels": labels[seen[rows]],
        "is_outer": rows >= is_hole.sum(),
        "entry": entry,
        "normals": widened(outward[rows], 3),
        "loads": loads,
        "bonds": view.scaled(facets[is_bond]),
        "bond_phase": mesh.phase[pieces[is_bond]].max(axis=1),
        "triangles": view.scaled(np.concatenate([cells, drawn.simplices[trimmed]])),
        "labels": labels[np.r_[whole, drawn.piece[trimmed]]],
    }


def _outer_facets(mesh: CutMesh, drawn: Tessellation) -> tuple[np.ndarray, np.ndarray]:
    """Facets (F, d, d) of the outer boundary, and the patch of each."""
    outer, d = mesh.boundary, mesh.dimension
    vertices, piece = mesh.background.vertices[outer.cell], outer.pieces[:, 0]
    faces, normals = face_vertices(vertices, outer.face), face_normals(vertices, outer.face)
    order = np.argsort(drawn.piece, kind="stable")
    patch, at = members(drawn.piece[order], piece)
    simplices = drawn.simplices[order[at]]
    heights = np.einsum("tvi,ti->tv", simplices - faces[patch, :1], normals[patch])
    touching = np.abs(heights) < ON_FACE * mesh.size[piece[patch], None]
    kept, whole = touching.sum(axis=1) == d, np.flatnonzero(mesh.full[piece])
    parts = simplices[kept][touching[kept]].reshape(-1, d, d)
    return np.concatenate([faces[whole], parts]), np.r_[whole, patch[kept]]


def _marked(
    boundaries: Boundaries, beneath: np.ndarray, points: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The entry that holds or loads each point, or NO_ENTRY; and the traction (n, 3) there."""
    entry, loads = boundaries.entries.at(beneath, points, normals), np.zeros((len(points), 3))
    for label in np.unique(entry).tolist():
        condition, own = boundaries.kinds[label][0].condition, np.flatnonzero(entry == label)
        at = points[own], normals[own]
        if isinstance(condition.traction, Field):
            loads[own] += widened(np.nan_to_num(condition.traction.unchecked(*at)), 3)
        if condition.pressure is not None:
            loads[own] -= np.nan_to_num(condition.pressure.unchecked(*at))[:, None] * widened(
                at[1], 3
            )
        if boundaries.entries.names[label] is None:
            entry[own] = NO_ENTRY
        elif is_load(condition) and not is_support(condition):
            entry[own[~loads[own].any(axis=1)]] = NO_ENTRY
    return entry, loads


def _refined(
    facets: np.ndarray,
    rows: np.ndarray,
    mark: Callable[[np.ndarray, np.ndarray], np.ndarray],
    regions: Surfaces,
    size: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The facets (F, d, d) with their `rows`, halved where the mark changes within them."""
    d, done = facets.shape[2], []
    while len(facets) and len(facets) < _MOST_FACETS:
        lengths = edge_lengths(facets)
        longest, inner = lengths.max(axis=1), 0.97 * facets + 0.03 * facets.mean(1, keepdims=True)
        found = mark(np.repeat(rows, d), inner.reshape(-1, d)).reshape(-1, d)
        split = (np.ptp(found, axis=1) > 0) & (longest > _FINEST * size)
        if regions.regions and len(large := np.flatnonzero(longest > _NEAR * size)):
            split[large] |= np.add(*nearby(facets[large], regions).counts(len(large))) > 0
        done.append((facets[~split], rows[~split]))
        order = edge_first(d - 1)[lengths[split].argmax(axis=1)]
        halves = np.stack([np.take_along_axis(facets[split], order[:, :, None], axis=1)] * 2)
        halves[0, :, 0] = halves[1, :, 1] = halves[0, :, :2].mean(axis=1)
        facets, rows = halves.reshape(-1, d, d), np.tile(rows[split], 2)
    facets, rows = (np.concatenate(column) for column in zip(*done, (facets, rows), strict=True))
    return facets, rows
