"""Phases, the interfaces between them, and boundary conditions."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, ValidationInfo

from lsfem_dolfinx.case.expressions.evaluation import Program
from lsfem_dolfinx.case.expressions.graph import COORDINATES, ZERO
from lsfem_dolfinx.case.materials import Material
from lsfem_dolfinx.case.problems import AlreadyReportedError
from lsfem_dolfinx.case.schema.grains import GrainsSection
from lsfem_dolfinx.case.schema.material import MaterialSection
from lsfem_dolfinx.case.schema.orientation import Orientation, oriented
from lsfem_dolfinx.case.schema.region import AnyRegion
from lsfem_dolfinx.case.schema.section import Section, scope_of
from lsfem_dolfinx.case.schema.values import (
    Formula,
    NotNegative,
    Number,
    PerComponent,
    SurfaceScalar,
    SurfaceVector,
    VolumeMatrix,
    VolumeScalar,
    VolumeVector,
    by_form,
    is_list,
)
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.spelling import fold, match, quote, suggest

_SAMPLES = 16  # points at which two differently written entries of a matrix must agree


def _void(value: Any) -> str:
    if fold(value) != "void":
        raise ValueError(
            f"must be constants such as {{E: 210e9, nu: 0.3}} or the word void, not {quote(value)}"
        )
    return "void"


def _exact(value: Any, info: ValidationInfo) -> str:
    if fold(value) != "exact":
        raise ValueError(
            f"must be a list in [] with an entry per axis, or the word exact, not {quote(value)}"
        )
    if not scope_of(info).exact_phases:
        raise ValueError("`exact` needs an exact solution in every solid phase")
    return "exact"


def _symmetric(rows: list[list[Formula]], info: ValidationInfo) -> list[list[Formula]]:
    d, box = scope_of(info).dimension, scope_of(info).box
    if d is None:
        raise AlreadyReportedError
    low, high = (0, 1) if box is None else box
    points = low + (high - low) * np.random.default_rng(0).random((_SAMPLES, d))
    program = Program([entry.node for row in rows for entry in row])
    values = program.evaluate(dict(zip(COORDINATES, points.T, strict=False)), _SAMPLES)
    matrices = np.nan_to_num(values, posinf=0, neginf=0).reshape(_SAMPLES, len(rows), -1)
    if not np.allclose(matrices, matrices.swapaxes(1, 2), atol=0):
        raise ValueError("a strain must be a symmetric matrix")
    return rows


def _solid_phase(value: Any, info: ValidationInfo) -> str:
    scope = scope_of(info)
    name = match(value, scope.phases) if isinstance(value, str | int | float) else None
    if name is None:
        raise ValueError(f"there is no phase {quote(value)}{suggest(value, scope.phases)}")
    if scope.is_void(name):
        raise ValueError(f"'{name}' is a void; put loads on its surface under boundary.{name}")
    return name


def _pair(names: list[str]) -> list[str]:
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError("must name two different phases")
    return names


Void = Annotated[Literal["void"], BeforeValidator(_void)]
Exact = Annotated[Literal["exact"], BeforeValidator(_exact)]
AnyMaterial = Annotated[Any, by_form(lambda v: isinstance(v, dict), Void, MaterialSection)]
Component = Annotated[Any, by_form(lambda v: fold(v) == "exact", SurfaceScalar | None, Exact)]
Displacement = Annotated[Any, by_form(is_list, Exact, Annotated[list[Component], PerComponent])]
Traction = Annotated[
    Any, by_form(is_list, Exact, Annotated[list[SurfaceScalar | None], PerComponent])
]
PhaseName = Annotated[str, BeforeValidator(_solid_phase)]


class PhaseSection(Section):
    """A material, where it lies, and its volume loads."""

    material: AnyMaterial
    orientation: Orientation | None = Field(
        None, description="Of the material's axes. Degrees about z, or about the fixed x, y and z"
    )
    region: AnyRegion | None = Field(None, description="Every phase but the first has one")
    grains: GrainsSection | None = None
    body_force: VolumeVector | None = Field(None, description="f per volume, in div σ + f = 0")
    eigenstrain: Annotated[VolumeMatrix, AfterValidator(_symmetric)] | None = Field(
        None, description="A stress-free strain; adds to the thermal one"
    )
    exact: VolumeVector | None = Field(None, description="The exact displacement")
    exact_pressure: VolumeScalar | None = Field(None, description="-tr σ/d, at nu = 0.5")
    _material: Material | None = PrivateAttr(None)

    @property
    def law(self) -> Material | None:
        """The material as it lies in the domain; None for a void."""
        return self._material

    def finish(self, scope: Scope) -> None:
        """Turn the material, and check the loads against it."""
        if self.material != "void":
            self._material = self._oriented(self.material.material, scope)
            for key in self.given("orientation", "exact") if self.grains else ():
                message = "cannot be combined with grains, which are each turned their own way"
                scope.report.error((*self._path, key), message)
        report, pressure = scope.report, (*self._path, "exact_pressure")
        if self.material == "void":
            for key in self.given(
                "orientation", "grains", "body_force", "eigenstrain", "exact", "exact_pressure"
            ):
                report.error((*self._path, key), "a void has no material for this to act on")
        elif self.exact is None:
            if self.exact_pressure is not None:
                report.error(pressure, "needs `exact` beside it")
        elif self.material.material.stiffness is None:
            if self.exact_pressure is None:
                report.error(pressure, "is missing: at nu = 0.5, `exact` does not fix the stress")
        elif self.exact_pressure is not None:
            report.warn(pressure, "is not used: this material's stress follows from `exact`")

    def _oriented(self, material: Material, scope: Scope) -> Material:
        law = material.law
        if law is not None and law.voigt is None and not isinstance(self.material.alpha, list):
            for key in self.given("orientation", "grains"):
                scope.report.warn((*self._path, key), "has no effect on an isotropic material")
        if self.orientation is None:
            return material
        try:
            return oriented(material, self.orientation, scope)
        except ValueError as error:
            scope.report.error((*self._path, "orientation"), str(error))
            raise AlreadyReportedError from None


class SpringSection(Section):
    """A spring layer: traction per displacement jump."""

    normal: NotNegative
    tangential: NotNegative


class InterfaceSection(Section):
    """What holds between two phases. A jump is first less second; n points out of the first."""

    between: Annotated[list[PhaseName], AfterValidator(_pair)]
    displacement_jump: SurfaceVector | None = Field(None, description="[u]")
    traction_jump: SurfaceVector | None = Field(None, description="[σ]n")
    stiffness: SpringSection | None = None

    def finish(self, scope: Scope) -> None:
        """A spring layer decides its own jump."""
        if self.stiffness is not None and self.displacement_jump is not None:
            raise ValueError("has both stiffness and displacement_jump; give one")


class ConditionSection(Section):
    """Supports and loads on a part of the boundary. With none, it is traction-free."""

    displacement: Displacement | None = Field(None, description="null leaves a component free")
    traction: Traction | None = Field(None, description="σn, with n out of the solid")
    pressure: SurfaceScalar | None = Field(None, description="σn = -p n")
    normal_displacement: SurfaceScalar | None = Field(None, description="u . n, free to slide")
    force: Annotated[list[Number], PerComponent] | None = Field(
        None, description="Instead of traction: the total, spread evenly over the solid's surface"
    )
    within: AnyRegion | None = Field(
        None, description="The entry then holds on the solid's surface in there, under any name"
    )

    def held(self, components: int) -> tuple[bool, ...]:
        """The components that `displacement` prescribes."""
        if isinstance(self.displacement, list):
            return tuple(entry is not None for entry in self.displacement)
        return (self.displacement is not None,) * components

    def finish(self, scope: Scope) -> None:
        """Check that supports and loads do not claim the same component."""
        if self.displacement is not None and self.normal_displacement is not None:
            raise ValueError("has both displacement and normal_displacement; give one")
        if self.traction is not None and self.force is not None:
            raise ValueError("has both traction and force; give one")
        entries = self.displacement if isinstance(self.displacement, list) else []
        if "exact" in entries and any(isinstance(entry, Formula) for entry in entries):
            raise ValueError(
                "displacement mixes `exact` with values; only null may stand beside it"
            )
        held = self.held(scope.components or 3)
        tractions = self.traction if isinstance(self.traction, list) else []
        loaded = {
            "traction": [entry is not None and entry.node is not ZERO for entry in tractions],
            "force": [entry != 0 for entry in self.force or ()],
        }
        for key, loads in loaded.items():
            for axis, is_held, is_loaded in zip(COORDINATES, held, loads, strict=False):
                if is_held and is_loaded:
                    message = f"its {axis} component has no effect, since displacement holds it"
                    scope.report.warn((*self._path, key), message)
        if self.pressure is not None and (
            all(held[: scope.dimension]) or self.normal_displacement is not None
        ):
            message = "has no effect, since the normal displacement is held"
            scope.report.warn((*self._path, "pressure"), message)
