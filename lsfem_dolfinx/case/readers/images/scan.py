"""Opens an image file of any format, and picks the part of it that a case uses."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import check_file
from lsfem_dolfinx.case.readers.images import arrays, pictures, raw, slices, tiff, vtk_grids
from lsfem_dolfinx.case.readers.images.stored import Stored, check_whole, reading, size_text

# Pixels read at a time: the work arrays then take some tens of megabytes.
SLAB = 2**21
_BY_SIGNATURE = {
    b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"\x89HDF": "hdf5", pictures.PNG_SIGNATURE: "png",
    b"II*\0": "tiff", b"MM\0*": "tiff", b"II+\0": "tiff", b"MM\0+": "tiff", b"NRRD": "nrrd",
    b"\xff\xd8": "picture", b"BM": "picture", b"GIF8": "picture",
}  # fmt: skip
_BY_SUFFIX = {
    ".vti": "vti", ".vtk": "vtk", ".mhd": "metaimage", ".mha": "metaimage", ".nrrd": "nrrd",
    ".nhdr": "nrrd", ".h5": "hdf5", ".hdf5": "hdf5",
}  # fmt: skip
_WITH_ARRAYS = {
    "npz": arrays.open_npz,
    "hdf5": arrays.open_hdf5,
    "vti": vtk_grids.open_vti,
    "vtk": vtk_grids.open_legacy,
}
_PLAIN = {
    "npy": arrays.open_npy,
    "png": pictures.open_png,
    "picture": pictures.open_picture,
    "metaimage": raw.open_metaimage,
    "nrrd": raw.open_nrrd,
}


@dataclass(frozen=True)
class Source:
    """A file, and what must be known to read it."""

    path: Path  # or a pattern for numbered slices
    array: str | None = None
    shape: tuple[int, ...] | None = None  # of bare voxels
    dtype: str | None = None
    crop: tuple[tuple[int, ...], ...] | None = None  # the low and the high corner


@dataclass(frozen=True, eq=False)
class Scan:
    """The part of a stored image that is used."""

    name: str
    stored: Stored
    axes: tuple[int, ...]  # those of the file that are the case's; the others have one pixel
    window: tuple[slice, ...]  # along each of the file's axes

    @property
    def shape(self) -> tuple[int, ...]:
        """The pixels along x, y (, z)."""
        return tuple(self.window[axis].stop - self.window[axis].start for axis in self.axes)

    @property
    def spacing(self) -> np.ndarray | None:
        """The size of a pixel, (d,), if the file gives a usable one."""
        given = self.stored.spacing or ()
        spacing = np.abs([given[axis] if axis < len(given) else 0.0 for axis in self.axes])
        return spacing if np.isfinite(spacing).all() and spacing.all() else None

    def slabs(self) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
        """All the pixels, as places in an array of `shape`, each with its numbers or colours."""
        stored, slow = self.stored, self.stored.axis % len(self.window)
        first, stop = self.window[slow].start, self.window[slow].stop
        step = max(1, SLAB * stored.shape[slow] // math.prod(stored.shape))
        parts = [slice(start, min(start + step, stop)) for start in range(first, stop, step)]
        within = tuple(slice(None) if a == slow else w for a, w in enumerate(self.window))
        dropped = tuple(axis for axis in range(len(self.window)) if axis not in self.axes)
        with reading(self.name):
            for part, block in zip(parts, stored.read(parts), strict=True):
                here = slice(part.start - first, part.stop - first)
                place = tuple(here if axis == slow else slice(None) for axis in self.axes)
                yield place, block[within].squeeze(dropped)


def open_scan(source: Source, dimension: int | None = None) -> Scan:
    """Read the header. Without `dimension`, axes of one pixel do not count. Raises ValueError."""
    path, crop = source.path, source.crop
    if slices.is_pattern(path):
        with reading(path.name):
            stored = slices.open_slices(path, lambda one: _open(one, source, alone=True))
    else:
        check_file(path, limits.SCAN_BYTES)
        with reading(path.name):
            stored = _open(path, source)
    full = stored.shape
    low, high = crop or ((0,) * len(full), full)
    cropped = _spatial(full, len(low))
    if len(cropped) != len(low) or any(h > full[a] for a, h in zip(cropped, high, strict=True)):
        shown = size_text([full[axis] for axis in cropped])
        raise ValueError(f"crop reaches to {list(high)}, but {path.name} has {shown} pixels")
    ranges = dict(zip(cropped, map(slice, low, high), strict=True))
    window = tuple(ranges.get(axis, slice(0, n)) for axis, n in enumerate(full))
    counts = tuple(part.stop - part.start for part in window)
    axes = _spatial(counts, dimension or 2)
    if len(axes) not in ((dimension,) if dimension else (2, 3)) or min(counts) < 1:
        wanted = f"the case is {dimension}D" if dimension else "an image has 2 or 3 axes"
        raise ValueError(
            f"{path.name} has {size_text([counts[a] for a in axes])} pixels, but {wanted}"
        )
    if math.prod(counts) > limits.PIXELS:
        raise ValueError(
            f"{path.name} has {size_text(counts)} pixels, past the limit of {limits.PIXELS:,}; "
            "take a part with `crop`"
        )
    with reading(path.name):
        check_whole((math.prod(full) // full[stored.axis],), 1)  # a layer is read at once
    return Scan(path.name, stored, axes, window)


def _spatial(shape: tuple[int, ...], dimension: int) -> tuple[int, ...]:
    """The axes that are left once those of one pixel are dropped, the last first."""
    single = [axis for axis, n in enumerate(shape) if n == 1][::-1]
    dropped = single[: max(len(shape) - dimension, 0)]
    return tuple(axis for axis in range(len(shape)) if axis not in dropped)


def _open(path: Path, source: Source, alone: bool = False) -> Stored:
    check_file(path, limits.SCAN_BYTES)
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(len(pictures.PNG_SIGNATURE))
    signed = next((kind for mark, kind in _BY_SIGNATURE.items() if start.startswith(mark)), None)
    kind = "raw" if suffix == ".raw" else signed or _BY_SUFFIX.get(suffix)
    kind = kind or ("raw" if source.shape else None)
    if kind is None:
        raise ValueError(
            "it is not a PNG, TIFF, JPEG, BMP or GIF picture, nor a .npy, .npz, .h5, .vti, .vtk, "
            ".nrrd, .mhd, .mha or .raw file"
        )
    if kind != "raw" and (source.shape or source.dtype):
        raise ValueError("`shape` and `dtype` are for .raw files; this one has its own header")
    if kind in _WITH_ARRAYS:
        return _WITH_ARRAYS[kind](path, source.array)
    if source.array is not None:
        raise ValueError("`array` names a part of an .npz, HDF5 or VTK file, which this is not")
    if kind == "raw":
        return raw.open_raw(path, source.shape, source.dtype)
    return tiff.open_tiff(path, alone) if kind == "tiff" else _PLAIN[kind](path)
