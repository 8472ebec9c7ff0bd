"""Loads given as means: `macro` on a periodic box, and no axial force on a generalized plane."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.elasticity import Loading, axial_forces
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.pipeline import Level, Prepared, conclude, solve_loads
from lsfem_dolfinx.results import Clock
from lsfem_dolfinx.studies.superposition import STRAIN, STRESS, VOIGT, respond, superposed, units
from lsfem_dolfinx.system import undetermined_pressures

# A mechanism is loaded if it gets more than this share of the stress that is asked for.
LOADED = 1e-3
# A component with less than this share of a mechanism is not named as part of it.
NAMED = 0.1


def load_cell(prepared: Prepared, clock: Clock) -> Level:
    """The periodic box under its own loads and the case's `macro`. Collective."""
    case = prepared.problem.case
    macro, c = case.macro, case.components
    assert macro is not None
    responses = respond(prepared, False, Loading(case), clock)
    stiffness, own = responses.stress[:, :-1], responses.stress[:, -1]

    is_free = ~np.tensordot(units(c, STRESS), macro.is_strain, 2).astype(bool)
    strain = np.where(is_free, 0.0, np.tensordot(units(c, STRESS), macro.values, 2))
    asked = np.tensordot(units(c, STRAIN), macro.values, 2)[is_free]
    moduli, modes = np.linalg.eigh(stiffness[np.ix_(is_free, is_free)])
    resists = moduli > responses.negligible(stiffness)
    missing = modes.T @ (asked - (own + stiffness @ strain)[is_free])
    strain[is_free] = modes[:, resists] @ (missing[resists] / moduli[resists])

    loose = np.array(VOIGT[c])[is_free][np.linalg.norm(modes[:, ~resists], axis=1) > NAMED]
    cause = f"the cell has no stiffness in {', '.join(loose)}, as its solid does not join across it"
    if np.linalg.norm(asked @ modes[:, ~resists]) > LOADED * np.linalg.norm(asked):
        raise InputError(f"macro.stress: {cause}, so it cannot carry this stress")

    answer = superposed(responses.answers, np.append(strain, 1.0))
    level = conclude(prepared, responses.system, {"": answer}, clock)
    stress = stiffness @ strain + own
    stress[is_free] = asked
    level.summary["macro"] = {
        "strain": np.tensordot(strain, units(c, STRAIN), 1).tolist(),
        "stress": np.tensordot(stress, units(c, STRESS), 1).tolist(),
    }
    if len(loose):
        level.summary["warnings"].append(f"macro: {cause}; the strain that is open is set to zero")
    return level


def load_section(prepared: Prepared, clock: Clock) -> Level:
    """A generalized plane under its loads, at the ε_zz of zero net axial force. Collective."""
    problem = prepared.problem
    stretch, own = Loading(problem.case, np.diag([0.0, 0.0, 1.0]), bare=True), Loading(problem.case)
    if undetermined_pressures(problem).max() >= 0:
        raise InputError(
            "domain.plane: generalized cannot find the axial strain of an incompressible body that "
            "the supports enclose; use nu below 0.5, such as 0.4999, or free a side"
        )
    system, answers = solve_loads(prepared, [stretch, own], clock)
    with clock.stage("errors"):
        stiffness, force = axial_forces(problem, stretch, own, [answer.x for answer in answers])
    strain = float(-force / stiffness)
    level = conclude(prepared, system, {"": superposed(answers, np.array([strain, 1.0]))}, clock)
    level.summary["axial_strain"] = strain
    return level
