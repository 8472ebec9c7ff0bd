"""Bare voxels, described by the case, by a chfem `.nf`, or by a MetaImage or NRRD header."""

from __future__ import annotations

import io
import re
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import check_file, decode, locate, read_text
from lsfem_dolfinx.case.readers.images.stored import (
    Stored,
    binary,
    check_length,
    check_whole,
    real,
    size_text,
    turned_axes,
    whole,
)
from lsfem_dolfinx.case.spelling import quote

# MetaIO's LONG has four bytes on every machine.
_META_TYPES = {
    "CHAR": "i1", "UCHAR": "u1", "SHORT": "i2", "USHORT": "u2", "INT": "i4", "UINT": "u4",
    "LONG": "i4", "ULONG": "u4", "LONG_LONG": "i8", "ULONG_LONG": "u8", "FLOAT": "f4",
    "DOUBLE": "f8",
}  # fmt: skip
_META_END = re.compile(rb"(?im)^[ \t]*ElementDataFile[ \t]*[=:][ \t]*LOCAL[ \t]*\r?\n")
_NRRD_END = re.compile(rb"\r?\n\r?\n")
_NRRD_SPACINGS = re.compile(r"(?m)^spacings:.*")  # where a comma can only be a decimal one
# pynrrd tells the type of a header's voxels only by reading some.
_NO_VOXELS = {"dimension": 1, "sizes": np.array([0]), "encoding": "raw", "endian": "little"}
_SPATIAL_KINDS = ("domain", "space", "???", "none")


def open_raw(path: Path, shape: tuple[int, ...] | None, dtype: str | None) -> Stored:
    """Voxels with x running fastest. A header file beside them tells what the case does not."""
    beside = {s.lower(): path.with_suffix(s) for s in _headers_beside(path)}
    if ".nf" in beside:
        return _open_chfem(path, beside[".nf"], shape, dtype)
    if shape is None and dtype is None and ".mhd" in beside:
        return _through_header(open_metaimage, beside[".mhd"], path)
    if shape is None and dtype is None and ".nhdr" in beside:
        return _through_header(open_nrrd, beside[".nhdr"], path)
    if shape is None:
        raise ValueError(
            f"it has no header, so it needs `shape` (the pixels along x, y, z) and `dtype`; "
            f"it has {path.stat().st_size:,} bytes"
        )
    return _bare(path, shape, dtype, "`shape` or `dtype` is wrong, or the file is cut short")


def _headers_beside(path: Path) -> list[str]:
    return [s for s in (".NF", ".nf", ".MHD", ".mhd", ".nhdr") if path.with_suffix(s).is_file()]


def _through_header(opener: Callable[[Path], Stored], header: Path, path: Path) -> Stored:
    stored = opener(header)
    if stored.companions != (path,):
        raise ValueError(f"{header.name} describes another file; give `shape` and `dtype`")
    return replace(stored, companions=(header,))


def _bare(path: Path, shape: tuple[int, ...], dtype: str | None, hint: str) -> Stored:
    kind = np.dtype(dtype or "uint8")
    check_length(path.stat().st_size, shape, kind, hint)
    return Stored(shape, binary(partial(path.open, "rb"), 0, shape, kind))


def _open_chfem(
    path: Path, header: Path, shape: tuple[int, ...] | None, dtype: str | None
) -> Stored:
    """chfem reads a byte a voxel, whatever its `data_type` says."""
    entries = re.split(r"(?m)^[ \t]*%[ \t]*(\w+)", read_text(header, limits.HEADER_BYTES).content)
    fields = dict(zip(map(str.lower, entries[1::2]), entries[2::2], strict=True))
    counts = _numbers(fields, "image_dimensions", int, (2, 3), header.name)
    counts = counts[:2] if counts[2:] == (0,) else counts
    if min(counts) < 1 or shape not in (None, counts):
        given = f", but `shape` is {size_text(shape)}" if shape else ""
        raise ValueError(f"{header.name} gives {size_text(counts)} pixels{given}")
    spacing = None
    if "voxel_size" in fields:
        spacing = _numbers(fields, "voxel_size", float, (1,), header.name) * len(counts)
    rows_down = _bare(path, counts, dtype, f"{header.name} is wrong, or the file is cut short")
    if len(counts) == 2:
        check_whole(counts, np.dtype(dtype or "uint8").itemsize)
        read = whole(lambda: next(rows_down.read([slice(0, counts[1])]))[:, ::-1])
        return Stored(counts, read, spacing=spacing, companions=(header,))
    return Stored(
        counts,
        lambda parts: (block[:, ::-1] for block in rows_down.read(parts)),
        spacing=spacing,
        companions=(header,),
    )


def _numbers(
    fields: dict[str, str], key: str, kind: type, lengths: tuple[int, ...], where: str = "it"
) -> tuple[Any, ...]:
    if key.lower() not in fields:
        raise ValueError(f"{where} has no entry {key}")
    text = fields[key.lower()].strip().partition("\n")[0].partition("#")[0].strip()
    try:  # a comma between digits is a decimal one, as written under some regional settings
        numbers = tuple(kind(word.rstrip(",").replace(",", ".")) for word in text.split())
    except ValueError:
        numbers = ()
    if len(numbers) not in lengths:
        wanted = f"{' or '.join(map(str, lengths))} {'whole ' * (kind is int)}number(s)"
        raise ValueError(f"{where} has {key} = {quote(text)}, which must be {wanted}")
    return numbers


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(limits.HEADER_BYTES)


def _header_text(content: bytes) -> str:
    try:
        return decode(content).content
    except ValueError as error:
        raise ValueError(f"its header {error}") from None


def _data_file(name: str, header: Path) -> Path:
    if name.upper().startswith("LIST") or re.search(r"%\d*d", name):
        raise ValueError("its data is spread over several files; join them into one")
    path = locate(name.strip("\"'"), header.parent)
    check_file(path, limits.SCAN_BYTES)
    return path


def open_metaimage(path: Path) -> Stored:
    """`.mhd` and `.mha`. Not VTK's reader, which loads the whole image before it can be cropped."""
    start = _start(path)
    end = _META_END.search(start)
    lines = _header_text(start[: end.end()] if end else start)
    pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t]*$", lines)
    fields = {key.lower(): value for key, value in pairs}
    (rank,) = _numbers(fields, "NDims", int, (1,))
    shape = _numbers(fields, "DimSize", int, (rank,))
    if min(shape, default=0) < 1:
        raise ValueError(f"its DimSize is {size_text(shape)}")
    dtype = _meta_type(fields)
    if not (name := fields.get("elementdatafile")):
        raise ValueError("it has no entry ElementDataFile")
    if not end and name.upper() == "LOCAL":
        raise ValueError("it is cut short after its header, or was saved as text")
    data, offset = (path, end.end()) if end else (_data_file(name, path), 0)
    skip = _numbers(fields, "HeaderSize", int, (1,))[0] if "headersize" in fields else 0
    length, held = data.stat().st_size, 0
    if _is_set(fields, "CompressedData"):
        held = 2 * check_whole(shape, dtype.itemsize)
        read = whole(partial(_inflated, data, offset + max(skip, 0), shape, dtype))
    else:
        needed = int(np.prod(shape, dtype=object)) * dtype.itemsize
        offset = max(length - needed, offset) if skip < 0 else offset + skip
        check_length(length - offset, shape, dtype)
        read = binary(partial(data.open, "rb"), offset, shape, dtype)
    sizes = [key for key in ("ElementSpacing", "ElementSize") if key.lower() in fields]
    turns = [key for key in ("TransformMatrix", "Orientation", "Rotation") if key.lower() in fields]
    axes = _numbers(fields, turns[0], float, (rank**2,)) if turns else np.eye(rank)
    return Stored(
        shape,
        read,
        held=held,
        spacing=_numbers(fields, sizes[0], float, (rank,)) if sizes else None,
        remarks=turned_axes(np.reshape(axes, (rank, rank))),
        companions=() if end else (data,),
    )


def _is_set(fields: dict[str, str], key: str, default: str = "false") -> bool:
    word = fields.get(key.lower(), default).lower()
    if word not in ("true", "t", "1", "false", "f", "0"):
        raise ValueError(f"its {key} is {quote(word)}, not True or False")
    return word[0] in "t1"


def _meta_type(fields: dict[str, str]) -> np.dtype:
    name = fields.get("elementtype", "")
    if (kind := _META_TYPES.get(name.upper().removeprefix("MET_"))) is None:
        raise ValueError(f"its ElementType is {quote(name)}, not one such as MET_UCHAR")
    if fields.get("elementnumberofchannels", "1") != "1":
        raise ValueError("it has several channels; save one")
    if not _is_set(fields, "BinaryData", "true"):
        raise ValueError("its voxels are text (BinaryData = False); save them as binary")
    is_big = _is_set(fields, "BinaryDataByteOrderMSB") or _is_set(fields, "ElementByteOrderMSB")
    return np.dtype("<>"[is_big] + kind)


def _inflated(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    check_file(path, limits.DATA_BYTES)
    stream = zlib.decompressobj(zlib.MAX_WBITS | 32)  # with zlib's header or gzip's
    most = check_whole(shape, dtype.itemsize) + 1
    data = stream.decompress(memoryview(path.read_bytes())[offset:], most)
    check_length(len(data), shape, dtype)
    return np.frombuffer(data, dtype).reshape(shape, order="F")


def open_nrrd(path: Path) -> Stored:
    """`.nrrd`, and `.nhdr` with its data file."""
    import nrrd

    start = _start(path)
    end = _NRRD_END.search(start)
    text = _header_text(start[: end.start()] if end else start).strip()
    text = _NRRD_SPACINGS.sub(lambda line: line[0].replace(",", "."), text)
    header = nrrd.read_header([line.strip() for line in text.split("\n")])
    for key in ("dimension", "sizes", "type", "encoding"):
        if key not in header:
            raise ValueError(f"its header has no entry {key}")
    shape = tuple(int(n) for n in header["sizes"])
    if len(shape) != header["dimension"] or min(shape, default=0) < 1:
        raise ValueError(f"its sizes are {size_text(shape)}, its dimension {header['dimension']}")
    kinds = zip(header.get("kinds", ()), shape, strict=False)
    if other := next((kind for kind, n in kinds if n > 1 and kind not in _SPATIAL_KINDS), None):
        raise ValueError(f"it has an axis of the kind {quote(other)}; save one channel")
    name = header.pop("data file", None) or header.pop("datafile", None)
    data, offset = (_data_file(name, path), 0) if name else (path, end.end() if end else len(start))
    check_file(data, limits.DATA_BYTES)
    dtype = real(nrrd.read_data(header | _NO_VOXELS, io.BytesIO()).dtype)

    def voxels() -> np.ndarray:
        with data.open("rb") as file:
            file.seek(offset)
            return nrrd.read_data(header, file)

    directions = np.array(header.get("space directions", np.nan), dtype=float)
    is_placed = directions.ndim == 2 and np.isfinite(directions).all()
    spacing = np.linalg.norm(directions, axis=1) if is_placed else header.get("spacings", [np.nan])
    return Stored(
        shape,
        whole(voxels),
        held=3 * check_whole(shape, dtype.itemsize),  # compressed, inflated, and a copy
        spacing=tuple(np.abs(spacing).tolist()) if np.isfinite(spacing).all() else None,
        remarks=turned_axes(directions) if is_placed else (),
        companions=(data,) if name else (),
    )
