"""What the readers return, and how their elements become simplices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers import files

# The dimension and the corners of each.
SHAPES = {
    "point": (0, 1), "line": (1, 2), "triangle": (2, 3), "quadrilateral": (2, 4),
    "tetrahedron": (3, 4), "pyramid": (3, 5), "prism": (3, 6), "hexahedron": (3, 8),
}  # fmt: skip
# Each face's corners in order round it. All formats number corners alike, up to reflection.
FACES = {
    "quadrilateral": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "pyramid": ((0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    "prism": ((0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "hexahedron": (
        (0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)
    ),
}  # fmt: skip
FACE_SHAPES = {2: "line", 3: "triangle", 4: "quadrilateral"}


Name = tuple[str, int | None]  # of a group, and its physical number


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one shape and order."""

    shape: str
    nodes: np.ndarray  # (n, k), the corners first
    # Weights (q,) and the shape functions' gradients (q, k, d) that integrate a curved volume.
    rule: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def dimension(self) -> int:
        """0 to 3."""
        return SHAPES[self.shape][0]

    def face(self, corners: Sequence[int]) -> Elements:
        """The face of each that has these of its corners."""
        return Elements(FACE_SHAPES[len(corners)], self.nodes[:, corners])

    def simplices(self) -> np.ndarray:
        """The simplices that fill the straight elements.

        An element is coned from its lowest node over the faces that lack it, and those are split in
        the same way. Neighbours thus agree on the diagonal of a common quadrilateral.
        """
        return _split(self.shape, self.nodes[:, : SHAPES[self.shape][1]])[0]


@dataclass(frozen=True)
class RawMesh:
    """One rank's share of a file. Node numbers count through the ranks' blocks of points."""

    dimension: int
    points: np.ndarray  # (p, 3)
    cells: np.ndarray  # (n, d+1)
    facets: np.ndarray  # (k, d), once for each group that holds the facet
    facet_groups: np.ndarray  # (k,) indices into `groups`
    groups: tuple[Name, ...]  # rank 0's count
    curved: tuple[Elements, ...] = ()  # the cells of higher order, as the file has them
    remarks: tuple[str, ...] = ()  # what the user may not expect; rank 0's count


def collected(
    points: np.ndarray,
    blocks: Sequence[Elements],
    groups: Mapping[Name, Sequence[Elements]],
    remarks: Sequence[str] = (),
) -> RawMesh:
    """The mesh of the blocks of top dimension, with the facets among each group's elements."""
    d = max((block.dimension for block in blocks), default=0)
    if d < 2:
        raise ValueError(
            "it holds no 2D or 3D cells. Once there are physical groups, gmsh saves only the "
            "elements in them: add a Physical Surface (2D) or a Physical Volume (3D)"
        )
    blocks = [block for block in blocks if block.dimension == d]
    facets = {
        name: join((block.simplices() for block in members if block.dimension == d - 1), d)
        for name, members in groups.items()
    }
    return RawMesh(
        d,
        points,
        join((block.simplices() for block in blocks), d + 1),
        join(facets.values(), d),
        np.repeat(np.arange(len(facets)), [len(rows) for rows in facets.values()]).astype(np.int64),
        tuple(facets),
        tuple(block for block in blocks if block.nodes.shape[1] > SHAPES[block.shape][1]),
        tuple(remarks),
    )


def tagged(blocks: Sequence[tuple[Elements, np.ndarray, slice]]) -> dict[Name, list[Elements]]:
    """Groups by number. Each block comes with all ranks' tags, and its place among those."""
    numbers = np.unique(join(tags for _, tags, _ in blocks)).tolist()
    if len(numbers) > limits.GROUPS:
        raise ValueError(f"its facets have more than the limit of {limits.GROUPS} different tags")
    return {
        (str(n), n): [Elements(b.shape, b.nodes[tags[rows] == n]) for b, tags, rows in blocks]
        for n in numbers
    }


def decode(content: bytes) -> str:
    """The text of a mesh file, decoded as that of a case file is. Raises ValueError."""
    try:
        return files.decode(content).content
    except ValueError as error:
        raise ValueError(f"it {error}") from None


def empty_share(dimension: int) -> RawMesh:
    """The share of a rank that read nothing."""
    cells, facets = join([], dimension + 1), join([], dimension)
    return RawMesh(dimension, np.empty((0, 3)), cells, facets, np.empty(0, np.int64), ())


def join(blocks: Iterable[np.ndarray], *row_shape: int) -> np.ndarray:
    """Integer arrays end to end; there may be none."""
    return np.concatenate([np.empty((0, *row_shape), np.int64), *blocks]).astype(np.int64)


def _split(shape: str, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The simplices, and the element of each."""
    if shape not in FACES:
        return corners, np.arange(len(corners))
    apex = corners.min(axis=1)
    simplices, elements = [], []
    for face in FACES[shape]:
        far = np.flatnonzero((corners[:, face] != apex[:, None]).all(axis=1))
        bases, parent = _split(FACE_SHAPES[len(face)], corners[far][:, face])
        simplices.append(np.column_stack([apex[far[parent]], bases]))
        elements.append(far[parent])
    pieces = np.concatenate(simplices)
    # An element with a collapsed edge, such as a wedge stored as a hexahedron, gives empty pieces.
    whole = (np.diff(np.sort(pieces, axis=1), axis=1) > 0).all(axis=1)
    return pieces[whole], np.concatenate(elements)[whole]
