"""The effective stiffness of the box, from unit strains or unit stresses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case, Condition, Field
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.results.report import Report

VOIGT = {2: ("xx", "yy", "xy"), 3: ("xx", "yy", "zz", "yz", "xz", "xy")}
THERMAL = "thermal"
# A stiffness this small, beside the largest, belongs to a mechanism: the box has no compliance.
SINGULAR = 1e-9


def cell_problem(case: Case) -> Case:
    """The case with the box's supports."""
    clamped = {"all": Condition((True,) * case.dimension)}
    return replace(case, boundary=clamped if case.homogenize == "displacement" else {})


def load_cases(problem: Problem) -> dict[str, Loading]:
    """A unit strain or stress for each Voigt component, and a unit temperature. Collective."""
    case, d = problem.case, problem.case.dimension
    _require_compressible(problem)
    if case.homogenize == "traction":
        _require_closed_sides(problem)
        loadings = [Loading(case, macro_stress=unit) for unit in _units(d, 1.0)]
    else:
        loadings = [Loading(case, macro_strain=unit) for unit in _units(d, 0.5)]
    named = dict(zip(VOIGT[d], loadings, strict=True))
    if any(p.material is not None and p.material.has_expansion for p in case.phases):
        named[THERMAL] = Loading(replace(case, temperature_change=Field.constant(1.0, THERMAL, d)))
    return named


def effective_properties(case: Case, reports: Mapping[str, Report]) -> dict[str, Any]:
    """The summary's entries. Shear strains are engineering strains."""
    d, phases = case.dimension, next(iter(reports.values())).entries["phases"]
    volume = sum(phase["volume"] for phase in phases.values())
    fractions = {name: phase["volume"] / volume for name, phase in phases.items()}
    if case.homogenize == "traction":
        responses = [report.outline_strain / volume for report in reports.values()]
        columns = np.einsum("aij,nij->an", _units(d, 1.0), responses)
    else:
        responses = [
            sum(
                fractions[n] * np.array(p["mean_stress"])
                for n, p in report.entries["phases"].items()
            )
            for report in reports.values()
        ]
        columns = np.einsum("aij,nij->an", _units(d, 0.5), responses)
    matrix, thermal = np.split(columns, [len(VOIGT[d])], axis=1)
    stiffness = np.linalg.inv(matrix) if case.homogenize == "traction" else matrix
    compliance = _inverse(stiffness)
    entries = {
        "effective_stiffness": stiffness.tolist(),
        "engineering_constants": {} if compliance is None else _constants(compliance, d),
        "volume_fractions": fractions,
        **_bounds(case, list(fractions.values())),
    }
    if thermal.size and compliance is not None:
        strain = thermal if case.homogenize == "traction" else -compliance @ thermal
        entries["effective_expansion"] = np.tensordot(strain[:, 0], _units(d, 0.5), 1).tolist()
    return entries


def _units(dimension: int, shear: float) -> np.ndarray:
    """The symmetric tensors of the Voigt components, with this off-diagonal entry."""
    units = np.zeros((len(VOIGT[dimension]), dimension, dimension))
    for unit, name in zip(units, VOIGT[dimension], strict=True):
        i, j = map("xyz".index, name)
        unit[i, j] = unit[j, i] = 1.0 if i == j else shear
    return units


def _inverse(matrix: np.ndarray) -> np.ndarray | None:
    return np.linalg.inv(matrix) if np.linalg.cond(matrix) < 1 / SINGULAR else None


def _constants(compliance: np.ndarray, dimension: int) -> dict[str, float]:
    """Young's and shear moduli, and ν_ij = −ε_j/ε_i under σ_i alone."""
    names, axes = VOIGT[dimension], "xyz"[:dimension]
    moduli = {
        f"E_{name[0]}" if k < dimension else f"G_{name}": float(1 / compliance[k, k])
        for k, name in enumerate(names)
    }
    ratios = {
        f"nu_{a}{b}": float(-compliance[j, i] / compliance[i, i])
        for i, a in enumerate(axes)
        for j, b in enumerate(axes)
        if i != j
    }
    return moduli | ratios


def _bounds(case: Case, fractions: list[float]) -> dict[str, Any]:
    """Voigt's is null if infinite; holes and springs make Reuss's zero."""
    d = case.dimension
    present = [(f, p.material) for f, p in zip(fractions, case.phases, strict=True) if f > 0]
    solids = [(f, material) for f, material in present if material is not None]

    def mean(tensors: list[Any], shear: float) -> np.ndarray:
        total = sum(f * tensor for (f, _), tensor in zip(solids, tensors, strict=True))
        return np.einsum("aij,ijkl,bkl->ab", _units(d, shear), total, _units(d, shear))

    stiffnesses = [material.stiffness for _, material in solids]
    voigt = None if any(c is None for c in stiffnesses) else mean(stiffnesses, 0.5)
    reuss = _inverse(mean([material.compliance for _, material in solids], 1.0))
    if len(solids) < len(present) or any(entry.stiffness for entry in case.interfaces):
        reuss = np.zeros((len(VOIGT[d]),) * 2)
    bounds = {"voigt_bound": voigt, "reuss_bound": reuss}
    return {name: None if bound is None else bound.tolist() for name, bound in bounds.items()}


def _require_compressible(problem: Problem) -> None:
    materials = [problem.case.phases[i].material for i in np.unique(problem.mesh.body_phase)]
    has_springs = any(entry.stiffness for entry in problem.case.interfaces)
    if not has_springs and all(m is not None and m.stiffness is None for m in materials):
        raise InputError(
            "homogenize: the box is incompressible throughout, so its stiffness is infinite; "
            "use nu below 0.5, such as 0.4999"
        )


def _require_closed_sides(problem: Problem) -> None:
    mesh = problem.mesh
    outside = set(mesh.phase[mesh.boundary.pieces[:, 0]].tolist())
    for i, phase in enumerate(problem.case.phases):
        if phase.material is None and mesh.comm.allreduce(i in outside, MPI.LOR):
            raise InputError(
                f"homogenize: traction cannot load the box, since the hole {phase.name} meets a "
                "side; use periodic or displacement"
            )
