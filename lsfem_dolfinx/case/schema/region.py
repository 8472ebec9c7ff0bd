"""The `region` of a phase, built into a `geometry.Region` as soon as its keys are valid."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from lsfem_dolfinx import geometry
from lsfem_dolfinx.case.images import image_region
from lsfem_dolfinx.case.levelsets import levelset_region
from lsfem_dolfinx.case.problems import AlreadyReportedError, key_name
from lsfem_dolfinx.case.readers.particles import read_particles
from lsfem_dolfinx.case.schema.generators import LatticeSection, PackingSection, box_of
from lsfem_dolfinx.case.schema.image import ImageSection
from lsfem_dolfinx.case.schema.section import Section, scope_of
from lsfem_dolfinx.case.schema.solids import Cad, cad_region, stl_region
from lsfem_dolfinx.case.schema.values import (
    Corners,
    File,
    NumberOrList,
    PerAxis,
    Point,
    Positive,
    VolumeScalar,
)
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.geometry.packing import bodies, wrapped
from lsfem_dolfinx.geometry.periodic import periodic

_ONLY_IN = {"cylinder": 3, "stl": 3, "cad": 3, "polygon": 2, "lattice": 3}
_COMBINATIONS = ("union", "intersection", "difference")


class BallSection(Section):
    """A circle or a sphere."""

    center: Point
    radius: Positive


class EllipsoidSection(Section):
    """An ellipse or an ellipsoid."""

    center: Point
    radii: Annotated[list[Positive], PerAxis]
    rotation: NumberOrList | None = Field(
        None, description="Degrees: an angle in 2D; in 3D, turns about the fixed x, y and z axes"
    )

    def finish(self, scope: Scope) -> None:
        """Check the number of angles."""
        is_flat = len(self.center) == 2
        if self.rotation is not None and np.size(self.rotation) != (1 if is_flat else 3):
            wanted = "one angle in 2D" if is_flat else "three angles in 3D, about x, y and z"
            raise ValueError(f"rotation must be {wanted}")


class CylinderSection(Section):
    """An infinite circular cylinder."""

    point: Point
    axis: Point
    radius: Positive


class CapsuleSection(Section):
    """Within the radius of a segment."""

    start: Point = Field(alias="from")
    to: Point
    radius: Positive


class HalfSpaceSection(Section):
    """Where (x - point) . normal < 0."""

    point: Point
    normal: Point


def _object_or_section(
    value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> Any:
    """From Python, a region may be an object that implements the protocol."""
    if isinstance(value, dict) or not isinstance(value, geometry.Region):
        return handler(value)
    d = scope_of(info).dimension
    if d is not None and getattr(value, "dimension", None) not in (None, d):
        raise ValueError(f"this {type(value).__name__} is not {d}D, as the case is")
    return value


class RegionSection(Section):
    """One shape, or one combination of regions."""

    circle: BallSection | None = None
    sphere: BallSection | None = None
    ellipse: EllipsoidSection | None = None
    ellipsoid: EllipsoidSection | None = None
    cylinder: CylinderSection | None = None
    capsule: CapsuleSection | None = None
    half_space: HalfSpaceSection | None = None
    box: Corners | None = Field(None, description="Two opposite corners")
    polygon: list[Point] | None = Field(None, description="Vertices, in either orientation")
    levelset: VolumeScalar | None = Field(None, description="Inside is where this is negative")
    stl: File | None = Field(None, description="A closed surface")
    cad: Cad | None = Field(None, description="The solids of a STEP file")
    particles: File | None = Field(None, description="A table with columns x, y, (z,) radius")
    image: ImageSection | None = None
    packing: PackingSection | None = None
    lattice: LatticeSection | None = None
    periodic: AnyRegion | None = Field(None, description="With its copies, shifted by the box")
    union: list[AnyRegion] | None = None
    intersection: list[AnyRegion] | None = None
    difference: list[AnyRegion] | None = Field(None, description="The first less the rest")
    _region: geometry.Region = PrivateAttr()

    def finish(self, scope: Scope) -> None:
        """Build the region, and read the file that it names."""
        kinds = self.given(*self.spellings())
        if not kinds:
            raise ValueError(f"needs one of {', '.join(self.spellings())}")
        if len(kinds) > 1:
            raise ValueError(f"has {' and '.join(kinds)}; list several shapes under `union`")
        if scope.dimension is None:
            raise AlreadyReportedError
        try:
            self._region = self._build(kinds[0], scope, scope.dimension)
        except AlreadyReportedError:
            raise
        except ValueError as error:
            scope.report.error((*self._path, kinds[0]), str(error))
            raise AlreadyReportedError from None

    def _build(self, kind: str, scope: Scope, dimension: int) -> geometry.Region:
        given = getattr(self, kind)
        if _ONLY_IN.get(kind, dimension) != dimension:
            raise ValueError(f"is a {_ONLY_IN[kind]}D shape, but the case is {dimension}D")
        if kind in _COMBINATIONS:
            return _combination(kind, [built(part) for part in given])
        match kind:
            case "circle" | "sphere":
                return geometry.Ball(np.array(given.center), float(given.radius))
            case "ellipse" | "ellipsoid":
                return _ellipsoid(given)
            case "cylinder":
                point, axis = np.array(given.point), np.array(given.axis)
                return geometry.Cylinder(point, axis, float(given.radius))
            case "capsule":
                return geometry.Capsules([given.start], [given.to], [given.radius])
            case "packing" | "lattice":
                return given.region(scope)
            case "periodic":
                return periodic(built(given), box_of(scope))
            case "half_space":
                return geometry.HalfSpace(np.array(given.point), np.array(given.normal))
            case "box":
                return geometry.Box(*np.sort(given, axis=0))
            case "polygon":
                return geometry.Polygon(np.array(given).reshape(-1, 2))
            case "levelset":
                return levelset_region(given.node, key_name((*self._path, kind)), dimension)
            case "stl":
                return stl_region(Path(given), (*self._path, kind), scope)
            case "cad":
                return cad_region(given, (*self._path, kind), scope)
            case "particles":
                return _particles(Path(given), scope, dimension)
        return image_region(given, scope)


AnyRegion = Annotated[RegionSection, WrapValidator(_object_or_section)]


def built(region: RegionSection | geometry.Region) -> geometry.Region:
    """The region that a section describes, or the user's own object."""
    return region._region if isinstance(region, RegionSection) else region


def _combination(kind: str, parts: list[geometry.Region]) -> geometry.Region:
    if not parts:
        raise ValueError("needs at least one region")
    combine = {"union": geometry.Union, "intersection": geometry.Intersection}
    return parts[0] if len(parts) == 1 else combine.get(kind, geometry.Difference)(parts)


def _ellipsoid(given: EllipsoidSection) -> geometry.Region:
    rotation = None if given.rotation is None else np.squeeze(given.rotation).tolist()
    return geometry.Ellipsoid(np.array(given.center), np.array(given.radii), rotation)


def _particles(path: Path, scope: Scope, dimension: int) -> geometry.Region:
    found = read_particles(path, dimension)
    return bodies(
        *(wrapped(*found, scope.box) if scope.periodic and scope.box is not None else found)
    )
