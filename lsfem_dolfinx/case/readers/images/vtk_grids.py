"""VTK's uniform grids, in XML (`.vti`) or the legacy format (`.vtk`)."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import check_file, read_text
from lsfem_dolfinx.case.readers.images.stored import (
    Stored,
    check_whole,
    chosen,
    real,
    size_text,
    turned_axes,
    whole,
)
from lsfem_dolfinx.case.readers.vtk_messages import vtk_errors

_LEGACY_GRID = re.compile(rb"(?i)\bDATASET\s+(\w+)")
_LEGACY_POINTS = re.compile(rb"(?i)\bDIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)")


def open_vti(path: Path, array: str | None) -> Stored:
    """One array of a `.vti`. A value on a point is a voxel, as is one on a cell."""
    from vtkmodules.vtkCommonDataModel import vtkDataObject
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    check_file(path, limits.DATA_BYTES)
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    with vtk_errors():
        reader.UpdateInformation()
    selections = reader.GetCellDataArraySelection(), reader.GetPointDataArraySelection()
    on_cells, on_points = (
        [s.GetArrayName(i) for i in range(s.GetNumberOfArrays())] for s in selections
    )
    name = chosen(array, list(dict.fromkeys(on_cells + on_points)))
    for selection in selections:
        selection.DisableAllArrays()
    selections[name not in on_cells].EnableArray(name)
    information = reader.GetOutputInformation(0)
    points = np.diff(np.reshape(information.Get(Pipeline.WHOLE_EXTENT()), (3, 2))).ravel() + 1
    shape = _shape(points, name in on_cells)
    with path.open("rb") as file:
        bits = _bits(file.read(limits.HEADER_BYTES), name)

    def voxels() -> np.ndarray:
        with vtk_errors():
            reader.Update()
        values = _values(reader.GetOutput(), name, name in on_cells)
        reader.GetOutput().ReleaseData()
        return values

    direction = information.Get(vtkDataObject.DIRECTION()) or np.eye(3)
    return Stored(
        shape,
        whole(voxels),
        held=check_whole(shape, bits // 8),
        spacing=information.Get(vtkDataObject.SPACING()),
        remarks=turned_axes(np.reshape(direction, (3, 3))),
    )


def _bits(start: bytes, name: str) -> int:
    """The width of an array's entries, which VTK tells only once it has read them."""
    for tag in re.findall(rb"<DataArray\b[^>]*>", start):
        if f'"{name}"'.encode() in tag and (kind := re.search(rb'type="\D+(\d+)"', tag)):
            return int(kind[1])
    return 64


def open_legacy(path: Path, array: str | None) -> Stored:
    """One array of STRUCTURED_POINTS. The format has no index, so it is read at once."""
    from vtkmodules.vtkIOLegacy import vtkStructuredPointsReader

    check_file(path, limits.DATA_BYTES)
    with path.open("rb") as file:
        start = file.read(limits.HEADER_BYTES).split(b"\n", 2)[-1]  # past the title
    kind, points = _LEGACY_GRID.search(start), _LEGACY_POINTS.search(start)
    if not kind or kind[1].upper() != b"STRUCTURED_POINTS" or not points:
        found = kind[1].decode() if kind else "no DATASET"
        raise ValueError(f"it holds {found}; an image is STRUCTURED_POINTS with DIMENSIONS")
    if np.prod([max(int(n) - 1, 1) for n in points.groups()], dtype=object) > path.stat().st_size:
        raise ValueError("it is cut short: it has fewer bytes than voxels")
    reader = vtkStructuredPointsReader()
    reader.SetFileName(str(path))
    if b"BINARY" not in start[: kind.start()].upper():
        # VTK fills up with stray values if the text ends within a number.
        reader.SetInputString(read_text(path, limits.DATA_BYTES).content + "\n")
        reader.ReadFromInputStringOn()
    reader.ReadAllScalarsOn()
    reader.ReadAllColorScalarsOn()
    reader.ReadAllFieldsOn()
    with vtk_errors():
        reader.Update()
    grid = reader.GetOutput()
    on_cells, on_points = (
        [data.GetArrayName(i) for i in range(data.GetNumberOfArrays())]
        for data in (grid.GetCellData(), grid.GetPointData())
    )
    name = chosen(array, list(dict.fromkeys(on_cells + on_points)))
    values = _values(grid, name, name in on_cells)
    return Stored(values.shape, whole(lambda: values), spacing=grid.GetSpacing())


def _shape(points: Any, on_cells: bool) -> tuple[int, ...]:
    return tuple(max(int(n) - 1, 1) if on_cells else int(n) for n in points)


def _values(grid: Any, name: str, on_cells: bool) -> np.ndarray:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    found = (grid.GetCellData() if on_cells else grid.GetPointData()).GetArray(name)
    if found is None or found.GetDataTypeAsString() == "bit":
        raise ValueError(f"its array {name} does not hold numbers of whole bytes")
    if found.GetNumberOfComponents() != 1:
        raise ValueError(f"its array {name} has {found.GetNumberOfComponents()} components, not 1")
    values, shape = vtk_to_numpy(found), _shape(grid.GetDimensions(), on_cells)
    real(values.dtype)
    if values.size != np.prod(shape):
        raise ValueError(f"its array {name} has {values.size} values for {size_text(shape)} voxels")
    return values.reshape(shape, order="F")
