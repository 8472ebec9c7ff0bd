"""The top level of a case file: the domain, the method, the solver, studies and output."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, WithJsonSchema

from lsfem_dolfinx.case import limits, model
from lsfem_dolfinx.case.petsc_options import checked_option
from lsfem_dolfinx.case.readers.files import check_file
from lsfem_dolfinx.case.readers.meshes import SUFFIXES
from lsfem_dolfinx.case.schema.image import DomainImage
from lsfem_dolfinx.case.schema.macro import MacroSection
from lsfem_dolfinx.case.schema.physics import ConditionSection, InterfaceSection, PhaseSection
from lsfem_dolfinx.case.schema.section import Section, scope_of
from lsfem_dolfinx.case.schema.values import (
    AnyCase,
    Cells,
    Corners,
    Count,
    Degree,
    File,
    Fraction,
    Levels,
    PerAxis,
    Point,
    Positive,
    Switch,
    VolumeScalar,
    by_form,
    is_list,
)
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.spelling import fold

_ON_THE_BOX = 1e-9  # relative; a probe on a side may be computed with other rounding than the side


def _mesh_file(name: str) -> str:
    check_file(Path(name), limits.DATA_BYTES)
    if Path(name).suffix.lower() not in SUFFIXES:
        raise ValueError(f"{Path(name).name} must be a mesh file: {', '.join(SUFFIXES)}")
    return name


def _in_the_box(point: list[float], info: ValidationInfo) -> list[float]:
    box = scope_of(info).box
    if (
        box is not None
        and (np.abs(point - np.clip(point, *box)) > _ON_THE_BOX * np.ptp(box, 0)).any()
    ):
        raise ValueError(f"the point {point} lies outside the box")
    return point


def _petsc_options(options: dict[str, Any], info: ValidationInfo) -> dict[str, str]:
    checked: dict[str, str] = {}
    for name, value in options.items():
        try:
            option = checked_option(name, value)
            if option.keys() & checked.keys():
                raise ValueError("duplicate key: this option is already given")
            checked |= option
        except ValueError as error:
            scope_of(info).report.error(("solver", "petsc", name), str(error))
    return checked


Plane = Annotated[Literal["strain", "stress", "generalized"], AnyCase]
Box = Annotated[
    Any, by_form(lambda v: fold(v) == "auto", Corners, Annotated[Literal["auto"], AnyCase])
]
CellCounts = Annotated[Any, by_form(is_list, Cells, Annotated[list[Cells], PerAxis])]
Parameter = Annotated[Any, WithJsonSchema({"type": ["number", "string"]})]


class DomainSection(Section):
    """A `box` or an `image`, optionally with `cells` or `size`; or else a `mesh`."""

    box: Box | None = Field(None, description="Two opposite corners, or auto: around the solid")
    image: DomainImage | None = Field(None, description="The box is its pixels times their size")
    cells: CellCounts | None = Field(None, description="Structured: per side, or one per axis")
    size: Positive | None = Field(None, description="Unstructured, with this edge length")
    mesh: Annotated[File, AfterValidator(_mesh_file)] | None = Field(
        None, description="A gmsh .msh or .geo file, Abaqus .inp, .vtu or XDMF"
    )
    plane: Plane | None = Field(None, description="In 2D; default: strain")
    resolve: Switch = Field(
        model.Domain.resolve, description="Refine where bodies are smaller than the cells"
    )

    def finish(self, scope: Scope) -> None:
        """Check that the mesh is given in one way."""
        given = self.given("box", "image", "cells", "size", "mesh")
        is_box = given[:1] in (["box"], ["image"]) and given[1:] in ([], ["cells"], ["size"])
        if not is_box and given != ["mesh"]:
            hint = "; `--set KEY=null` removes a key" if scope.report.overridden else ""
            raise ValueError(
                "needs box or image, with cells or size or neither, or else mesh alone; "
                f"it has {', '.join(given) or 'none of them'}{hint}"
            )
        if self.plane is not None and scope.dimension == 3:
            scope.report.error(("domain", "plane"), "applies in 2D only, but the case is 3D")


class MethodSection(Section):
    """The functional and its spaces."""

    functional: Annotated[Literal["virtual_work", "minus_norm", "l2"], AnyCase] = "virtual_work"
    degree: Degree | None = Field(None, description="Of the stress; default: 2 in 2D, 1 in 3D")
    stress_element: Annotated[Literal["BDM", "RT"], AnyCase] = "BDM"
    ghost_penalty: Annotated[Literal["extension", "facet", "none"], AnyCase] | None = Field(
        None, description="Default: facet with virtual_work, otherwise extension"
    )


class SolverSection(Section):
    """How the linear system is solved."""

    type: Annotated[Literal["auto", "direct", "iterative"], AnyCase] = model.Solver.type
    rtol: Fraction | None = Field(None, description=f"Default: {model.Solver.rtol:g}")
    max_iterations: Count = model.Solver.max_iterations
    petsc: Annotated[dict[str, Any], AfterValidator(_petsc_options)] = Field(
        {}, description="PETSc options with the prefix lsfem_ or lsfem_inner_"
    )


class ConvergenceSection(Section):
    """Solve again with the mesh size halved each time, and report rates."""

    levels: Levels = 4


class AdaptSection(Section):
    """Refine until the estimated relative error is below the tolerance."""

    tolerance: Fraction = model.Adapt.tolerance
    max_dofs: Count = model.Adapt.max_dofs
    goal: Annotated[Literal["fields", "stiffness", "peaks"], AnyCase] = Field(
        model.Adapt.goal, description="What the tolerance bounds"
    )


class OutputSection(Section):
    """What is reported."""

    probes: list[Annotated[Point, AfterValidator(_in_the_box)]] = Field(
        [], description="Points at which displacement and stress are reported"
    )
    fields: Switch = model.Output.fields
    pictures: Switch = model.Output.pictures
    condition_number: Switch = model.Output.condition_number


class CaseSection(Section):
    """A case for lsfem-dolfinx. Wherever a number stands, an expression may."""

    parameters: dict[str, Parameter] | None = Field(None, description="Named numbers")
    domain: DomainSection
    phases: dict[str, PhaseSection] = Field(description="Each replaces what lies under its region")
    interfaces: list[InterfaceSection] | None = None
    boundary: dict[str, ConditionSection] | None = Field(
        None, description="By side of the box, physical group, void phase, or `all` for the rest"
    )
    temperature_change: VolumeScalar | None = Field(None, description="Acts through alpha")
    method: MethodSection = Field(default_factory=MethodSection.model_construct)
    solver: SolverSection = Field(default_factory=SolverSection.model_construct)
    convergence: ConvergenceSection | None = None
    adapt: AdaptSection | None = None
    homogenize: Annotated[Literal["periodic", "displacement", "traction"], AnyCase] | None = Field(
        None, description="The box's effective stiffness; replaces boundary"
    )
    macro: MacroSection | None = Field(
        None, description="The mean stresses and strains of the periodic box; replaces boundary"
    )
    # Taken out before the rest is checked; it stands here for editors and for misspellings.
    sweep: dict[str, list[Any]] | None = Field(
        None, description="Keys, as --set spells them, and their values: every combination is run"
    )
    output: OutputSection = Field(default_factory=OutputSection.model_construct)
