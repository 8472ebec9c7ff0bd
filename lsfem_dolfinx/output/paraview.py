"""VTK's XML formats: a `.vtu` for each rank, a `.pvtu` that joins them, a `.pvd` to open.

They are written here and not by VTK, whose writers report a full disk only on the terminal and
take longer to import than these take to run.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from lsfem_dolfinx.output.grids import Grid

_CELL_TYPES = {2: 3, 3: 5, 4: 10}  # corners: VTK_LINE, VTK_TRIANGLE, VTK_TETRA
_TENSOR_COMPONENTS = [row + column for row in "XYZ" for column in "XYZ"]
# What ParaView colours by when the file opens, and what Warp By Vector takes.
_ACTIVE = {
    "von_mises": "Scalars",
    "normal_traction": "Scalars",
    "displacement": "Vectors",
    "traction": "Vectors",
}
_BLOCK_BYTES = 1 << 20
# Digits of a field hardly compress, and trying costs more than all else. So a block is only stored
# unless a trial of this many bytes shrinks to this share.
_TRIAL_BYTES, _WORTHWHILE = 1 << 14, 0.5


def write_piece(path: Path, grid: Grid, geometry: dict[str, list[bytes]]) -> None:
    """Write one rank's grid, which may be empty, as compressed binary.

    `geometry` keeps the compressed points and cells, for the next fields on the same ones.
    """
    root = _root("UnstructuredGrid", compressor="vtkZLibDataCompressor")
    counts = {"NumberOfPoints": str(len(grid.points)), "NumberOfCells": str(len(grid.simplices))}
    piece = SubElement(root[0], "Piece", counts)
    chunks: list[bytes] = []
    for element, array in _describe(piece, grid, prefix=""):
        element.attrib.update(format="appended", offset=str(sum(map(len, chunks))))
        name = element.attrib["Name"]
        if name not in (*grid.point_data, *grid.cell_data, *geometry):
            geometry[name] = _compress(array)
        chunks += geometry.get(name) or _compress(array)
    with path.open("wb") as file:
        file.write(_text(root).removesuffix(b"</VTKFile>\n"))
        file.write(b'<AppendedData encoding="raw">_')
        file.writelines(chunks)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def write_index(path: Path, grid: Grid, pieces: Iterable[str]) -> None:
    """Write the `.pvtu` that joins the pieces beside it, whose arrays are like those of `grid`."""
    root = _root("PUnstructuredGrid")
    root[0].set("GhostLevel", "0")
    list(_describe(root[0], grid, prefix="P"))
    for piece in pieces:
        SubElement(root[0], "Piece", Source=piece)
    path.write_bytes(_text(root))


def write_collection(path: Path, steps: Sequence[str]) -> None:
    """Write a `.pvd` that shows the files, named relative to it, as time steps 0, 1, ..."""
    root = _root("Collection")
    for step, name in enumerate(steps):
        SubElement(root[0], "DataSet", timestep=str(step), part="0", file=name)
    path.write_bytes(_text(root))


def _root(kind: str, **attributes: str) -> Element:
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian")
    root.attrib.update(attributes, header_type="UInt64")
    SubElement(root, kind)
    return root


def _text(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _describe(parent: Element, grid: Grid, prefix: str) -> Iterator[tuple[Element, np.ndarray]]:
    """Add an element for each array, and yield both. The prefix P gives those of an index."""
    sections = {
        "PointData": grid.point_data,
        "CellData": grid.cell_data,
        "Points": {"Points": grid.points},
    }
    if not prefix:
        sections["Cells"] = _topology(grid.simplices)
    for title, arrays in sections.items():
        section = SubElement(parent, prefix + title)
        for name, array in arrays.items():
            if name in _ACTIVE:
                section.set(_ACTIVE[name], name)
            yield SubElement(section, prefix + "DataArray", _attributes(name, array)), array


def _topology(simplices: np.ndarray) -> dict[str, np.ndarray]:
    count, corners = simplices.shape
    index = np.int32 if simplices.size <= np.iinfo(np.int32).max else np.int64
    return {
        "connectivity": simplices.astype(index).ravel(),
        "offsets": corners * np.arange(1, count + 1, dtype=index),
        "types": np.full(count, _CELL_TYPES[corners], np.uint8),
    }


def _attributes(name: str, array: np.ndarray) -> dict[str, str]:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[array.dtype.kind]
    width = array.shape[1] if array.ndim == 2 else 1
    attributes = {
        "type": f"{kind}{8 * array.itemsize}",
        "Name": name,
        "NumberOfComponents": str(width),
    }
    if width == len(_TENSOR_COMPONENTS):
        attributes |= {f"ComponentName{i}": text for i, text in enumerate(_TENSOR_COMPONENTS)}
    return attributes


def _compress(array: np.ndarray) -> list[bytes]:
    """VTK's header (blocks, their size, the last one's, each one's on disk), then the blocks."""
    raw = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).ravel().view(np.uint8)
    blocks = []
    for start in range(0, len(raw), _BLOCK_BYTES):
        trial = zlib.compress(raw[start : start + _TRIAL_BYTES].data, zlib.Z_BEST_SPEED)
        pays = len(trial) < _WORTHWHILE * _TRIAL_BYTES
        level = zlib.Z_BEST_SPEED if pays else zlib.Z_NO_COMPRESSION
        blocks.append(zlib.compress(raw[start : start + _BLOCK_BYTES].data, level))
    header = [len(blocks), _BLOCK_BYTES, len(raw) % _BLOCK_BYTES, *map(len, blocks)]
    return [np.array(header, "<u8").tobytes(), *blocks]
