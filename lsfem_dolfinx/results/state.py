"""One solved load case on this rank's cells, to be evaluated anywhere in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from lsfem_dolfinx.cut import CutMesh, padded
from lsfem_dolfinx.elasticity import Grain, Loading, widened
from lsfem_dolfinx.fem import DISPLACEMENT, STRESS, Space
from lsfem_dolfinx.quadrature import CutCells, Rule
from lsfem_dolfinx.results.averages import GrainMeans
from lsfem_dolfinx.results.tensors import symmetric, von_mises
from lsfem_dolfinx.small_products import product

LocalFields = Mapping[str, tuple[Space, np.ndarray]]  # each field's space and local vector


@dataclass(frozen=True)
class State:
    """No call is collective."""

    mesh: CutMesh
    loading: Loading
    fields: LocalFields
    indicator: np.ndarray  # for each owned cell; the squares add up to the estimate's
    grains: Mapping[int, GrainMeans] = field(default_factory=dict)  # by phase, of all ranks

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
        return self.is_solid(np.arange(self.mesh.owned))

    @property
    def macro_gradient(self) -> np.ndarray:
        """(d, c): from a position to the macroscopic part of its displacement.

        In a generalized plane nothing may vary along z, so u_z takes all of the shears xz and yz.
        """
        macro, d = self.loading.macro_strain, self.mesh.dimension
        assert macro is not None
        return macro[:d] * np.where(np.arange(len(macro)) < d, 1.0, 2.0)

    def values(self, pieces: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """At points (k, q, d) of solid pieces (k,): u (k, q, c), then ∇u and τ (k, q, c, c)."""
        (k, q, d), c = points.shape, self.loading.case.components
        degree = max(space.element.degree for space, _ in self.fields.values())
        modes = self.mesh.cells[pieces].modes(points, degree)
        at_points = {}
        for name, (space, vector) in self.fields.items():
            own = space.features(vector, pieces)
            own = product(own.reshape(k, c * (d + 1), own.shape[3]), modes[:, : own.shape[3]])
            at_points[name] = own.transpose(0, 2, 1).reshape(k, q, c, d + 1)
        u, gradient = at_points[DISPLACEMENT][..., 0], widened(at_points[DISPLACEMENT][..., 1:], c)
        if (macro := self.loading.macro_strain) is not None:
            u = u + (points - self.mesh.background.bounds.mean(axis=0)) @ self.macro_gradient
            gradient = gradient + macro
        stress = widened(at_points[STRESS][..., :d], c)
        for phase, own, grain in self._by_phase(pieces, q) if c > d else ():
            rows, at = stress[own, ..., :d].reshape(-1, c, d), points[own].reshape(-1, d)
            stress[own] = self.loading.stress(phase, rows, at, grain).reshape(-1, q, c, c)
        return u, gradient, stress

    def sample(self, pieces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        """The fields of the result files, with three components, at points (k, q, d)."""
        (k, q, d), c = points.shape, self.loading.case.components
        u, gradient, plane_stress = self.values(pieces, points)
        stress, strain = np.zeros((2, k, q, 3, 3))
        for phase, own, grain in self._by_phase(pieces, q):
            temperature = self.loading.temperature(points[own].reshape(-1, d))
            whole = (
                self.loading.laws[phase]
                .of_grain(grain)
                .out_of_plane(symmetric(plane_stress[own]).reshape(-1, c, c), temperature)
            )
            stress[own], strain[own] = (tensors.reshape(-1, q, 3, 3) for tensors in whole)
        strain[..., :c, :c] = symmetric(gradient)
        return {
            "displacement": widened(u, 3),
            "stress": stress,
            "strain": strain,
            "von_mises": von_mises(stress.reshape(-1, 3, 3)).reshape(k, q),
        }

    def is_solid(self, pieces: np.ndarray) -> np.ndarray:
        """Whether each of these pieces is no hole."""
        return np.isin(self.mesh.phase[pieces], list(self.fields[STRESS][0].phases))

    def _by_phase(self, pieces: np.ndarray, points: int) -> Iterator[tuple[int, np.ndarray, Grain]]:
        """Each phase, which of the pieces it has, and the grain of each of their points."""
        for phase in np.unique(self.mesh.phase[pieces]).tolist():
            own = self.mesh.phase[pieces] == phase
            grain = self.mesh.grain[pieces[own]]
            yield phase, own, np.repeat(grain, points) if grain.any() else 0


def by_piece(pieces: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For points with a piece each: batches of pieces (k,), and the rows (k, q) of their points.

    A piece with fewer than q points repeats its last.
    """
    order, counts = np.argsort(pieces, kind="stable"), np.bincount(pieces)
    rule = Rule(np.concatenate([[0], np.cumsum(counts)]), np.empty(0), np.ones(len(pieces)))
    for batch, index, _ in padded(rule, np.arange(len(counts))):
        yield batch, order[index]
