"""The interfaces as the result files show them, and the tractions and jumps there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.cut import interface_facets
from lsfem_dolfinx.elasticity import widened
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.results.peaks import ordered_pair
from lsfem_dolfinx.results.slivers import TOUCHING
from lsfem_dolfinx.results.state import State, by_piece
from lsfem_dolfinx.results.tensors import split_traction


@dataclass(frozen=True)
class Outline:
    """Segments or triangles, the same for every load case on one mesh."""

    facets: np.ndarray  # (F, d) into the points, which facets between the same pieces share
    points: np.ndarray  # (p, d)
    normals: np.ndarray  # (p, d), out of the first side
    pieces: np.ndarray  # (p, 2), in the order in which their phases are reported
    shifts: np.ndarray  # (p, 2, d), as in `Patches`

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
        d = mesh.dimension
        points, normals = points.reshape(-1, d), normals.reshape(-1, d)
        first, merged = distinct(np.hstack([points, normals, np.repeat(pieces, d, axis=0)]))
        sides = pieces[first // d], shifts[first // d]
        return cls(merged.reshape(-1, d), points[first], normals[first], *sides)

    def sample(self, state: State) -> dict[str, np.ndarray]:
        """The fields of the result files, a row for each point."""
        c, d = state.loading.case.components, state.mesh.dimension
        points, normals, pieces, shifts = self.points, self.normals, self.pieces, self.shifts
        solid = state.is_solid(pieces)
        u, stress = np.zeros((2, len(points), c)), np.zeros((len(points), c, c))
        for side in (1, 0):  # the first side's stress wins, unless it is a hole
            own, moved = np.flatnonzero(solid[:, side]), points + shifts[:, side]
            for batch, rows in by_piece(pieces[own, side]):
                u[side, own[rows]], _, stress[own[rows]] = state.values(batch, moved[own[rows]])
            if state.loading.macro_strain is not None:
                u[side] -= shifts[:, side] @ state.macro_gradient
        traction = np.einsum("nij,nj->ni", stress[..., :d], normals)
        normal, shear = split_traction(traction, normals)
        return {
            "traction": widened(traction, 3),
            "normal_traction": normal[:, None],
            "shear_traction": shear[:, None],
            "displacement_jump": widened((u[0] - u[1]) * solid.all(axis=1)[:, None], 3),
        }


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of one of each kind of row, and each row's kind. Faster than `np.unique`."""
    order = np.lexsort(rows.T)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    kind = np.empty(len(order), dtype=np.int64)
    kind[order] = np.cumsum(is_new) - 1
    return order[is_new], kind
