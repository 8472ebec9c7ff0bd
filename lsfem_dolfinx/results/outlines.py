"""The interfaces as the result files show them, and the tractions and jumps there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.cut.outlines import interface_facets
from lsfem_dolfinx.elasticity.laws import widened
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.results.peaks import ordered_pair
from lsfem_dolfinx.results.slivers import TOUCHING
from lsfem_dolfinx.results.state import State, by_piece
from lsfem_dolfinx.results.tensors import split_traction


@dataclass(frozen=True)
class Outline:
    """Segments or triangles, the same for every load case on one mesh."""

    points: np.ndarray  # (F, d, d)
    normals: np.ndarray  # (F, d, d), out of the first side
    pieces: np.ndarray  # (F, 2), in the order in which their phases are reported
    shifts: np.ndarray  # (F, 2, d), as in `Patches`

    @classmethod
    def of(cls, state: State, resolution: int) -> Outline:
        case, mesh = state.loading.case, state.mesh
        parts = interface_facets(mesh, case.regions, resolution)
        # A facet of no area cannot be seen, but its normal would set the range of the colours.
        shown = measures(parts[0]) > TOUCHING * mesh.size[parts[2][:, 0]] ** (mesh.dimension - 1)
        points, normals, pieces, shifts = (part[shown] for part in parts)
        phases = range(len(case.phases))
        is_turned = np.array([[ordered_pair(case, i, j)[0] != i for j in phases] for i in phases])
        turned = is_turned[tuple(mesh.phase[pieces].T)]
        pieces[turned], shifts[turned] = pieces[turned, ::-1], shifts[turned, ::-1]
        normals[turned] *= -1
        return cls(points, normals, pieces, shifts)

    def sample(self, state: State) -> dict[str, np.ndarray]:
        """The fields of the result files, a row for each corner of each facet."""
        c, d = state.loading.case.components, state.mesh.dimension
        points, pieces = self.points.reshape(-1, d), np.repeat(self.pieces, d, axis=0)
        solid, shifts = state.is_solid(pieces), np.repeat(self.shifts, d, axis=0)
        u, stress = np.zeros((2, len(points), c)), np.zeros((len(points), c, c))
        for side in (1, 0):  # the first side's stress wins, unless it is a hole
            own, moved = np.flatnonzero(solid[:, side]), points + shifts[:, side]
            for batch, rows in by_piece(pieces[own, side]):
                u[side, own[rows]], _, stress[own[rows]] = state.values(batch, moved[own[rows]])
            if state.loading.macro_strain is not None:
                u[side] -= shifts[:, side] @ state.macro_gradient
        normals = self.normals.reshape(-1, d)
        traction = np.einsum("nij,nj->ni", stress[..., :d], normals)
        normal, shear = split_traction(traction, normals)
        return {
            "traction": widened(traction, 3),
            "normal_traction": normal[:, None],
            "shear_traction": shear[:, None],
            "displacement_jump": widened((u[0] - u[1]) * solid.all(axis=1)[:, None], 3),
        }
