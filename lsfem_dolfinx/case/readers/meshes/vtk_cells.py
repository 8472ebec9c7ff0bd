"""The shape functions of elements whose nodes are in VTK's order, as in XDMF and Abaqus too."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lsfem_dolfinx.case.readers.meshes.raw import SHAPES, Elements

_CLASSES = {
    ("triangle", 6): "QuadraticTriangle", ("triangle", 7): "BiQuadraticTriangle",
    ("quadrilateral", 8): "QuadraticQuad", ("quadrilateral", 9): "BiQuadraticQuad",
    ("tetrahedron", 10): "QuadraticTetra", ("pyramid", 13): "QuadraticPyramid",
    ("prism", 15): "QuadraticWedge", ("prism", 18): "BiQuadraticQuadraticWedge",
    ("hexahedron", 20): "QuadraticHexahedron", ("hexahedron", 27): "TriQuadraticHexahedron",
}  # fmt: skip
_DEGREE = 5  # of the Jacobian of a second-order hexahedron, along each axis
_STEP = 1e-4  # central differences are exact at second order, and good to 1e-8 beyond


def with_rule(block: Elements, cell: Any = None) -> Elements:
    """Elements of higher order get the rule for their volume. `cell` is one of them, in VTK."""
    (dimension, corners), count = SHAPES[block.shape], block.nodes.shape[1]
    if count == corners or (cell is None and (block.shape, count) not in _CLASSES):
        return block
    import basix
    from vtkmodules import vtkCommonDataModel

    cell = cell or getattr(vtkCommonDataModel, "vtk" + _CLASSES[block.shape, count])()
    # VTK's pyramid is a collapsed cube.
    reference = basix.CellType[block.shape.replace("pyramid", "hexahedron")]
    points, weights = basix.make_quadrature(reference, _DEGREE)

    def functions(point: np.ndarray) -> np.ndarray:
        values = [0.0] * count
        cell.InterpolateFunctions([*point, 0.0][:3], values)
        return np.array(values)

    steps = _STEP * np.eye(dimension)
    changes = [[functions(p + step) - functions(p - step) for step in steps] for p in points]
    return replace(block, rule=(weights, np.swapaxes(changes, 1, 2) / (2 * _STEP)))
