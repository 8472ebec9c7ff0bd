"""Films of void between two solids, where two files facet one surface in different ways."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.cut import CutMesh
from lsfem_dolfinx.geometry import Polyhedron
from lsfem_dolfinx.geometry.combined import parts_of

# A film is thinner than this share of its own width. That of a cell is at most the cell's.
THIN = 0.02
# Films are told once they cover this many faces of the mesh.
NOTABLE = 0.1
# The variance of the phase over a film's surface: 1/4 or more between two, and 0 in a slot in one.
TWO_SIDED = 0.1


def report_films(case: Case, mesh: CutMesh) -> list[str]:
    """A warning if solids that seem meant to be bonded are not. Collective."""
    is_solid = np.array([phase.material is not None for phase in case.phases])
    has_facets = any(isinstance(p, Polyhedron) for r in case.regions for p in parts_of(r))
    if not has_facets or is_solid.all() or is_solid.sum() < 2:
        return []
    sums = np.zeros((len(mesh.phase), 3))  # ∫ 1, phase and phase² over each void piece's surface
    for patches in mesh.interfaces:
        for own, other in (patches.pieces.T, patches.pieces.T[::-1]):
            area = patches.rule.integrate() * (
                ~is_solid[mesh.phase[own]] & is_solid[mesh.phase[other]]
            )
            np.add.at(sums, own, area[:, None] * mesh.phase[other, None] ** np.arange(3))
    owned = sums[: mesh.owned].flatten()
    mesh.halo.add_back(sums[mesh.owned :], owned)
    area, first, second = owned.reshape(-1, 3).T
    width = (area / 2) ** (1 / (mesh.dimension - 1))
    films = np.flatnonzero(
        (area * second - first**2 > TWO_SIDED * area**2) & (2 * mesh.volume < THIN * width * area)
    )
    faces = ((width[films] / mesh.size[films]) ** (mesh.dimension - 1)).sum()
    if mesh.comm.allreduce(faces) < NOTABLE:
        return []
    own = sorted(mesh.cells.centroid[films].tolist())[:1]
    place = min(point for found in mesh.comm.allgather(own) for point in found)
    covered, volume = mesh.comm.allreduce(
        np.array([area[films].sum() / 2, mesh.volume[films].sum()])
    )
    return [
        f"films of void, about {volume / covered:.1g} thick, part two solids over an area of "
        f"{covered:.3g}, as near ({', '.join(f'{c:.4g}' for c in place)}). To bond them, let the "
        "regions overlap, or take both from one STEP file"
    ]
