"""The kinds of value in a case: numbers, expressions, vectors, keywords and paths."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
)

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.expressions.graph import NORMALS, Node
from lsfem_dolfinx.case.parameters import to_node
from lsfem_dolfinx.case.readers.files import locate
from lsfem_dolfinx.case.schema.section import scope_of
from lsfem_dolfinx.case.spelling import match, quote, suggest

_WHOLE = 1e-12  # relative; 0.3/0.1 is a whole number
_SCALAR_SCHEMA = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})


class Computed(float):
    """A number that remembers its expression, so that the case as solved keeps its parameters."""

    text: str


class ComputedCount(int):
    """The same for a whole number."""

    text: str


class FileName(str):
    """An absolute path, marked so that it can be found again in a case's document."""


@dataclass(frozen=True)
class Formula:
    """One entry of a field."""

    node: Node
    typed: str | float


def number(value: Any, info: ValidationInfo) -> float:
    """The value of a number or of an expression without coordinates."""
    node = to_node(value, scope_of(info).parameters)
    if node.variables:
        raise ValueError(f"must be a number, and cannot depend on {min(node.variables)}")
    if not isinstance(value, str):
        return node.value
    result = Computed(node.value)
    result.text = value
    return result


def _number(is_valid: Callable[[float], bool], wanted: str) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> float:
        if not is_valid(result := number(value, info)):
            raise ValueError(f"must be {wanted}, not {result:.12g}")
        return result

    return PlainValidator(validate)


def _count(least: int, most: int) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> int:
        real = number(value, info)
        if not math.isclose(real, round(real), rel_tol=_WHOLE) or not least <= round(real) <= most:
            raise ValueError(f"must be a whole number from {least} to {most:g}, not {real:.12g}")
        if not isinstance(value, str):
            return round(real)
        result = ComputedCount(round(real))
        result.text = value
        return result

    return PlainValidator(validate)


def _formula(on_surface: bool) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> Formula:
        scope = scope_of(info)
        node = to_node(value, scope.parameters)
        if scope.dimension == 2 and (third := node.variables & {"z", "nz"}):
            raise ValueError(f"uses {min(third)}, but the case is 2D")
        if not on_surface and (normal := node.variables & set(NORMALS)):
            raise ValueError(f"uses {min(normal)}, but a normal exists only on a surface")
        return Formula(node, value)

    return PlainValidator(validate)


def _one_per_axis(value: Any, info: ValidationInfo) -> Any:
    d = scope_of(info).dimension
    return _with_length(value, d, f"the case is {d}D")


def _one_per_component(value: Any, info: ValidationInfo) -> Any:
    if scope_of(info).plane == "generalized":
        return _with_length(value, 3, "the plane is generalized")
    return _one_per_axis(value, info)


def _with_length(value: Any, d: int | None, reason: str) -> Any:
    allowed, count = ((d,), str(d)) if d else ((2, 3), "2 or 3")
    if not isinstance(value, list):
        raise ValueError(f"must be a list in [] of {count} entries, not {quote(value)}")
    if len(value) not in allowed:
        commas = len(value) > max(allowed) and sum(isinstance(v, int) for v in value) > 1
        hint = " (a decimal comma would split a number in two)" if commas else ""
        why = f", as {reason}" if d else ""
        raise ValueError(f"has {len(value)} entries but needs {count}{why}{hint}")
    return value


def _two_corners(value: Any) -> Any:
    if not (isinstance(value, list) and len(value) == 2 and isinstance(value[0], list)):
        raise ValueError("must be two opposite corners, such as [[0, 0], [1, 1]]")
    return value


def _with_extent(corners: list[list[float]]) -> list[list[float]]:
    for axis, low, high in zip("xyz", *corners, strict=False):
        if low == high:
            raise ValueError(f"has no extent in {axis}; give two opposite corners, not ranges")
        if math.isinf(high - low):
            raise ValueError(f"is too wide in {axis} for double precision")
    if len(corners[0]) != len(corners[1]):
        raise ValueError("the corners have different numbers of coordinates")
    return corners


def _switch(value: Any) -> bool:
    word = str(value).lower() if isinstance(value, str | int) else ""
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"must be true or false, not {quote(value)}")
    return word in ("true", "yes", "on", "1")


def _file(value: Any, info: ValidationInfo) -> FileName:
    if not isinstance(value, str):
        raise ValueError(f"must be the path of a file, not {quote(value)}")
    return FileName(locate(value, scope_of(info).folder))


def _keyword(literal: Any, handler: GetCoreSchemaHandler) -> Any:
    choices = get_args(literal)

    def validate(value: Any) -> str:
        if isinstance(value, str) and (choice := match(value, choices)):
            return choice
        raise ValueError(f"cannot be {quote(value)}{suggest(value, choices)}")

    return handler(Annotated[literal, BeforeValidator(validate)])


def by_form(pick: Callable[[Any], int], *forms: Any) -> PlainValidator:
    """A union that is checked as the one form that `pick(value)` chooses, for one clear error."""
    adapter = functools.cache(lambda index: TypeAdapter(forms[index]))

    def validate(value: Any, info: ValidationInfo) -> Any:
        return adapter(pick(value)).validate_python(value, context=info.context)

    return PlainValidator(validate, json_schema_input_type=functools.reduce(operator.or_, forms))


def depth(value: Any) -> int:
    """0 for a single value, 1 for a list, and 2 for a list of lists."""
    if not isinstance(value, list):
        return 0
    return 2 if value and isinstance(value[0], list) else 1


def is_list(value: Any) -> bool:
    """Picks the second of two forms for a list."""
    return isinstance(value, list)


AnyCase = GetPydanticSchema(_keyword)  # lets a Literal be typed in any letter case
PerAxis = BeforeValidator(_one_per_axis)
PerComponent = BeforeValidator(_one_per_component)

Number = Annotated[float, PlainValidator(number), _SCALAR_SCHEMA]
Positive = Annotated[float, _number(lambda v: v > 0, "positive"), _SCALAR_SCHEMA]
NotNegative = Annotated[float, _number(lambda v: v >= 0, "zero or positive"), _SCALAR_SCHEMA]
Fraction = Annotated[float, _number(lambda v: 0 < v < 1, "between 0 and 1"), _SCALAR_SCHEMA]
PoissonRatio = Annotated[
    float, _number(lambda v: -1 < v <= 0.5, "above -1 and at most 0.5"), _SCALAR_SCHEMA
]
Count = Annotated[int, _count(1, limits.COUNT), _SCALAR_SCHEMA]
Seed = Annotated[int, _count(0, limits.COUNT), _SCALAR_SCHEMA]
Cells = Annotated[int, _count(1, limits.CELLS_PER_AXIS), _SCALAR_SCHEMA]
Degree = Annotated[int, _count(1, 3), _SCALAR_SCHEMA]
Levels = Annotated[int, _count(2, limits.CONVERGENCE_LEVELS), _SCALAR_SCHEMA]
Switch = Annotated[bool, BeforeValidator(_switch)]
File = Annotated[str, PlainValidator(_file), WithJsonSchema({"type": "string"})]

NumberOrList = Annotated[Any, by_form(is_list, Number, list[Number])]
Point = Annotated[list[Number], PerAxis]
Corners = Annotated[list[Point], BeforeValidator(_two_corners), AfterValidator(_with_extent)]

VolumeScalar = Annotated[Formula, _formula(on_surface=False), _SCALAR_SCHEMA]
VolumeVector = Annotated[list[VolumeScalar], PerComponent]
VolumeMatrix = Annotated[list[VolumeVector], PerComponent]
SurfaceScalar = Annotated[Formula, _formula(on_surface=True), _SCALAR_SCHEMA]
SurfaceVector = Annotated[list[SurfaceScalar], PerComponent]
