"""XDMF as DOLFINx, DOLFIN and meshio write it. Each rank reads its own rows of the heavy data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.files.raw import RawMesh, empty_share, join, split
from lsfem_dolfinx.mesh.files.text import decode
from lsfem_dolfinx.mesh.files.xdmf_data import DataReader
from lsfem_dolfinx.mesh.model import Group

# XDMF's name: our name, dimension, corners. Elements of higher order list their corners first.
SHAPES = {
    "polyvertex": ("point", 0, 1),
    "polyline": ("line", 1, 2),
    "edge": ("line", 1, 2),
    "triangle": ("triangle", 2, 3),
    "tri": ("triangle", 2, 3),
    "quadrilateral": ("quadrilateral", 2, 4),
    "quad": ("quadrilateral", 2, 4),
    "tetrahedron": ("tetrahedron", 3, 4),
    "tet": ("tetrahedron", 3, 4),
    "pyramid": ("pyramid", 3, 5),
    "wedge": ("prism", 3, 6),
    "hexahedron": ("hexahedron", 3, 8),
    "hex": ("hexahedron", 3, 8),
}
# The codes in a Mixed topology. The first two are followed by their node count.
MIXED_CODES = {
    1: "polyvertex", 2: "polyline", 4: "triangle", 5: "quadrilateral", 6: "tetrahedron",
    7: "pyramid", 8: "wedge", 9: "hexahedron", 34: "edge_3", 35: "quadrilateral_9",
    36: "triangle_6", 37: "quadrilateral_8", 38: "tetrahedron_10", 39: "pyramid_13",
    40: "wedge_15", 41: "wedge_18", 48: "hexahedron_20", 50: "hexahedron_27",
}  # fmt: skip
# meshio writes one grid a file, so the facet tags of NAME.xdmf are often in a second file.
FACET_FILES = ("{}_facets", "{}_facet_region", "{}_boundaries", "facet_{}")


@dataclass(frozen=True)
class Block:
    """This rank's share of a grid's elements of one shape."""

    shape: str
    dimension: int
    corners: np.ndarray  # (n, corners)
    rows: slice  # their place among the grid's elements


def read_xdmf(path: Path, rank: int, size: int) -> RawMesh:
    """A rank's share of the first grid of top dimension, and of all tagged facets."""
    data = DataReader(path.parent, rank, size)
    try:
        return _read(path, data)
    except InputError:
        raise
    except (SyntaxError, ValueError, IndexError, TypeError) as error:
        raise InputError(f"not a readable XDMF file: {error}") from error


def _read(path: Path, data: DataReader) -> RawMesh:
    grids = [(grid, _blocks(grid, data)) for grid in _grids(path)]
    meshes = [(g, blocks) for g, blocks in grids if blocks and g.find("Geometry") is not None]
    if not meshes:
        raise InputError("it has no Grid with a Topology and a Geometry")
    mesh, blocks = max(meshes, key=lambda pair: max(block.dimension for block in pair[1]))
    dimension = max(block.dimension for block in blocks)
    if dimension < 2:
        return empty_share(dimension)
    cells = [split(b.shape, b.corners)[0] for b in blocks if b.dimension == dimension]
    points = _points(mesh, data)
    for pattern in FACET_FILES:
        if (beside := path.with_stem(pattern.format(path.stem))).is_file():
            grids += [(grid, _blocks(grid, data)) for grid in _grids(beside)]
    facets, numbers, all_numbers = [], [], []
    for grid, block, tags in _tagged_facets(grids, dimension, data):
        if grid.find("Geometry") is not None and not np.array_equal(_points(grid, data), points):
            raise InputError("its facet tags come with other points than its cells")
        simplices, elements = split(block.shape, block.corners)
        facets.append(simplices)
        numbers.append(tags[block.rows][elements])
        all_numbers.append(np.unique(tags))
    known = np.unique(join(all_numbers))
    return RawMesh(
        dimension,
        points,
        join(cells, dimension + 1),
        join(facets, dimension),
        np.searchsorted(known, join(numbers)),
        tuple(Group(str(number), number) for number in known.tolist()),
    )


def _grids(path: Path) -> list[Element]:
    root = fromstring(decode(path.read_bytes()).lstrip())
    for element in root.findall(".//*[@Reference]"):
        # The path is absolute, and is the attribute's value or, if that is "XML", the text.
        address = element.attrib["Reference"]
        address = (element.text or "").strip() if address == "XML" else address
        target = root.find(re.sub(r"^/Xdmf/", "./", address))
        if target is None or element in target.iter():
            raise InputError(f"its {element.tag} refers to {address}, which is not there")
        element.attrib, element.text, element[:] = target.attrib, target.text, list(target)
    return [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]


def _points(grid: Element, data: DataReader) -> np.ndarray:
    geometry = grid.findall("Geometry")[0]
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    if kind not in ("XY", "XYZ"):
        raise InputError(f"its geometry is of type {kind}; only XY and XYZ are read")
    points, _ = data.share(geometry, len(kind))
    return np.pad(points.astype(float), ((0, 0), (0, 3 - len(kind))))


def _blocks(grid: Element, data: DataReader) -> list[Block]:
    topology = grid.findall("Topology")[0]
    kind = topology.get("TopologyType", topology.get("Type", "")).lower()
    base = int(topology.get("BaseOffset", 0))
    if kind == "mixed":
        return list(_mixed_blocks(data.whole(topology).astype(np.int64), base, data))
    shape, dimension, corners, nodes = _shape(kind)
    rows, place = data.share(topology, int(topology.get("NodesPerElement", nodes)))
    return [Block(shape, dimension, rows[:, :corners].astype(np.int64) - base, place)]


def _shape(kind: str) -> tuple[str, int, int, int]:
    """The shape, dimension, corner count and node count of a topology type."""
    match = re.fullmatch(r"([a-z]+)(?:_(\d+))?", kind)
    if match is None or match[1] not in SHAPES:
        raise InputError(
            f"it has elements of type '{kind}', which cannot be converted to simplices"
        )
    shape, dimension, corners = SHAPES[match[1]]
    return shape, dimension, corners, int(match[2] or corners)


def _mixed_blocks(stream: np.ndarray, base: int, data: DataReader) -> Iterator[Block]:
    """The runs of like elements in a Mixed topology, which can only be read from its start."""
    first = 0
    while len(stream):
        code = int(stream[0])
        shape, dimension, corners, nodes = _shape(MIXED_CODES.get(code, f"code {code}"))
        head, nodes = (2, int(stream[1])) if code <= 2 else (1, nodes)
        if not corners <= nodes <= len(stream) - head:
            raise ValueError("its Mixed topology is damaged")
        rows = stream[: len(stream) - len(stream) % (head + nodes)].reshape(-1, head + nodes)
        count = 1
        # Looking ahead by doubling keeps many short runs cheap.
        while (like := _leading_like(rows[: 2 * count, :head])) > count:
            count = like
        mine = data.rows(count)
        place = slice(first + mine.start, first + mine.stop)
        yield Block(shape, dimension, rows[mine, head : head + corners] - base, place)
        stream, first = stream[count * (head + nodes) :], first + count


def _leading_like(rows: np.ndarray) -> int:
    return int(np.logical_and.accumulate((rows == rows[0]).all(axis=1)).sum())


def _tagged_facets(
    grids: list[tuple[Element, list[Block]]], dimension: int, data: DataReader
) -> Iterator[tuple[Element, Block, np.ndarray]]:
    """Each block of facets that has tags, with its grid and all of that grid's tags."""
    for grid, blocks in grids:
        facets = [block for block in blocks if block.dimension == dimension - 1]
        attributes = [a for a in grid.findall("Attribute") if a.get("Center", "").lower() == "cell"]
        if not facets or not attributes:
            continue
        physical = [a for a in attributes if "physical" in a.get("Name", "").lower()]
        if len(physical or attributes) > 1:
            names = ", ".join(a.get("Name", "?") for a in attributes)
            raise InputError(f"its facets have several attributes ({names}); keep only their tags")
        tags = data.whole((physical or attributes)[0])
        if not np.array_equal(tags, np.rint(tags)):
            raise InputError("its facet tags are not whole numbers")
        tags = tags.astype(np.int64)
        yield from ((grid, block, tags) for block in facets)
