"""Supports and loads that do not reach the solid, or that the rules cannot follow."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case, Condition, Field
from lsfem_dolfinx.case.expressions.graph import ZERO
from lsfem_dolfinx.cut import CutMesh, face_vertices, interface_facets
from lsfem_dolfinx.elasticity.boundaries import NO_ENTRY, Boundaries, points_of
from lsfem_dolfinx.elasticity.roughness import MOST_CURVED, Roughness
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.distance import least_distance
from lsfem_dolfinx.geometry.flat import facets_from
from lsfem_dolfinx.geometry.region import surfaces_of
from lsfem_dolfinx.parallel import agreeing, reduced


class Misplaced(InputError):
    """A refusal that a picture of the supports and loads explains."""

    mesh: CutMesh
    boundaries: Boundaries


def is_support(condition: Condition) -> bool:
    """Whether it prescribes any displacement."""
    return any(condition.held) or condition.normal_displacement is not None


def is_load(condition: Condition) -> bool:
    """Whether it gives any value but zero."""
    has_force = condition.force is not None and condition.force.any()
    return bool(has_force) or any(map(_acts, vars(condition).values()))


def report_misses(case: Case, mesh: CutMesh, boundaries: Boundaries) -> list[str]:
    """A warning for each entry without effect. Refuses if no load or support is left.

    Collective.
    """
    entries, area = boundaries.entries, boundaries.area
    if case.homogenize or not case.boundary:
        return []
    is_idle = _idle(mesh, boundaries) & (area > 0)
    warnings, lost = [], []
    for label, name in enumerate(entries.names):
        if name is not None and (is_idle[label] or not area[label]):
            zero = "its load is zero on all of its surface"
            if cause := zero if area[label] else _cause(case, mesh, boundaries, label):
                warnings.append(f"boundary.{name} has no effect: {cause}")
                lost.append(label)
    left = [c for i, c in enumerate(entries.conditions) if area[i] and not is_idle[i]]
    gone = [entries.conditions[label] for label in lost]
    lacks = {
        "support": any(map(is_support, gone)) and not any(map(is_support, left)),
        "load": any(map(is_load, gone)) and not (any(map(is_load, left)) or _has_other_loads(case)),
    }
    if any(lacks.values()):
        what = " and no ".join(kind for kind, is_lacking in lacks.items() if is_lacking)
        refusal = Misplaced("\n".join([*warnings, f"That leaves the case with no {what}"]))
        refusal.mesh, refusal.boundaries = mesh, boundaries
        raise refusal
    return warnings


def report_inexact(case: Case) -> list[str]:
    """Warnings about switches in loads that the rules do not follow."""
    warnings = []
    for data in (*case.boundary.values(), *case.interfaces):
        rough = Roughness(vars(data).values(), case.regions, case.dimension)
        if not rough.is_complete:
            warnings.append(
                f"{rough.keys[0]} switches on the normal, which is followed exactly on at most "
                f"{MOST_CURVED} curved surfaces; its total may be inexact on a coarse mesh"
            )
    return warnings


def _acts(field: object) -> bool:
    return isinstance(field, Field) and any(node is not ZERO for node in field.nodes)


def _has_other_loads(case: Case) -> bool:
    fields = [field for phase in case.phases for field in (phase.body_force, phase.eigenstrain)]
    fields += [f for law in case.interfaces for f in (law.displacement_jump, law.traction_jump)]
    if any(phase.material is not None and phase.material.has_expansion for phase in case.phases):
        fields.append(case.temperature_change)
    return case.has_exact or any(map(_acts, fields))


def _idle(mesh: CutMesh, boundaries: Boundaries) -> np.ndarray:
    """Whether each entry is nothing but a load whose switches are off everywhere. Collective."""
    conditions = boundaries.entries.conditions
    loads = [[f for f in (c.traction, c.pressure) if _acts(f)] for c in conditions]
    idle = np.array(
        [
            bool(fields) and not is_support(c) and c.force is None and c.traction != "exact"
            for c, fields in zip(conditions, loads, strict=True)
        ]
    )
    for labels, points, normals in points_of(boundaries.sheets) if idle.any() else ():
        for label in np.flatnonzero(idle).tolist():
            own = points[labels == label], normals[labels == label]
            for field in loads[label]:
                assert isinstance(field, Field)
                # The rule's normal may point either way.
                idle[label] &= not any(field.unchecked(own[0], s * own[1]).any() for s in (1, -1))
    return reduced(mesh.comm, idle, MPI.LAND)


def _cause(case: Case, mesh: CutMesh, boundaries: Boundaries, label: int) -> str | None:
    """Why an entry has no area; None for a default that all else has replaced. Collective."""
    entries, background, comm = boundaries.entries, mesh.background, mesh.comm
    region, name = entries.conditions[label].within, entries.names[label]
    rows = [np.concatenate(column) for column in zip(*points_of(boundaries.sheets), strict=True)]
    _, points, normals = rows
    if region is not None:
        with agreeing(comm):
            is_covered = bool(entries.is_within(region, points, normals).any())
        surfaces, subject = surfaces_of(region), "its region holds none of the solid's surface"
    elif label in entries.of_phase:
        is_covered = any(
            (entries.beneath(mesh.phase[p.pieces]) == label).any() for p in mesh.interfaces
        )
        hole = case.phases[entries.of_phase.tolist().index(label)].region
        surfaces, subject = [] if hole is None else surfaces_of(hole), "the hole borders no solid"
    else:
        outer = mesh.boundary
        own = entries.of_face[outer.cell, outer.face] == label
        is_covered = (entries.of_phase[mesh.phase[outer.pieces[own, 0]]] == NO_ENTRY).any()
        faces = face_vertices(background.vertices[outer.cell[own]], outer.face[own])
        faces = np.concatenate(comm.allgather(faces))
        if name == "all" and not len(faces):
            return None
        surfaces, subject = [facets_from(faces)] * bool(len(faces)), "it touches no solid"
    # Quadrature points keep away from corners, which may be the nearest.
    corners, _, pieces, _ = interface_facets(mesh, case.regions, 2)
    corners = corners[entries.beneath(mesh.phase[pieces]) != NO_ENTRY].reshape(-1, mesh.dimension)
    with agreeing(comm):
        distance = least_distance(np.concatenate([points, corners]), surfaces)
    distance = comm.allreduce(distance, MPI.MIN)
    if comm.allreduce(bool(is_covered), MPI.LOR) and _is_overlaid(boundaries, label):
        return "entries with `within` take all of its surface"
    if distance <= entries.reach:
        return f"{subject}, but for a point or an edge"
    if np.isinf(distance):
        return subject
    return f"{subject}; the solid's surface is about {distance:.2g} away"


def _is_overlaid(boundaries: Boundaries, label: int) -> bool:
    return any(c.within is not None for c in boundaries.entries.conditions[label + 1 :])
