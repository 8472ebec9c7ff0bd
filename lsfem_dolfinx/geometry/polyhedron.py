"""Regions inside closed triangulated surfaces."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.flat import facets_from
from lsfem_dolfinx.geometry.region import Facets, Floats, Shape, Surface, finite

if TYPE_CHECKING:
    from lsfem_dolfinx.geometry.shells import Shells


class Polyhedron(Shape):
    """The inside of a closed surface: `vertices` (n, 3) and triangles `faces` (m, 3).

    Triangles may face either way. A shell wholly inside another bounds a cavity; shells that
    overlap in part are joined.
    """

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        self.vertices, self.faces = _welded(finite("vertices", vertices), np.asarray(faces))
        _check_closed(self.vertices, self.faces)

    def value(self, points: Floats) -> Floats:
        """-1 inside and 1 outside."""
        return np.where(self._shells.hold(points), -1.0, 1.0)

    def surfaces(self) -> list[Surface]:
        return [self._facets]

    @cached_property
    def _facets(self) -> Facets:
        return facets_from(self.vertices[self.faces])

    @cached_property
    def _shells(self) -> "Shells":
        from lsfem_dolfinx.geometry.shells import Shells

        return Shells(self.vertices, self.faces)


def _welded(vertices: Floats, faces: NDArray[np.int64]) -> tuple[Floats, NDArray[np.int64]]:
    """The surface with equal vertices merged and collapsed triangles removed."""
    if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or faces.dtype.kind not in "iu":
        raise InputError("a surface needs vertices with 3 coordinates and faces with 3 indices")
    if faces.size and (faces.min() < 0 or faces.max() >= len(vertices)):
        raise InputError("a face of the surface names a vertex that does not exist")
    vertices, index = np.unique(vertices + 0.0, axis=0, return_inverse=True)
    faces = index.ravel()[faces].astype(np.int64)
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    if len(faces) < 4:
        raise InputError("the surface is not closed: it has fewer than 4 triangles")
    return vertices, faces


def _check_closed(vertices: Floats, faces: NDArray[np.int64]) -> None:
    ends = np.sort(np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges, counts = np.unique(ends[:, 0] * len(vertices) + ends[:, 1], return_counts=True)
    loose = edges[counts % 2 == 1]
    if len(loose):
        a, b = (vertices[end].tolist() for end in divmod(loose[0], len(vertices)))
        raise InputError(
            f"the surface is not closed: {len(loose)} edges lack a neighbouring triangle, "
            f"such as the one from {a} to {b}"
        )
