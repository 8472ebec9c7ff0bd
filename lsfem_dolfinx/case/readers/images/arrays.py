"""NumPy's files, whose axes are x, y, z, and HDF5, whose axes are z, y, x."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from lsfem_dolfinx.case.readers.images.stored import (
    Opener,
    Stored,
    binary,
    check_length,
    chosen,
    real,
)
from lsfem_dolfinx.case.spelling import quote


def open_npy(path: Path) -> Stored:
    """A `.npy` file."""
    return _array(partial(path.open, "rb"), path.stat().st_size)


def open_npz(path: Path, array: str | None) -> Stored:
    """One array of an `.npz` file."""
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        member = archive.getinfo(f"{chosen(array, names)}.npy")

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            yield file

    return _array(opener, member.file_size)


def _array(opener: Opener, length: int) -> Stored:
    formats = np.lib.format
    with opener() as file:
        is_first = formats.read_magic(file) == (1, 0)
        header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
        shape, x_runs_fastest, dtype = header(file)
        offset = file.tell()
    check_length(length - offset, shape, real(dtype))
    if x_runs_fastest:
        return Stored(shape, binary(opener, offset, shape, dtype))
    backwards = binary(opener, offset, shape[::-1], dtype)
    return Stored(shape, lambda parts: (block.T for block in backwards(parts)), axis=0)


def open_hdf5(path: Path, array: str | None) -> Stored:
    """One dataset, laid out as FANS and DREAM.3D do it."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        name = array if array and isinstance(file.get(array), h5py.Dataset) else None
        name = name or chosen(array and "/" + array.lstrip("/"), _datasets(file), "dataset")
        dataset = file[name]
        real(dataset.dtype)
        order = _text(dataset.attrs.get("permute_order", "zyx")).lower()
        if order not in ("xyz", "zyx"):
            raise ValueError(f"its permute_order is {quote(order)}, not xyz or zyx")
        shape = dataset.shape or ()
        shape = shape[:3] if shape[3:] == (1,) else shape  # DREAM.3D's axis of components
        size = np.ravel(dataset.attrs.get("element_size_um", ()))  # z, y, x, from Fiji and ilastik

    def read(parts: Sequence[slice]) -> Iterator[np.ndarray]:
        with h5py.File(path, "r", locking=False) as file:
            for part in parts:
                block = file[name][part].reshape(-1, *shape[1:])
                yield block if order == "xyz" else block.T

    if order == "xyz":
        return Stored(shape, read, axis=0)
    spacing = tuple(map(float, size[::-1][: len(shape)])) if len(size) >= len(shape) else None
    return Stored(shape[::-1], read, spacing=spacing)


def _datasets(file: Any) -> list[str]:
    names: list[str] = []
    file.visititems(lambda _, item: names.append(item.name) if _is_grid(item) else None)
    return names


def _is_grid(item: Any) -> bool:
    return getattr(item, "ndim", 0) >= 2


def _text(attribute: Any) -> str:
    value = np.ravel(attribute)[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
