"""The interfaces as small segments or triangles, for drawing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lsfem_dolfinx.cut.faces import face_vertices
from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.geometry import Region
from lsfem_dolfinx.quadrature import cut_simplices
from lsfem_dolfinx.quadrature.drawing.marching import lattice

# A vertex is on a face if it is this near, relative to the cell.
ON_FACE = 1e-7


def interface_facets(
    mesh: CutMesh, regions: Sequence[Region], resolution: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Facets (F, d, d), normals at their vertices, and their pieces (F, 2) and shifts (F, 2, d)."""
    inside, on_faces = mesh.interfaces
    drawn = mesh.cut.tessellate(resolution)
    facets, patch = _on_faces(mesh, regions, resolution)
    assert on_faces.rule.normals is not None
    normals = on_faces.rule.normals[on_faces.rule.offsets[patch], None]
    return (
        np.concatenate([drawn.facets, facets]),
        np.concatenate([drawn.facet_normals, np.broadcast_to(normals, facets.shape)]),
        np.concatenate([inside.pieces[drawn.patch], on_faces.pieces[patch]]),
        np.concatenate([inside.shifts[drawn.patch], on_faces.shifts[patch]]),
    )


def _on_faces(
    mesh: CutMesh, regions: Sequence[Region], resolution: int
) -> tuple[np.ndarray, np.ndarray]:
    """Facets of the interfaces along faces, and the patch of each."""
    patches, d = mesh.interfaces[1], mesh.dimension
    whole = mesh.full[patches.pieces].all(axis=1)
    faces = face_vertices(mesh.background.vertices[patches.cell], patches.face)
    weights = lattice(d - 1, resolution)
    facets = [(weights @ faces[whole, None]).reshape(-1, d, d)]
    patch = [np.repeat(np.flatnonzero(whole), len(weights))]
    if not whole.all():
        # Part of a face: draw the side that is cut, and keep what it shows on the face.
        part = np.flatnonzero(~whole)
        side = mesh.full[patches.pieces[part, 0]].astype(int)
        piece, shift = patches.pieces[part, side], patches.shifts[part, side]
        cut = cut_simplices(mesh.cells[piece].points(np.eye(d + 1, d, -1)), regions, 2)
        drawn = cut.tessellate(resolution)
        item = cut.piece_cell[drawn.piece]
        simplices = drawn.simplices - shift[item, None]
        assert patches.rule.normals is not None
        normal = patches.rule.normals[patches.rule.offsets[part[item]]]
        height = np.abs(np.einsum("tvi,ti->tv", simplices - faces[part[item], :1], normal))
        touching = height < ON_FACE * mesh.size[piece[item], None]
        kept = (touching.sum(axis=1) == d) & (
            cut.piece_phase[drawn.piece] == mesh.phase[piece[item]]
        )
        kept &= cut.piece_grain[drawn.piece] == mesh.grain[piece[item]]
        facets.append(simplices[kept][touching[kept]].reshape(-1, d, d))
        patch.append(part[item[kept]])
    return np.concatenate(facets), np.concatenate(patch)
