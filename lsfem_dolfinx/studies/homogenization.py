"""The effective stiffness of the box, from unit strains or unit stresses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case, Condition, Field
from lsfem_dolfinx.elasticity import Loading, Problem
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.pipeline import Level, Prepared, conclude
from lsfem_dolfinx.results import Clock, StiffnessError, squared_errors
from lsfem_dolfinx.studies.bounds import bounds
from lsfem_dolfinx.studies.superposition import STRAIN, VOIGT, respond, superposed, units

THERMAL = "thermal"
# What round-off and the cut rules leave, relative to the largest entry.
LEAST_ERROR = 1e-10


def cell_problem(case: Case) -> Case:
    """The case with the box's supports."""
    clamped = {"all": Condition((True,) * case.components)}
    return replace(case, boundary=clamped if case.homogenize == "displacement" else {})


def homogenize(prepared: Prepared, clock: Clock) -> Level:
    """A unit strain or stress for each Voigt component, and a unit temperature. Collective."""
    problem = prepared.problem
    case, by_stress, heated = problem.case, problem.case.homogenize == "traction", None
    if by_stress:
        _require_closed_sides(problem)
    if any(p.material is not None and p.material.has_expansion for p in case.phases):
        warmer = Field.constant(1.0, THERMAL, case.dimension)
        heated = Loading(replace(case, temperature_change=warmer))
    responses = respond(prepared, by_stress, heated, clock)

    by_strain = responses.with_means(responses.strain)
    stiffness, thermal = np.split(responses.stress @ by_strain, [len(responses.strain)], axis=1)
    stiffness = (stiffness + stiffness.T) / 2
    negligible, softest = responses.negligible(stiffness), np.linalg.eigvalsh(stiffness)[0]
    largest = max(float(np.abs(stiffness).max()), negligible)

    # An entry of the stiffness has the error of unit strains, whichever load cases are reported.
    doubt, system = StiffnessError(problem, largest, softest, len(stiffness)), responses.system
    answers = [superposed(responses.answers, column) for column in by_strain.T]
    if by_stress:
        with clock.stage("errors"):
            squared_errors(system, answers, doubt)
        answers = [
            superposed(responses.answers, c) for c in responses.with_means(responses.stress).T
        ]
    named = dict(zip([*VOIGT[case.components], THERMAL], answers, strict=False))
    level = conclude(prepared, system, named, clock, None if by_stress else doubt)
    error, indicator = doubt.result()
    error = max(error, LEAST_ERROR)
    if abs(softest) <= negligible:
        level.summary["warnings"].append(
            "the box has no stiffness under some strain, as its solid does not join across it: "
            "there are no engineering constants and no expansion"
        )
    elif softest < error * largest:
        level.summary["warnings"].append(
            f"the stiffness may be off by {error * largest:.2g}, more than that of the softest "
            f"strain, {softest:.2g}: the small entries and the engineering constants are doubtful; "
            f"ask for adapt: {{goal: stiffness, tolerance: {abs(softest) / largest / 20:.0e}}}"
        )

    volumes = {name: phase["volume"] for name, phase in level.summary["phases"].items()}
    level.summary.update(
        _compliant(stiffness, thermal, case.components)
        if softest > negligible
        else {"engineering_constants": {}},
        effective_stiffness=stiffness.tolist(),
        stiffness_error=error,
        volume_fractions={name: v / sum(volumes.values()) for name, v in volumes.items()},
        **bounds(problem),
        load_cases={
            name: {key: report.entries[key] for key in ("phases", "interfaces")}
            for name, report in level.reports.items()
        },
    )
    return replace(level, stiffness_indicator=indicator)


def _compliant(stiffness: np.ndarray, thermal: np.ndarray, c: int) -> dict[str, Any]:
    """The entries that need a compliance. Shear strains are engineering strains."""
    compliance = np.linalg.inv(stiffness)
    entries: dict[str, Any] = {"engineering_constants": _constants(compliance, c)}
    if thermal.size:
        expansion = np.tensordot(-compliance @ thermal[:, 0], units(c, STRAIN), 1)
        entries["effective_expansion"] = expansion.tolist()
    return entries


def _constants(compliance: np.ndarray, components: int) -> dict[str, float]:
    """Young's and shear moduli, and ν_ij = −ε_j/ε_i under σ_i alone."""
    names, axes = VOIGT[components], "xyz"[:components]
    moduli = {
        f"E_{name[0]}" if k < components else f"G_{name}": float(1 / compliance[k, k])
        for k, name in enumerate(names)
    }
    ratios = {
        f"nu_{a}{b}": float(-compliance[j, i] / compliance[i, i])
        for i, a in enumerate(axes)
        for j, b in enumerate(axes)
        if i != j
    }
    return moduli | ratios


def _require_closed_sides(problem: Problem) -> None:
    mesh = problem.mesh
    outside = set(mesh.phase[mesh.boundary.pieces[:, 0]].tolist())
    for i, phase in enumerate(problem.case.phases):
        if phase.material is None and mesh.comm.allreduce(i in outside, MPI.LOR):
            raise InputError(
                f"homogenize: traction cannot load the box, since the hole {phase.name} meets a "
                "side; use periodic or displacement"
            )
