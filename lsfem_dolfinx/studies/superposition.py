"""Unit load cases of a box, their mean strains and stresses, and their sums."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsfem_dolfinx.elasticity import Loading, Problem, mutual_work
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.pipeline import Prepared, solve_loads
from lsfem_dolfinx.results import Clock
from lsfem_dolfinx.system import Answer, System

VOIGT = {2: ("xx", "yy", "xy"), 3: ("xx", "yy", "zz", "yz", "xz", "xy")}
# The off-diagonal entry of a unit strain, whose shear is the engineering one, and of a unit stress.
STRAIN, STRESS = 0.5, 1.0
# A stiffness this small, beside the largest, belongs to a mechanism: the box has no compliance.
SINGULAR = 1e-9


def units(components: int, shear: float) -> np.ndarray:
    """The symmetric tensors of the Voigt components, with this off-diagonal entry."""
    tensors = np.zeros((len(VOIGT[components]), components, components))
    for unit, name in zip(tensors, VOIGT[components], strict=True):
        i, j = map("xyz".index, name)
        unit[i, j] = unit[j, i] = 1.0 if i == j else shear
    return tensors


@dataclass(frozen=True)
class Responses:
    """A box under each Voigt component, and last under its own loads, if it has any."""

    system: System
    answers: list[Answer]
    strain: np.ndarray  # (Voigt components, load cases): the means over the box
    stress: np.ndarray

    def with_means(self, means: np.ndarray) -> np.ndarray:
        """Amounts of the load cases, as columns, that make `strain` or `stress` the unit matrix.

        The box's own loads stay whole, and get a mean of zero.
        """
        return np.linalg.inv(np.vstack([means, np.eye(means.shape[1])[len(means) :]]))

    def negligible(self, stiffness: np.ndarray) -> float:
        """The eigenvalue that round-off, or the solver's error, leaves to a mechanism."""
        problem = self.system.problem
        softest = 2 * min(law.shear for law in problem.laws.values())
        error = problem.case.solver.rtol**2 * softest
        return max(SINGULAR * max(float(np.abs(stiffness).max()), softest), error)


def respond(prepared: Prepared, by_stress: bool, own: Loading | None, clock: Clock) -> Responses:
    """Solve for unit mean strains or stresses, and for `own`. Collective."""
    problem = prepared.problem
    case, c = problem.case, problem.case.components
    _require_compressible(problem)
    # No traction on a section's outline can pull along its axis.
    is_stress = np.array(
        [by_stress and not (name == "zz" and case.dimension == 2) for name in VOIGT[c]]
    )
    loadings = [
        Loading(case, macro_stress=stress, bare=True) if given else Loading(case, strain, bare=True)
        for given, strain, stress in zip(is_stress, units(c, STRAIN), units(c, STRESS), strict=True)
    ]
    loadings += [] if own is None else [own]
    system, answers = solve_loads(prepared, loadings, clock)
    with clock.stage("errors"):
        work = mutual_work(problem, loadings, [answer.x for answer in answers])
    work = work[: len(is_stress)] / np.ptp(problem.mesh.background.bounds, axis=0).prod()
    unit, rows = np.eye(*work.shape), is_stress[:, None]
    return Responses(system, answers, np.where(rows, -work, unit), np.where(rows, unit, work))


def superposed(answers: Sequence[Answer], amounts: np.ndarray) -> Answer:
    """A sum of load cases. Only the last may have loads of its own, and its amount is 0 or 1."""
    parts = [(c, answer) for c, answer in zip(amounts.tolist(), answers, strict=True) if c]
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    parts = parts or [(0.0, answers[0])]
    macro: dict[str, Any] = {
        name: sum(given)
        if (given := [c * m for c, a in parts if (m := getattr(a.loading, name)) is not None])
        else None
        for name in ("macro_strain", "macro_stress")
    }
    fields: dict[str, Any] = {
        name: sum(c * getattr(a, name) for c, a in parts) for name in ("x", "work", "correction")
    }
    return replace(
        max((answer for _, answer in parts), key=lambda answer: len(answer.residuals)),
        loading=replace(parts[-1][1].loading, **macro),
        warnings=tuple(dict.fromkeys(text for _, answer in parts for text in answer.warnings)),
        **fields,
    )


def _require_compressible(problem: Problem) -> None:
    case = problem.case
    materials = [case.phases[i].material for i in np.unique(problem.mesh.body_phase)]
    has_springs = any(entry.stiffness for entry in case.interfaces)
    if not has_springs and all(m is not None and m.stiffness is None for m in materials):
        raise InputError(
            f"{'homogenize' if case.homogenize else 'macro'}: the box is incompressible "
            "throughout, so its stiffness is infinite; use nu below 0.5, such as 0.4999"
        )
