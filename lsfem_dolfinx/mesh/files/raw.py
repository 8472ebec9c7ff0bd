"""What the readers return, and how their elements become simplices."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.model import Group

SIMPLICES = ("line", "triangle", "tetrahedron")
# Each face's corners in order round it. gmsh and XDMF number corners alike, up to reflection.
FACES = {
    "quadrilateral": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "pyramid": ((0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    "prism": ((0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "hexahedron": (
        (0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)
    ),
}  # fmt: skip
FACE_SHAPES = {2: "line", 3: "triangle", 4: "quadrilateral"}


@dataclass(frozen=True)
class RawMesh:
    """One rank's share of a file. Node numbers count through the ranks' blocks of points."""

    dimension: int
    points: np.ndarray  # (p, 3)
    cells: np.ndarray  # (n, d+1)
    facets: np.ndarray  # (k, d), once for each group that holds the facet
    facet_groups: np.ndarray  # (k,) indices into `groups`
    groups: tuple[Group, ...]  # rank 0's count; groups of facets come first


def empty_share(dimension: int) -> RawMesh:
    """The share of a rank that read nothing."""
    cells, facets = join([], dimension + 1), join([], dimension)
    return RawMesh(dimension, np.empty((0, 3)), cells, facets, np.empty(0, np.int64), ())


def join(blocks: Iterable[np.ndarray], *row_shape: int) -> np.ndarray:
    """Integer arrays end to end; there may be none."""
    return np.concatenate([np.empty((0, *row_shape), np.int64), *blocks]).astype(np.int64)


def split(shape: str, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The simplices that fill elements given by their corner nodes, and the element of each.

    An element is coned from its lowest node over the faces that lack it, and those are split in the
    same way. Neighbours thus agree on the diagonal of a common quadrilateral.
    """
    if shape in SIMPLICES:
        return corners, np.arange(len(corners))
    if shape not in FACES:
        raise InputError(f"it has {shape} elements, which cannot be converted to simplices")
    apex = corners.min(axis=1)
    simplices, elements = [], []
    for face in FACES[shape]:
        far = np.flatnonzero((corners[:, face] != apex[:, None]).all(axis=1))
        bases, parent = split(FACE_SHAPES[len(face)], corners[far][:, face])
        simplices.append(np.column_stack([apex[far[parent]], bases]))
        elements.append(far[parent])
    pieces = np.concatenate(simplices)
    # An element with a collapsed edge, such as a wedge stored as a hexahedron, gives empty pieces.
    whole = (np.diff(np.sort(pieces, axis=1), axis=1) > 0).all(axis=1)
    return pieces[whole], np.concatenate(elements)[whole]
