"""VTK's unstructured grids in XML, through VTK."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case.readers.meshes.raw import SHAPES, Elements, RawMesh, collected, tagged
from lsfem_dolfinx.case.readers.meshes.vtk_cells import with_rule
from lsfem_dolfinx.case.readers.vtk_messages import vtk_errors

# By the end of the name of VTK's class, whatever its order.
_SHAPES = {
    "Vertex": "point", "Line": "line", "Edge": "line", "Curve": "line", "Triangle": "triangle",
    "Quad": "quadrilateral", "Quadrilateral": "quadrilateral", "Pixel": "quadrilateral",
    "Tetra": "tetrahedron", "Pyramid": "pyramid", "Wedge": "prism", "Hexahedron": "hexahedron",
    "Voxel": "hexahedron",
}  # fmt: skip
_ROUND_A_VOXEL = np.array([0, 1, 3, 2, 4, 5, 7, 6])
_TAGS = re.compile("physical|CellEntityIds", re.IGNORECASE)  # as meshio and gmsh name them


def read_vtu(path: Path) -> RawMesh:
    """The cells of top dimension. Facets among the cells are grouped by their tags."""
    from pyvista import UnstructuredGrid
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    with vtk_errors():
        reader.Update()
    grid = reader.GetOutput()
    if not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        raise ValueError("it holds no cells")
    points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    starts = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    if nodes.min() < 0 or nodes.max() >= len(points):
        raise ValueError("a cell refers to a node that the file does not have")
    kinds = 256 * np.diff(starts) + UnstructuredGrid(grid).celltypes
    blocks = []
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        block = nodes[starts[rows, None] + np.arange(kind // 256)]
        blocks.append((_elements(grid.GetCell(rows[0]), block), rows))
    below = max(block.dimension for block, _ in blocks) - 1
    facets = [(block, rows) for block, rows in blocks if block.dimension == below]
    tags, remarks = _tags(grid.GetCellData()) if facets else (None, [])
    groups = {} if tags is None else tagged([(b, tags[rows], slice(None)) for b, rows in facets])
    return collected(points, [block for block, _ in blocks], groups, remarks)


def _elements(cell: Any, nodes: np.ndarray) -> Elements:
    name = cell.GetClassName().removeprefix("vtk")
    shape = next((shape for end, shape in _SHAPES.items() if name.endswith(end)), None)
    if shape is None or nodes.shape[1] < SHAPES[shape][1]:
        raise ValueError(f"it has {name} cells of {nodes.shape[1]} nodes, which are not read")
    if name in ("Pixel", "Voxel"):
        nodes = nodes[:, _ROUND_A_VOXEL[: SHAPES[shape][1]]]
    block = Elements(shape, nodes)
    return with_rule(block, cell) if block.dimension > 1 else block


def _tags(data: Any) -> tuple[np.ndarray | None, list[str]]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    found = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    arrays = {str(array.GetName()): vtk_to_numpy(array) for array in found}
    whole = [name for name, a in arrays.items() if a.ndim == 1 and (a == np.rint(a)).all()]
    names = list(filter(_TAGS.search, whole)) or whole
    if len(names) > 1:
        return None, [f"any of {', '.join(names)} may be its facets' tags, so none is used"]
    return (arrays[names[0]] if names else None), []
