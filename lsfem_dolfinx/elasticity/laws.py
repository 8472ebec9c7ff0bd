"""Each phase's material, as arrays over its grains. A phase without grains has one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.case import Case, Phase

Grain = np.ndarray | int  # one for each point, or for all


@dataclass(frozen=True, eq=False)
class Law:
    """Tensors have c × c entries, for c components of the displacement.

    In a generalized plane σ_zz is no unknown: it is whatever makes the strain zz vanish. What is
    left is `compliance`, and the eigenstrain `in_section`.
    """

    shear: float  # μ, representative of all grains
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
        return cls(phase.material.shear, compliance, expansion, axial, *lateral)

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

    def out_of_plane(
        self, stress: np.ndarray, temperature: np.ndarray, grain: Grain
    ) -> tuple[np.ndarray, np.ndarray]:
        """From symmetric stresses (n, c, c): the whole stress, and the strain out of the plane."""
        n, c = stress.shape[:2]
        if c == 3:
            return stress, np.zeros_like(stress)
        by_stress = self.lateral_by_stress.reshape(-1, 18, c * c)[grain]
        flat = stress.reshape(n, c * c)
        lateral = by_stress @ flat[..., None] if np.ndim(grain) else flat @ by_stress.T
        lateral = lateral.reshape(n, 2, 3, 3)
        lateral += temperature[:, None, None, None] * self.lateral_by_temperature[grain]
        lateral[:, 0, :c, :c] = stress
        return lateral[:, 0], lateral[:, 1]


def laws_of(case: Case) -> dict[int, Law]:
    """By solid phase."""
    is_generalized = case.components > case.dimension
    phases = enumerate(case.phases)
    return {i: Law.of(phase, is_generalized) for i, phase in phases if phase.material is not None}


def widened(array: np.ndarray, components: int) -> np.ndarray:
    """With zeros for the components that the last axis lacks."""
    missing = components - array.shape[-1]
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, missing)]) if missing else array
