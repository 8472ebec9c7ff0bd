"""A distributed simplex mesh with its neighbours and named boundaries, as plain arrays."""

from __future__ import annotations

import math
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.errors import InputError

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh


@dataclass(frozen=True)
class Group:
    """A named set of facets: a side of the box, or a physical group."""

    name: str
    number: int | None = None  # the physical number
    is_implied: bool = False  # a side of the box that bounds a file's mesh


@dataclass(frozen=True)
class Cells:
    """One rank's simplices, each with all that it takes along when it moves to another rank."""

    nodes: np.ndarray  # (n, d+1) global node numbers
    points: np.ndarray  # (n, d+1, d)
    marks: np.ndarray  # (n, d+1, bytes): a packed bit per group, for the face opposite each node

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The fields, in the constructor's order."""
        return self.nodes, self.points, self.marks


@dataclass(frozen=True, eq=False)
class Background:
    """The owned cells of a DOLFINx simplex mesh without ghost cells, in DOLFINx's cell order.

    A cell's vertices are sorted along one generic direction, so two cells list the vertices of a
    common face in the same order, across ranks and periodic sides too. Face f is opposite vertex f.
    """

    mesh: Mesh
    vertices: np.ndarray  # (n, d+1, d)
    nodes: np.ndarray  # (n, d+1) global numbers of those vertices; periodic images differ
    marks: np.ndarray  # as in Cells; set on the outer boundary and on periodic sides only
    neighbour: np.ndarray  # (n, d+1) global cell across each face; -1 on the outer boundary
    neighbour_face: np.ndarray  # (n, d+1) the face's index in that cell; -1 on the outer boundary
    offsets: np.ndarray  # (size+1,) first global cell of each rank
    groups: tuple[Group, ...]  # of a box: xmin, xmax, ymin, ...
    bounds: np.ndarray  # (2, d), of the whole mesh
    periodic: bool
    outer_groups: tuple[int, ...]  # the groups with a face on the boundary, on some rank
    warnings: tuple[str, ...] = ()  # from reading its file

    @property
    def comm(self) -> MPI.Intracomm:
        """The mesh's communicator."""
        return self.mesh.comm

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.vertices.shape[2]

    @property
    def boundary_names(self) -> tuple[str, ...]:
        """A file's groups on the boundary, or else the sides of the box; alike on all ranks."""
        outer = [self.groups[g] for g in self.outer_groups]
        return tuple(dict.fromkeys(g.name for g in [g for g in outer if not g.is_implied] or outer))

    @cached_property
    def cell_size(self) -> np.ndarray:
        """The local edge length h, (n,): (d! volume)^(1/d), the spacing of a structured grid."""
        return np.abs(determinants(self.vertices)) ** (1 / self.dimension)

    @property
    def volumes(self) -> np.ndarray:
        """The cells' volumes, (n,)."""
        return np.abs(determinants(self.vertices)) / math.factorial(self.dimension)

    def shift(self, cells: np.ndarray, faces: np.ndarray) -> np.ndarray:
        """What to add to a point of each local face to get that point in the neighbour, (k, d)."""
        if not self.periodic:
            return np.zeros((len(cells), self.dimension))
        sides = np.unpackbits(self.marks[cells, faces], axis=-1, count=2 * self.dimension)
        return (sides[:, 0::2].astype(float) - sides[:, 1::2]) * (self.bounds[1] - self.bounds[0])

    def boundary_faces(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The local cells and faces of a boundary, given by its name or its physical number.

        Periodic sides keep their names. An unknown name raises InputError on every rank that asks.
        """
        found = _find_groups(self.groups, str(name))
        outer = [g for g in found if g in self.outer_groups]
        if not outer:
            cause = (
                "this group has no facet on the outer boundary of the mesh"
                if found
                else "the mesh has no boundary of this name"
            )
            raise InputError(f"boundary.{name}: {cause}; {self._list_boundaries()}")
        cells, faces = np.nonzero(np.any([is_marked(self.marks, g) for g in outer], axis=0))
        return cells, faces

    def _list_boundaries(self) -> str:
        names = [
            g.name if g.number is None or g.name == str(g.number) else f"{g.name} ({g.number})"
            for g in (self.groups[index] for index in self.outer_groups)
        ]
        return (
            f"it has {', '.join(dict.fromkeys(names))}"
            if names
            else "it names none, so only `all` applies"
        )


def _find_groups(groups: tuple[Group, ...], name: str) -> list[int]:
    """By the name, or the number, or the name in any letter case; the file's own groups first."""
    # Editors differ in whether they save an accent as one character or as two.
    wanted, *names = (unicodedata.normalize("NFC", n) for n in (name, *(g.name for g in groups)))
    own = [i for i, g in enumerate(groups) if not g.is_implied]
    alike = [i for i, known in enumerate(names) if known.casefold() == wanted.casefold()]
    return (
        [i for i in own if names[i] == wanted]
        or [i for i in own if groups[i].number is not None and str(groups[i].number) == name]
        or [i for i in alike if i in own]
        or alike
    )


def is_marked(marks: np.ndarray, group: int) -> np.ndarray:
    """One group's bit of packed marks (..., bytes), as booleans (...)."""
    return marks[..., group // 8] & (0x80 >> group % 8) != 0


def determinants(points: np.ndarray) -> np.ndarray:
    """d! times the signed volumes of simplices (n, d+1, d)."""
    edges = points[:, 1:] - points[:, :1]
    if points.shape[2] == 2:
        return edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]
    return (np.cross(edges[:, 0], edges[:, 1]) * edges[:, 2]).sum(axis=1)


def face_vertices(dimension: int) -> np.ndarray:
    """The local vertices of each face of a simplex, ascending, (d+1, d)."""
    return np.array([np.delete(np.arange(dimension + 1), f) for f in range(dimension + 1)])
