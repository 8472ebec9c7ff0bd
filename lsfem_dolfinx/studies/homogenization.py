"""The effective stiffness of the box, from unit strains or unit stresses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case, Condition, Field
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.pipeline import Level, Prepared, conclude
from lsfem_dolfinx.results.report import squared_errors
from lsfem_dolfinx.results.summary import Clock
from lsfem_dolfinx.studies.bounds import bounds
from lsfem_dolfinx.studies.superposition import STRAIN, VOIGT, Responses, respond, superposed, units

THERMAL = "thermal"
# The error of an entry, times the volume, is at most this many times the squared estimate.
MARGIN = 1.0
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

    amounts = responses.with_means(responses.stress if by_stress else responses.strain)
    named = zip([*VOIGT[case.components], THERMAL], amounts.T, strict=False)
    answers = {name: superposed(responses.answers, column) for name, column in named}
    level = conclude(prepared, responses.system, answers, clock)

    count = len(responses.strain)
    squares = [report.squared_error for report in level.reports.values()][:count]
    if by_stress:  # an entry of the stiffness has the error of unit strains, not of unit stresses
        with clock.stage("errors"):
            columns = responses.with_means(responses.strain).T[:count]
            strained = [superposed(responses.answers, column) for column in columns]
            squares = squared_errors(responses.system, strained).tolist()

    volumes = {name: phase["volume"] for name, phase in level.summary["phases"].items()}
    level.summary.update(
        _properties(responses, max(squares)),
        volume_fractions={name: v / sum(volumes.values()) for name, v in volumes.items()},
        **bounds(problem),
        load_cases={
            name: {key: report.entries[key] for key in ("phases", "interfaces")}
            for name, report in level.reports.items()
        },
    )
    return level


def _properties(responses: Responses, squared_error: float) -> dict[str, Any]:
    """The summary's entries. Shear strains are engineering strains."""
    problem = responses.system.problem
    c, volume = problem.case.components, np.ptp(problem.mesh.background.bounds, axis=0).prod()
    stresses = responses.stress @ responses.with_means(responses.strain)
    stiffness, thermal = np.split(stresses, [len(stresses)], axis=1)
    stiffness = (stiffness + stiffness.T) / 2
    largest = max(np.abs(stiffness).max(), responses.negligible(stiffness))
    entries: dict[str, Any] = {
        "effective_stiffness": stiffness.tolist(),
        "stiffness_error": float(max(MARGIN * squared_error / volume / largest, LEAST_ERROR)),
        "engineering_constants": {},
    }
    if np.linalg.eigvalsh(stiffness)[0] > responses.negligible(stiffness):
        compliance = np.linalg.inv(stiffness)
        entries["engineering_constants"] = _constants(compliance, c)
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
