"""What the phases' moduli and volume fractions alone say of the effective stiffness."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsfem_dolfinx.case import Case, Material
from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.studies.superposition import SINGULAR, STRAIN, STRESS, units


def bounds(problem: Problem) -> dict[str, Any]:
    """An infinite bound is null; holes and springs make the lower ones zero. Collective."""
    case, c = problem.case, problem.case.components
    shares, materials = _constituents(problem)
    has_holes = any(case.phases[i].material is None for i in np.unique(problem.mesh.body_phase))
    is_weak = has_holes or any(entry.stiffness for entry in case.interfaces)

    def mean(tensors: list[Any], shear: float) -> np.ndarray:
        total = np.tensordot(shares, np.array(tensors), 1)
        return np.einsum("aij,ijkl,bkl->ab", units(c, shear), total, units(c, shear))

    stiffnesses = [material.stiffness for material in materials]
    compliance = mean([material.compliance for material in materials], STRESS)
    entries: dict[str, Any] = {"voigt_bound": None, "reuss_bound": None}
    if all(stiffness is not None for stiffness in stiffnesses):
        entries["voigt_bound"] = mean(stiffnesses, STRAIN).tolist()
    if is_weak:
        entries["reuss_bound"] = np.zeros_like(compliance).tolist()
    elif np.linalg.cond(compliance) < 1 / SINGULAR:
        entries["reuss_bound"] = np.linalg.inv(compliance).tolist()
    if all(material.law is not None and material.law.voigt is None for material in materials):
        lower, upper = (_hashin_shtrikman(case, shares, materials, end) for end in (False, True))
        entries["hashin_shtrikman_bounds"] = {
            name: [b if math.isfinite(b) else None for b in (0.0 if is_weak else low, upper[name])]
            for name, low in lower.items()
        }
    return entries


def _constituents(problem: Problem) -> tuple[np.ndarray, list[Material]]:
    """Each solid phase or grain that is present: its share of the box, and its material."""
    mesh, volumes, materials = problem.mesh, [], list[Material]()
    for i, phase in enumerate(problem.case.phases):
        if phase.material is not None:
            own = (phase.material,) if phase.grains is None else phase.grains.materials
            pieces = np.flatnonzero(mesh.phase[: mesh.owned] == i)
            volumes.append(np.bincount(mesh.grain[pieces], mesh.volume[pieces], len(own)))
            materials += own
    box = np.ptp(mesh.background.bounds, axis=0).prod()
    shares = reduced(mesh.comm, np.concatenate(volumes) / box)
    return shares[shares > 0], [materials[i] for i in np.flatnonzero(shares > 0)]


def _hashin_shtrikman(
    case: Case, shares: np.ndarray, materials: list[Material], is_upper: bool
) -> dict[str, float]:
    """In Walpole's form, for any number of phases. In 2D the moduli are those in the plane."""
    d, is_generalized = case.dimension, case.components > case.dimension
    shear = np.array([material.shear for material in materials])
    softness = np.array([max(np.einsum("iijj->", m.compliance), 0.0) for m in materials])
    softness[[material.stiffness is None for material in materials]] = 0.0
    if is_generalized:
        softness /= 1 + shear * softness / 3
    mu, soft = (shear.max(), softness.min()) if is_upper else (shear.min(), softness.max())

    def bound(compliances: np.ndarray, constraint: float) -> float:
        solid = shares @ (compliances / (1 + constraint * compliances))
        holes = 1 - shares.sum()
        total = solid + (holes / constraint if holes > SINGULAR else 0.0)
        return float(1 / total - constraint) if total else math.inf

    ratio = mu * soft
    constraint = mu * (d**2 + 2 * (d + 1) * (d - 2) * ratio) / (2 * d * (1 + 2 * ratio))
    moduli = {"bulk": bound(softness, 2 * mu * (d - 1) / d), "shear": bound(1 / shear, constraint)}
    return moduli | ({"axial_shear": bound(1 / shear, mu)} if is_generalized else {})
