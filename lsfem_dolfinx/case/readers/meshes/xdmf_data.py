"""The arrays that an XDMF file holds as text or points to in HDF5 files."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lsfem_dolfinx.errors import InputError


@dataclass(frozen=True)
class DataReader:
    """Reads the DataItem of an XML element, for one of `size` ranks."""

    folder: Path
    rank: int
    size: int

    def rows(self, count: int) -> slice:
        """This rank's share of `count` rows."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def share(self, parent: Element, width: int) -> tuple[np.ndarray, slice]:
        """This rank's rows of `width` numbers, and where they lie among all rows."""
        with self._open(parent) as array:
            if array.size % width or (array.ndim > 1 and array.shape[1:] != (width,)):
                raise ValueError(f"its {parent.tag} does not have {width} numbers a row")
            rows = self.rows(array.size // width)
            step = width if array.ndim == 1 else 1
            return np.asarray(array[rows.start * step : rows.stop * step]).reshape(-1, width), rows

    def whole(self, parent: Element) -> np.ndarray:
        """All the numbers, flat."""
        with self._open(parent) as array:
            return np.asarray(array).ravel()

    @contextmanager
    def _open(self, parent: Element) -> Iterator[Any]:
        item = parent.find("DataItem")
        if item is None or item.get("ItemType", "Uniform") != "Uniform":
            raise InputError(f"its {parent.tag} has no DataItem that is a plain array")
        text, storage = (item.text or "").strip(), item.get("Format", "XML").upper()
        if storage == "XML":
            numbers = np.array(text.split(), float)
            stated = math.prod(int(n) for n in item.get("Dimensions", str(numbers.size)).split())
            if numbers.size != stated:
                raise ValueError(f"its {parent.tag} has {numbers.size} numbers, not {stated}")
            yield numbers
        elif storage == "HDF":
            with self._open_hdf5(text) as dataset:
                yield dataset
        else:
            raise InputError(f"its data is in the format {storage}; only HDF and XML are read")

    @contextmanager
    def _open_hdf5(self, address: str) -> Iterator[Any]:
        import h5py

        name, _, dataset = address.rpartition(":")
        # The pair of files may have been moved since an absolute path was written.
        places = (self.folder / name, self.folder / PureWindowsPath(name).name)
        path = next((place for place in places if place.is_file()), None)
        if path is None:
            raise InputError(f"its data file {places[0]} is missing")
        with h5py.File(path, "r", locking=False) as file:
            if not isinstance(file.get(dataset), h5py.Dataset):
                raise InputError(f"its data file {path.name} has no data set {dataset}")
            yield file[dataset]
