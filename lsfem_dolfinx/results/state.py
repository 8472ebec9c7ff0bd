"""One solved load case on this rank's cells, to be evaluated anywhere in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.cut.outlines import interface_facets
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.fem.kernels import DISPLACEMENT, STRESS
from lsfem_dolfinx.quadrature import CutCells
from lsfem_dolfinx.results.averages import ordered_pair
from lsfem_dolfinx.results.samples import LocalFields, split_traction, symmetric, von_mises


@dataclass(frozen=True)
class State:
    """No call is collective."""

    mesh: CutMesh
    loading: Loading
    fields: LocalFields
    indicator: np.ndarray  # for each owned cell; the squares add up to the estimate's

    @property
    def degree(self) -> int:
        """Of the displacement."""
        return self.fields[DISPLACEMENT][0].element.degree

    @property
    def vertices(self) -> np.ndarray:
        return self.mesh.background.vertices

    @property
    def cut(self) -> CutCells:
        return self.mesh.cut

    @property
    def solid(self) -> np.ndarray:
        """Whether each owned piece is no hole."""
        return self._is_solid(np.arange(self.mesh.owned))

    def values(self, pieces: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """At points (k, q, d) of solid pieces (k,): u (k, q, d), then ∇u and τ (k, q, d, d)."""
        d, degree = self.mesh.dimension, max(s.element.degree for s, _ in self.fields.values())
        modes = self.mesh.cells[pieces].modes(points, degree)
        at_points = {}
        for name, (space, vector) in self.fields.items():
            own = space.features(vector, pieces)
            own = own.reshape(len(pieces), d * (d + 1), own.shape[3]) @ modes[:, : own.shape[3]]
            at_points[name] = own.transpose(0, 2, 1).reshape(*points.shape, d + 1)
        u, gradient = at_points[DISPLACEMENT][..., 0], at_points[DISPLACEMENT][..., 1:]
        if (macro := self.loading.macro_strain) is not None:
            u = u + (points - self.mesh.background.bounds.mean(axis=0)) @ macro
            gradient = gradient + macro
        return u, gradient, at_points[STRESS][..., :d]

    def sample(self, pieces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        """The fields of the result files, with three components, at points (k, q, d)."""
        k, q, d = points.shape
        u, gradient, plane_stress = self.values(pieces, points)
        stress, strain = np.zeros((2, k, q, 3, 3))
        for phase in np.unique(self.mesh.phase[pieces]).tolist():
            own = self.mesh.phase[pieces] == phase
            temperature = self.loading.temperature(points[own].reshape(-1, d))
            whole = self.loading.material(phase).out_of_plane(
                symmetric(plane_stress[own]).reshape(-1, d, d), temperature
            )
            stress[own], strain[own] = (tensors.reshape(-1, q, 3, 3) for tensors in whole)
        strain[..., :d, :d] = symmetric(gradient)
        return {
            "displacement": _in_space(u),
            "stress": stress,
            "strain": strain,
            "von_mises": von_mises(stress.reshape(-1, 3, 3)).reshape(k, q),
        }

    def sample_interfaces(self, resolution: int) -> dict[str, np.ndarray]:
        """Segments or triangles `points` (F, d, d) of the interfaces, and the fields there."""
        case, mesh, d = self.loading.case, self.mesh, self.mesh.dimension
        points, normals, pieces, shifts = interface_facets(mesh, case.regions, resolution)
        count = len(case.phases)
        is_turned = [[ordered_pair(case, i, j)[0] != i for j in range(count)] for i in range(count)]
        turned = np.array(is_turned)[tuple(mesh.phase[pieces].T)]
        pieces[turned], shifts[turned] = pieces[turned, ::-1], shifts[turned, ::-1]
        normals[turned] *= -1
        solid = self._is_solid(pieces)
        u, stress = np.zeros((2, *points.shape)), np.zeros((*points.shape, d))
        for side in (1, 0):  # the first side's stress wins, unless it is a hole
            own = solid[:, side]
            shift = shifts[own, side, None]
            u[side, own], _, stress[own] = self.values(pieces[own, side], points[own] + shift)
            if self.loading.macro_strain is not None:
                u[side, own] -= shift @ self.loading.macro_strain
        traction, normal, shear = split_traction(stress.reshape(-1, d, d), normals.reshape(-1, d))
        return {
            "points": points,
            "traction": _in_space(traction.reshape(points.shape)),
            "normal_traction": normal.reshape(-1, d),
            "shear_traction": shear.reshape(-1, d),
            "displacement_jump": _in_space((u[0] - u[1]) * solid.all(axis=1)[:, None, None]),
            "phases": mesh.phase[pieces],
        }

    def _is_solid(self, pieces: np.ndarray) -> np.ndarray:
        return np.isin(self.mesh.phase[pieces], list(self.fields[STRESS][0].phases))


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0), (0, 0), (0, 3 - vectors.shape[2])])
