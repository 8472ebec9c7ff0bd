"""From a case file's valid sections to the `Case`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case import model
from lsfem_dolfinx.case.document import to_document
from lsfem_dolfinx.case.expressions.graph import ZERO
from lsfem_dolfinx.case.fields import Field
from lsfem_dolfinx.case.images import image_summaries
from lsfem_dolfinx.case.problems import key_name
from lsfem_dolfinx.case.rules import boundary_name
from lsfem_dolfinx.case.schema.case import CaseSection, DomainSection
from lsfem_dolfinx.case.schema.physics import ConditionSection, InterfaceSection, PhaseSection
from lsfem_dolfinx.case.schema.region import built
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.sides import mismatch, solid_box


def assemble_case(name: str, given: CaseSection, scope: Scope, d: int) -> model.Case:
    """The case in `d` dimensions that the sections describe."""
    open_keys = _open_keys(given)
    given = _completed(given, scope, d)
    document = to_document(given)
    for section, _, key in (name.partition(".") for name in open_keys):
        del document[section][key]  # so that the stored case leaves the same choices
    components = scope.components or d
    method, solver, output, adapt = given.method, given.solver, given.output, given.adapt
    probes = _frozen(np.reshape(output.probes, (-1, d)))
    phases = tuple(_phase(key, phase, d) for key, phase in given.phases.items())
    domain = _domain(given.domain, phases, d, scope)
    if domain.periodic and domain.box is not None and (warning := mismatch(phases, domain.box)):
        scope.report.warn(("homogenize" if given.homogenize else "macro",), warning)
    return model.Case(
        name=name,
        dimension=d,
        domain=domain,
        phases=phases,
        interfaces=tuple(_interface(i, list(given.phases), d) for i in given.interfaces or ()),
        boundary={key: _condition(c, d, components) for key, c in (given.boundary or {}).items()},
        temperature_change=None if given.homogenize else _field(given, "temperature_change", d),
        method=model.Method(**{**dict(method), "degree": int(method.degree or 0)}),
        solver=model.Solver(
            solver.type, float(solver.rtol or 0), int(solver.max_iterations), dict(solver.petsc)
        ),
        output=model.Output(probes, output.fields, output.pictures, output.condition_number),
        convergence_levels=int(given.convergence.levels) if given.convergence else None,
        adapt=model.Adapt(float(adapt.tolerance), int(adapt.max_dofs), adapt.goal)
        if adapt
        else None,
        homogenize=given.homogenize,
        document=document,
        warnings=tuple(scope.report.warnings),
        macro=None if given.macro is None else given.macro.means(components),
        open_keys=open_keys,
        images=image_summaries(scope),
    )


def _open_keys(given: CaseSection) -> frozenset[str]:
    if given.adapt is None or given.adapt.goal == "fields":
        return frozenset()
    values = {"method.degree": given.method.degree, "solver.rtol": given.solver.rtol}
    return frozenset(key for key, value in values.items() if value is None)


def _completed(given: CaseSection, scope: Scope, d: int) -> CaseSection:
    """With boundary names properly spelt, and the defaults that depend on other keys."""
    method, domain, solver = given.method, given.domain, given.solver
    has_mesh = domain.mesh is not None
    penalty = "facet" if method.functional == "virtual_work" else "extension"
    defaults = {
        "degree": method.degree or (2 if d == 2 else 1),
        "ghost_penalty": method.ghost_penalty or penalty,
    }
    boundary = {
        word if condition.within else boundary_name(word, has_mesh, scope): condition
        for word, condition in (given.boundary or {}).items()
    }
    plane = (domain.plane or "strain") if d == 2 else None
    return given.model_copy(
        update={
            "method": method.model_copy(update=defaults),
            "solver": solver.model_copy(update={"rtol": solver.rtol or model.Solver.rtol}),
            "domain": domain.model_copy(update={"plane": plane}),
            "boundary": boundary or None,
        }
    )


def _frozen(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def _field(section: Section, key: str, d: int) -> Field | None:
    if getattr(section, key) is None:
        return None
    entries = np.array(getattr(section, key), dtype=object)
    nodes = tuple(ZERO if entry is None else entry.node for entry in entries.flat)
    return Field(nodes, entries.shape, key_name((*section._path, key)), d)


def _domain(
    given: DomainSection, phases: tuple[model.Phase, ...], d: int, scope: Scope
) -> model.Domain:
    box = scope.box
    try:
        box = solid_box(phases, d) if scope.has_auto_box else box
    except ValueError as error:
        scope.report.error(("domain", "box"), str(error))
        scope.report.raise_problems()
    return model.Domain(
        box=None if box is None else _frozen(box),
        cells=None if given.cells is None else tuple(np.broadcast_to(given.cells, d).tolist()),
        size=None if given.size is None else float(given.size),
        mesh=None if given.mesh is None else Path(str(given.mesh)),
        plane=given.plane or "strain",
        periodic=scope.periodic,
        resolve=given.resolve,
    )


def _phase(name: str, given: PhaseSection, d: int) -> model.Phase:
    material = given.law
    is_incompressible = material is not None and material.stiffness is None
    return model.Phase(
        name=name,
        material=material,
        region=None if given.region is None else built(given.region),
        body_force=_field(given, "body_force", d),
        eigenstrain=_field(given, "eigenstrain", d),
        exact=_field(given, "exact", d),
        exact_pressure=_field(given, "exact_pressure", d) if is_incompressible else None,
        grains=given.grains.of(material) if given.grains and material else None,
    )


def _interface(given: InterfaceSection, names: list[str], d: int) -> model.Interface:
    spring = given.stiffness
    return model.Interface(
        between=(names.index(given.between[0]), names.index(given.between[1])),
        displacement_jump=_field(given, "displacement_jump", d),
        traction_jump=_field(given, "traction_jump", d),
        stiffness=None if spring is None else (float(spring.normal), float(spring.tangential)),
    )


def _condition(given: ConditionSection, d: int, components: int) -> model.Condition:
    def field_or_exact(key: str) -> Any:
        value = getattr(given, key)
        is_exact = "exact" in (value if isinstance(value, list) else [value])
        return "exact" if is_exact else _field(given, key, d)

    return model.Condition(
        held=given.held(components),
        displacement=field_or_exact("displacement") if any(given.held(components)) else None,
        traction=field_or_exact("traction"),
        pressure=_field(given, "pressure", d),
        normal_displacement=_field(given, "normal_displacement", d),
        within=None if given.within is None else built(given.within),
        force=None if given.force is None else _frozen(given.force),
    )
