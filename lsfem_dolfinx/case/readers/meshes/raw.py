"""What the readers return, and how their elements become simplices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers import files

# The dimension and the corners of each.
SHAPES = {
    "point": (0, 1), "line": (1, 2), "triangle": (2, 3), "quadrilateral": (2, 4),
    "tetrahedron": (3, 4), "pyramid": (3, 5), "prism": (3, 6), "hexahedron": (3, 8),
}  # fmt: skip
# Each face's corners, all in the same sense round it. All formats number them alike, or mirrored.
FACES = {
    "quadrilateral": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "pyramid": ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    "prism": ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "hexahedron": (
        (0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)
    ),
}  # fmt: skip
FACE_SHAPES = {2: "line", 3: "triangle", 4: "quadrilateral"}
_WARPED = (
    "some of its elements are too warped to split at their corners, so all are split at their "
    "centres, which gives up to four times the cells"
)


Name = tuple[str, int | None]  # of a group, and its physical number
Apex = Callable[[np.ndarray], np.ndarray]  # a node (n,) for elements with these corners (n, k)


def _lowest(corners: np.ndarray) -> np.ndarray:
    return corners.min(axis=1)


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

    @property
    def corners(self) -> np.ndarray:
        """(n, corners)."""
        return self.nodes[:, : SHAPES[self.shape][1]]

    def simplices(self, apex: Apex = _lowest) -> np.ndarray:
        """The simplices that fill the straight elements.

        An element is coned from its apex over the faces that lack it, and those are split in the
        same way. Neighbours thus agree on how a common quadrilateral is split.
        """
        return _split(self.shape, self.corners, apex)[0]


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
    is_whole: bool = True,
) -> RawMesh:
    """The mesh of the blocks of top dimension, with the facets among each group's elements.

    Only a whole mesh, which is not a rank's share, can get new nodes where its elements need them.
    """
    d = max((block.dimension for block in blocks), default=0)
    if d < 2:
        raise ValueError(
            "it holds no 2D or 3D cells. Once there are physical groups, gmsh saves only the "
            "elements in them: add a Physical Surface (2D) or a Physical Volume (3D)"
        )
    blocks = [block for block in blocks if block.dimension == d]
    centres = _Centres(len(points))
    is_warped = is_whole and any(_is_warped(block, points) for block in blocks)
    apex = centres.add if is_warped else _lowest
    cells = join((block.simplices(apex) for block in blocks), d + 1)
    facets = {
        name: join((block.simplices(apex) for block in members if block.dimension == d - 1), d)
        for name, members in groups.items()
    }
    if sum(len(rows) > 0 for rows in facets.values()) > limits.GROUPS:
        raise ValueError(f"it has more than the limit of {limits.GROUPS} groups of facets")
    # Each face gets a bit for every group up to the last that has facets.
    facets = dict(sorted(facets.items(), key=lambda item: not len(item[1])))
    points, number = centres.placed(points)
    return RawMesh(
        d,
        points,
        number[cells] if is_warped else cells,
        number[join(facets.values(), d)] if is_warped else join(facets.values(), d),
        np.repeat(np.arange(len(facets)), [len(rows) for rows in facets.values()]).astype(np.int64),
        tuple(facets),
        tuple(block for block in blocks if block.nodes.shape[1] > SHAPES[block.shape][1]),
        (*remarks, *[_WARPED] * is_warped),
    )


def _is_warped(block: Elements, points: np.ndarray) -> bool:
    """Whether splitting at the corners would turn some simplex inside out."""
    if block.shape not in FACES or (np.diff(np.sort(block.corners)) == 0).any():
        return False  # a collapsed face would get a centre that its neighbour lacks
    simplices, element = _split(block.shape, block.corners, _lowest)
    corners = points[simplices, : block.dimension]
    signs = np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    return bool((np.abs(np.bincount(element, signs)) < np.bincount(element)).any())


class _Centres:
    """New nodes at the centres of elements and their faces, numbered after `count` old ones."""

    def __init__(self, count: int) -> None:
        self.count, self.corners = count, [join([], 8)]

    def add(self, corners: np.ndarray) -> np.ndarray:
        first = self.count + sum(map(len, self.corners))
        padding = (0, 0), (0, 8 - corners.shape[1])
        self.corners.append(np.pad(np.sort(corners), padding, constant_values=-1))
        return first + np.arange(len(corners))

    def placed(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All points, and the final number of each node: a face's centre was added twice."""
        corners, number = np.unique(join(self.corners, 8), axis=0, return_inverse=True)
        is_real = corners[..., None] >= 0
        centres = (points[corners] * is_real).sum(axis=1) / is_real.sum(axis=1)
        return np.vstack([points, centres]), np.r_[: self.count, self.count + number.ravel()]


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


def numbered(rows: np.ndarray) -> np.ndarray:
    """Equal rows get equal numbers. Several times faster than `np.unique` along an axis."""
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), np.int64)
    numbers[order[1:]] = np.diff(rows[order], axis=0).any(axis=1).cumsum()
    return numbers


def _split(shape: str, corners: np.ndarray, apex_of: Apex) -> tuple[np.ndarray, np.ndarray]:
    """The simplices, and the element of each."""
    if shape not in FACES:
        return corners, np.arange(len(corners))
    apex = apex_of(corners)
    simplices, elements = [], []
    for face in FACES[shape]:
        far = np.flatnonzero((corners[:, face] != apex[:, None]).all(axis=1))
        bases, parent = _split(FACE_SHAPES[len(face)], corners[far][:, face], apex_of)
        simplices.append(np.column_stack([apex[far[parent]], bases]))
        elements.append(far[parent])
    pieces = np.concatenate(simplices)
    # An element with a collapsed edge, such as a wedge stored as a hexahedron, gives empty pieces.
    whole = (np.diff(np.sort(pieces, axis=1), axis=1) > 0).all(axis=1)
    return pieces[whole], np.concatenate(elements)[whole]
