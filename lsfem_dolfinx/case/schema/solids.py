"""Regions from files of solids: STL and STEP."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lsfem_dolfinx.case.problems import KeyPath
from lsfem_dolfinx.case.readers.snapping import as_meant, snapped
from lsfem_dolfinx.case.readers.step import read_step
from lsfem_dolfinx.case.readers.stl import read_stl
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import AnyCase, Count, File, by_form, is_list
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.geometry import Polyhedron

MILLIMETRES = {"um": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4}
# A circle then has 0.07% less area. With a multiple of four, turned copies get the same corners.
SEGMENTS, SEGMENT_RANGE = 96, (8, 720)
# Facets that move more of the volume than this earn a warning.
FACETING = 2e-3
# OpenCASCADE's faces are this exact, relative to their coordinates.
CAD_ERROR = 1e-7
# A part that stops short of a side by less than this share of the box seems meant to meet it.
NEARLY = 1e-3

Solid = Annotated[Any, by_form(lambda v: isinstance(v, str), Count, str)]


class CadSection(Section):
    """Solids of a STEP file, with flat facets for their curved faces."""

    file: File
    solids: Annotated[Any, by_form(is_list, Solid, list[Solid])] = Field(
        None, description="Names, or numbers from 1; default: all"
    )
    unit: Annotated[Literal["um", "mm", "cm", "m", "in"], AnyCase] | None = Field(
        None, description="Of the case's lengths; default mm"
    )
    segments: Count | None = Field(None, description=f"Facets around a circle; default {SEGMENTS}")

    def finish(self, scope: Scope) -> None:
        """Check the ranges."""
        if self.solids == []:
            raise ValueError("solids needs at least one name or number")
        if not SEGMENT_RANGE[0] <= (self.segments or SEGMENTS) <= SEGMENT_RANGE[1]:
            raise ValueError("segments must be from {} to {}".format(*SEGMENT_RANGE))


Cad = Annotated[Any, by_form(lambda v: isinstance(v, dict), File, CadSection)]


def stl_region(file: Path, path: KeyPath, scope: Scope) -> Polyhedron:
    """The inside of an STL surface."""
    vertices, faces = read_stl(file)
    return Polyhedron(_in_box(*as_meant(vertices), path, scope), faces)


def cad_region(given: CadSection | str, path: KeyPath, scope: Scope) -> Polyhedron:
    """The solids of a STEP file."""
    cad = given if isinstance(given, CadSection) else CadSection.model_construct(file=given)
    file, segments = Path(cad.file), int(cad.segments or SEGMENTS)
    chosen = [cad.solids] if isinstance(cad.solids, int | str) else cad.solids
    found = read_step(file, segments, chosen)
    if cad.unit is None and found.drawn_in != "mm":
        message = f"{file.name} is drawn in {found.drawn_in}, and is converted to mm"
        scope.report.warn(
            path, f"{message}; write {{file: ..., unit: {found.drawn_in}}} to keep that"
        )
    if found.stray_faces:
        message = f"{found.stray_faces} faces of {file.name} bound no solid, and are left out"
        scope.report.warn(path, message)
    if found.error > FACETING:
        message = f"flat facets misplace about {found.error:.2%} of the volume"
        scope.report.warn(
            path, f"{message}; for less, write {{file: ..., segments: {2 * segments}}}"
        )
    vertices, unit = found.corners.reshape(-1, 3), MILLIMETRES[cad.unit or "mm"]
    error = CAD_ERROR * np.abs(vertices).max() + 2 * found.warp
    vertices = _in_box(vertices / unit, error / unit, path, scope)
    return Polyhedron(vertices, np.arange(len(vertices)).reshape(-1, 3))


def _in_box(vertices: np.ndarray, error: float, path: KeyPath, scope: Scope) -> np.ndarray:
    """What meets the box to within `error` meets it. A flat face that nearly does is told."""
    if scope.box is None:  # it may become the part's own
        return snapped(vertices, np.array([vertices.min(axis=0), vertices.max(axis=0)]), error)
    vertices = snapped(vertices, scope.box, error)
    ends = vertices.min(axis=0), vertices.max(axis=0)
    gaps = np.array([ends[0] - scope.box[0], scope.box[1] - ends[1]])
    for end, axis in np.argwhere((gaps > 0) & (gaps < NEARLY * np.ptp(scope.box, axis=0))):
        face = vertices[np.abs(vertices[:, axis] - ends[end][axis]) <= error]
        if np.linalg.matrix_rank(face - face[0], tol=2 * error * np.sqrt(len(face))) > 1:
            side = "xyz"[axis] + ("min", "max")[end]
            message = (
                f"a flat face stops {gaps[end, axis]:.2g} short of {side}, and does not meet it"
            )
            scope.report.warn(path, message)
    return vertices
