"""XDMF as DOLFINx, DOLFIN and meshio write it. Each rank reads its own rows of the heavy data.

No library does all of that: meshio refuses a file with several grids, as DOLFINx writes facet tags,
and reads everything on one rank; DOLFINx refuses Mixed topologies, as meshio writes them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from lsfem_dolfinx.case.readers.meshes.raw import (
    SHAPES,
    Elements,
    RawMesh,
    collected,
    decode,
    tagged,
)
from lsfem_dolfinx.case.readers.meshes.vtk_cells import with_rule
from lsfem_dolfinx.case.readers.meshes.xdmf_data import DataReader
from lsfem_dolfinx.errors import InputError

SYNONYMS = {
    "polyvertex": "point", "polyline": "line", "edge": "line", "tri": "triangle",
    "quad": "quadrilateral", "tet": "tetrahedron", "wedge": "prism", "hex": "hexahedron",
}  # fmt: skip
# The codes in a Mixed topology. The first two are followed by their node count.
MIXED_CODES = {
    1: "polyvertex", 2: "polyline", 4: "triangle", 5: "quadrilateral", 6: "tetrahedron",
    7: "pyramid", 8: "wedge", 9: "hexahedron", 34: "edge_3", 35: "quadrilateral_9",
    36: "triangle_6", 37: "quadrilateral_8", 38: "tetrahedron_10", 39: "pyramid_13",
    40: "wedge_15", 41: "wedge_18", 48: "hexahedron_20", 50: "hexahedron_27",
}  # fmt: skip
# meshio writes one grid a file, so the facet tags of NAME.xdmf are often in a second file.
FACET_FILES = ("{}_facets", "{}_facet_region", "{}_boundaries", "facet_{}")

# A rank's share of like elements, the place of all those in their grid, and its place among them.
Block = tuple[Elements, tuple[slice, slice]]


def read_xdmf(path: Path, rank: int, size: int) -> RawMesh:
    """A rank's share of the first grid of top dimension, and of all tagged facets."""
    data = DataReader(path.parent, rank, size)
    try:
        with np.errstate(invalid="raise"):
            return _read(path, data)
    except InputError:
        raise
    except (SyntaxError, ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(f"not a readable XDMF file: {error}") from error


def _read(path: Path, data: DataReader) -> RawMesh:
    grids = [(grid, _blocks(grid, data)) for grid in _grids(path)]
    meshes = [(g, blocks) for g, blocks in grids if blocks and g.find("Geometry") is not None]
    if not meshes:
        raise InputError("it has no Grid with a Topology and a Geometry")
    mesh, blocks = max(meshes, key=lambda pair: max(block.dimension for block, _ in pair[1]))
    dimension, points = max(block.dimension for block, _ in blocks), _points(mesh, data)
    for pattern in FACET_FILES:
        if (beside := path.with_stem(pattern.format(path.stem))).is_file():
            grids += [(grid, _blocks(grid, data)) for grid in _grids(beside)]
    facets = []
    for grid, parts in grids:
        parts = [(block, rows) for block, rows in parts if block.dimension == dimension - 1]
        if not parts or (tags := _tags(grid, data)) is None:
            continue
        if grid.find("Geometry") is not None and not np.array_equal(_points(grid, data), points):
            raise InputError("its facet tags come with other points than its cells")
        facets += [(block, tags[rows], share) for block, (rows, share) in parts]
    return collected(
        points, [with_rule(block) for block, _ in blocks], tagged(facets), is_whole=False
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
    shape, nodes = _shape(kind)
    rows, place = data.share(topology, int(topology.get("NodesPerElement", nodes)))
    return [(Elements(shape, rows.astype(np.int64) - base), (slice(None), place))]


def _shape(kind: str) -> tuple[str, int]:
    """The shape and the node count of a topology type."""
    name, _, count = kind.partition("_")
    if (shape := SYNONYMS.get(name, name)) not in SHAPES:
        raise InputError(f"it has '{kind}' elements, which cannot be converted to simplices")
    return shape, int(count or SHAPES[shape][1])


def _mixed_blocks(stream: np.ndarray, base: int, data: DataReader) -> Iterator[Block]:
    """The runs of like elements in a Mixed topology, which can only be read from its start."""
    first = 0
    while len(stream):
        code = int(stream[0])
        shape, nodes = _shape(MIXED_CODES.get(code, f"code {code}"))
        head, nodes = (2, int(stream[1])) if code <= 2 else (1, nodes)
        if not SHAPES[shape][1] <= nodes <= len(stream) - head:
            raise ValueError("its Mixed topology is damaged")
        rows = stream[: len(stream) - len(stream) % (head + nodes)].reshape(-1, head + nodes)
        count = 1
        # Looking ahead by doubling keeps many short runs cheap.
        while (like := _leading_like(rows[: 2 * count, :head])) > count:
            count = like
        mine = data.rows(count)
        yield Elements(shape, rows[mine, head:] - base), (slice(first, first + count), mine)
        stream, first = stream[count * (head + nodes) :], first + count


def _leading_like(rows: np.ndarray) -> int:
    return int(np.logical_and.accumulate((rows == rows[0]).all(axis=1)).sum())


def _tags(grid: Element, data: DataReader) -> np.ndarray | None:
    """Of all of a grid's elements."""
    attributes = [a for a in grid.findall("Attribute") if a.get("Center", "").lower() == "cell"]
    chosen = [a for a in attributes if "physical" in a.get("Name", "").lower()] or attributes
    if len(chosen) > 1:
        names = ", ".join(a.get("Name", "?") for a in attributes)
        raise InputError(f"its facets have several attributes ({names}); keep only their tags")
    tags = data.whole(chosen[0]) if chosen else None
    if tags is not None and not np.array_equal(tags, np.rint(tags)):
        raise InputError("its facet tags are not whole numbers")
    return tags
