"""The keys of an image: as the domain, as a phase's grains, and as a region."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema

from lsfem_dolfinx.case.readers.files import locate
from lsfem_dolfinx.case.readers.images import Pick
from lsfem_dolfinx.case.readers.images.slices import is_pattern
from lsfem_dolfinx.case.schema.section import Section, scope_of
from lsfem_dolfinx.case.schema.values import (
    Corners,
    Count,
    FileName,
    NotNegative,
    Number,
    NumberOrList,
    Positive,
    by_form,
    depth,
    is_list,
)
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.spelling import quote

_DTYPE = re.compile(r"([<>]?)(?:(u?int)(8|16|32|64)|(float)(32|64)|([uif])([1248]))")


def _file_or_pattern(value: Any, info: ValidationInfo) -> FileName:
    if not isinstance(value, str):
        raise ValueError(f"must be the path of a file, not {quote(value)}")
    folder = scope_of(info).folder
    parent, slash, name = value.replace("\\", "/").rpartition("/")
    if re.search(r"[*?]", parent) and not (folder / parent).exists():
        raise ValueError("a pattern may have * and ? in the name of the files, not of their folder")
    if value.isprintable() and is_pattern(folder / parent / name):
        return FileName(locate(parent + slash or ".", folder).resolve() / name)
    return FileName(locate(value, folder))


def _dtype(value: Any) -> str:
    found = _DTYPE.fullmatch(str(value).lower())
    if not found or found[0].endswith("f1"):
        raise ValueError(
            f"cannot be {quote(value)}; give a type such as uint8, int16 or float32, "
            'or ">uint16" for the high byte first'
        )
    return found[0]


ImagePath = Annotated[str, PlainValidator(_file_or_pattern), WithJsonSchema({"type": "string"})]
Dtype = Annotated[str, PlainValidator(_dtype), WithJsonSchema({"type": "string"})]
Spacing = Annotated[Any, by_form(is_list, Positive, list[Positive])]


class ImageFileSection(Section):
    """A picture, a scan or an array, and the part of it that is used."""

    file: ImagePath = Field(description="Or a pattern for numbered slices, such as scan/*.tif")
    array: str | None = Field(None, description="Which array or dataset of an .npz, .h5 or VTK")
    spacing: Spacing | None = Field(None, description="A pixel's size; default: the file's, or 1")
    crop: list[list[Number]] | None = Field(None, description="Two corners, in pixels")
    shape: list[Count] | None = Field(None, description="Of a .raw: the pixels along x, y, (z)")
    dtype: Dtype | None = Field(None, description="Of a .raw; default: uint8")

    def finish(self, scope: Scope) -> None:
        """Check the lengths of the lists."""
        if self.shape is not None and len(self.shape) not in (2, 3):
            raise ValueError("shape must be the pixels along x and y, or along x, y and z")
        if self.crop is not None:
            if [len(corner) for corner in self.crop] not in ([2, 2], [3, 3]):
                raise ValueError("crop must be two opposite corners, such as [[0, 0], [64, 64]]")
            if any(n < 0 or n != round(n) for corner in self.crop for n in corner):
                raise ValueError("crop must be whole numbers of pixels, counted from 0")
            if any(low == high for low, high in zip(*self.crop, strict=True)):
                raise ValueError("crop holds no pixel; give two opposite corners, not ranges")

    def reading(self) -> dict[str, Any]:
        """The keys that are given, as `Source` takes them, and `spacing`."""
        keys: dict[str, Any] = {"path": Path(self.file), "array": self.array}
        if self.spacing is not None:
            keys["spacing"] = tuple(
                map(float, self.spacing if is_list(self.spacing) else [self.spacing])
            )
        if self.crop is not None:
            keys["crop"] = tuple(
                tuple(int(end(n)) for n in zip(*self.crop, strict=True)) for end in (min, max)
            )
        if self.shape is not None:
            keys["shape"] = tuple(map(int, self.shape))
        if found := _DTYPE.fullmatch(self.dtype or ""):
            name, bits = found[2] or found[4], found[3] or found[5]
            kind = f"{name[0]}{int(bits) // 8}" if name else found[6] + found[7]
            keys["dtype"] = (found[1] or "<") + kind
        return {key: value for key, value in keys.items() if value is not None}


class PlacedImageSection(ImageFileSection):
    """An image, stretched over the domain's box."""

    smoothing: NotNegative | None = Field(None, description="In pixels")
    box: Corners | None = Field(None, description="Where the image lies; default: the domain's box")

    def finish(self, scope: Scope) -> None:
        """Check that the image's size is given once."""
        super().finish(scope)
        if len(self.given("box", "spacing")) == 2:
            raise ValueError("has box and spacing, which both give the size of a pixel; keep one")


class AnyValueSection(Section):
    """Several numbers or colours."""

    any: list[NumberOrList]


class ImageSection(PlacedImageSection):
    """Some pixels or voxels of an image."""

    value: (
        Annotated[Any, by_form(lambda v: isinstance(v, dict), NumberOrList, AnyValueSection)] | None
    ) = Field(None, description="Inside equals this number or colour, or {any: [...]} of several")
    threshold: Number | None = Field(None, description="Inside is above this")

    def finish(self, scope: Scope) -> None:
        """Check how pixels are picked."""
        super().finish(scope)
        if len(self.given("value", "threshold")) != 1:
            raise ValueError("needs either value or threshold")
        values = self.pick.values
        if self.value is not None and not values:
            raise ValueError("value.any needs at least one value")
        if any(isinstance(value, tuple) and len(value) != 3 for value in values):
            raise ValueError(
                "value must be a number, a colour [red, green, blue], or {any: [...]} for several"
            )

    @property
    def pick(self) -> Pick:
        """The pixels that are inside."""
        if self.value is None:
            return Pick(threshold=None if self.threshold is None else float(self.threshold))
        values = self.value.any if isinstance(self.value, AnyValueSection) else [self.value]
        return Pick(tuple(tuple(map(float, v)) if depth(v) else float(v) for v in values))


def _is_mapping(value: Any) -> bool:
    return isinstance(value, dict)


DomainImage = Annotated[Any, by_form(_is_mapping, ImagePath, ImageFileSection)]
GrainImage = Annotated[Any, by_form(_is_mapping, ImagePath, PlacedImageSection)]
