"""Each phase's material, as arrays over its grains. A phase without grains has one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsfem_dolfinx.case import Case, Material, Phase

Grain = np.ndarray | int  # one for each point, or for all


@dataclass(frozen=True, eq=False)
class Law:
    """Tensors have c × c entries, for c components of the displacement.

    In a generalized plane σ_zz is no unknown: it is whatever makes the strain zz vanish. What is
    left is `compliance`, and the eigenstrain `in_section`.
    """

    material: Material  # the phase's, as it is before the grains turn it
    compliance: np.ndarray  # (grains, c, c, c, c)
    expansion: np.ndarray  # (grains, c, c)
    axial: np.ndarray | None  # (grains, 3, 3): in a generalized plane, the strain of a unit σ_zz
    lateral_by_stress: np.ndarray  # as in `Material`, by grain
    lateral_by_temperature: np.ndarray

    @classmethod
    def of(cls, phase: Phase, is_generalized: bool) -> Law:
        assert phase.material is not None
        materials = (phase.material,) if phase.grains is None else phase.grains.materials
        compliance, expansion, *lateral = (
            np.array([getattr(material, name) for material in materials])
            for name in ("compliance", "expansion", "lateral_by_stress", "lateral_by_temperature")
        )
        axial = compliance[..., 2, 2] if is_generalized else None
        if axial is not None:
            coupling = np.einsum("gij,gkl,g->gijkl", axial, axial, 1 / axial[:, 2, 2])
            compliance = compliance - coupling
            compliance[:, 2, 2] = compliance[..., 2, 2] = 0.0
        return cls(phase.material, compliance, expansion, axial, *lateral)

    @cached_property
    def shear(self) -> float:
        """μ, representative of all grains; in a generalized plane, of the section's four shears."""
        if self.axial is None:
            return self.material.shear
        a = self.compliance.mean(axis=0)
        shears = 2 * (a[0, 1, 0, 1] + a[0, 2, 0, 2] + a[1, 2, 1, 2])
        return float(2 / (shears + (a[0, 0, 0, 0] + a[1, 1, 1, 1]) / 2 - a[0, 0, 1, 1]))

    @property
    def compressibility(self) -> float:
        """The dilatation under a unit mean stress, in the softest grain."""
        return float(np.einsum("giijj->g", self.compliance).max())

    def in_section(self, eigenstrain: np.ndarray, grain: Grain) -> np.ndarray:
        """Eigenstrains (n, c, c), plus the strain of the σ_zz that they cause."""
        if self.axial is None:
            return eigenstrain
        axial = self.axial[grain]
        return eigenstrain - axial / axial[..., 2:, 2:] * eigenstrain[:, 2:, 2:]

    def axial_stress(
        self, stress: np.ndarray, eigenstrain: np.ndarray | None, grain: Grain
    ) -> np.ndarray:
        """σ_zz (n,) in a generalized plane, from stresses (n, 3, 3) that lack it."""
        assert self.axial is not None
        axial = self.axial[grain]
        strain = np.einsum("...ij,...ij->...", axial, stress)
        return -(strain + (0.0 if eigenstrain is None else eigenstrain[:, 2, 2])) / axial[..., 2, 2]

    def of_grain(self, grain: Grain) -> Material:
        """The material, with the laws out of the plane of one grain or of one for each point."""
        by_stress, by_temperature = self.lateral_by_stress, self.lateral_by_temperature
        return replace(
            self.material,
            lateral_by_stress=by_stress[grain],
            lateral_by_temperature=by_temperature[grain],
        )

    @cached_property
    def whole(self) -> np.ndarray:
        """(grains, 3, 3, c, d): from the solved rows to the whole stress, eigenstrains aside."""
        grains, c = self.compliance.shape[:2]
        d = c if self.axial is None else 2
        whole = np.tile(np.eye(9).reshape(3, 3, 3, 3)[..., :c, :d], (grains, 1, 1, 1, 1))
        if self.axial is not None:
            whole[:, :2, 2] = whole[:, 2, :2]
            axial = self.axial / self.axial[:, 2:, 2:]
            whole[:, 2, 2] = -np.einsum("gij,gijkl->gkl", axial, whole)
        return whole + self.lateral_by_stress[:, 0] if c == 2 else whole


def laws_of(case: Case) -> dict[int, Law]:
    """By solid phase."""
    is_generalized = case.components > case.dimension
    phases = enumerate(case.phases)
    return {i: Law.of(phase, is_generalized) for i, phase in phases if phase.material is not None}


def widened(array: np.ndarray, components: int) -> np.ndarray:
    """With zeros for the components that the last axis lacks."""
    missing = components - array.shape[-1]
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, missing)]) if missing else array
