"""An image in a byte or two a pixel: a table of its values, and each pixel's row in that table."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx import memory
from lsfem_dolfinx.case.readers.images.scan import SLAB, Scan

MOST_VALUES = 2**16  # what two bytes can number
_LUMINANCE = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601, as image editors convert to grey
_ONE_BIT = np.array([[0] * 3, [255] * 3], np.uint8)
_VALUES_SHOWN = 8
# At the peak: two for the labels, and seven while the geometry smooths them.
_BYTES_A_PIXEL = 9
# Where launchers say how many ranks share this machine. They all load the image at once.
_LOCAL_RANKS = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE")

Value = float | tuple[float, ...]  # a number, or red, green and blue


@dataclass(frozen=True)
class Pick:
    """The pixels that equal one of `values`, or lie above `threshold`."""

    values: tuple[Value, ...] = ()
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Distinct pixels: numbers, colours, or through a palette both."""

    numbers: np.ndarray | None  # (k,)
    colors: np.ndarray | None = None  # (k, 3)

    def taken_by(self, pick: Pick) -> np.ndarray:
        """Which rows a pick takes, (k,). A colour's threshold is on its brightness."""
        if pick.threshold is not None:
            return self.brightness > pick.threshold
        colors = self.brightness[:, None] if self.colors is None else self.colors
        taken = np.zeros(len(colors), bool)
        for value in pick.values:
            if isinstance(value, tuple) or self.numbers is None:
                taken |= (colors == np.array(value)).all(axis=1)
            else:
                taken |= self.numbers == value
        return taken

    @property
    def is_grey(self) -> bool:
        """Whether no pixel has a hue."""
        return self.colors is None or bool((self.colors == self.colors[:, :1]).all())

    @property
    def brightness(self) -> np.ndarray:
        """Of each row, (k,)."""
        if self.colors is None:
            return np.asarray(self.numbers)
        is_grey = (self.colors == self.colors[:, :1]).all(axis=1)  # exact, whatever the weights
        return np.where(is_grey, self.colors[:, 0], self.colors @ _LUMINANCE)

    def names(self) -> list[str]:
        """Each row, as a case would name it."""
        if self.numbers is None:
            return [str(color) for color in np.asarray(self.colors).tolist()]
        return [str(number).removesuffix(".0") for number in self.numbers]


@dataclass(frozen=True, eq=False)
class Pixels:
    """A whole image."""

    rows: np.ndarray  # (nx, ny) or (nx, ny, nz), into the table
    table: Table  # ascending
    counts: np.ndarray  # (k,)
    is_merged: bool  # there were too many values, so a row stands for all that are picked alike

    def describe(self) -> str:
        """The values that occur, for a message."""
        names = self.table.names()
        if len(names) <= _VALUES_SHOWN and not self.is_merged:
            return "the values " + ", ".join(names)
        count = f"more than {MOST_VALUES}" if self.is_merged else len(names)
        return f"{count} values from {names[0]} to {names[-1]}"


def read_pixels(scan: Scan, picks: Sequence[Pick] = ()) -> Pixels:
    """Load an image, if there is the memory. It keeps at least what `picks` tell apart."""
    _require_memory(scan)
    pixels = _read(scan, None) or _read(scan, picks)
    if pixels is None:
        raise ValueError(f"{scan.name} is split into more than {MOST_VALUES} parts")
    return pixels


def _require_memory(scan: Scan) -> None:
    count = math.prod(scan.shape)
    needed, free = max(count * _BYTES_A_PIXEL, 2 * count + scan.stored.held), memory.free_memory()
    counts = (re.match(r"\d+", os.environ.get(name, "")) for name in _LOCAL_RANKS)
    ranks = next((int(found[0]) for found in counts if found), 1)
    # All ranks against the machine, since what is free shrinks as the others load theirs.
    shared = memory.memory_limits()[""]
    if needed > free or ranks * needed > shared:
        fewer = f", or use fewer than {ranks} ranks on this machine" if ranks > 1 else ""
        raise ValueError(
            f"{scan.name} needs about {needed / 1e9:.2g} GB of memory on each rank, which has "
            f"{min(free, shared / ranks) / 1e9:.2g} GB; take a part with `crop`{fewer}"
        )


def _read(scan: Scan, picks: Sequence[Pick] | None) -> Pixels | None:
    """With `picks`, values that they treat alike share a row. None if there are too many rows."""
    rows = np.empty(scan.shape, np.uint8)
    known: dict[bytes, int] = {}
    found, counts = [], np.zeros(MOST_VALUES, np.int64)
    palette = scan.stored.palette
    for place, block in scan.slabs():
        if block.dtype == bool:
            block, palette = block.astype(np.uint8), _ONE_BIT
        values, index = _distinct(block, block.ndim > rows.ndim)
        if np.isnan(values).any():
            raise ValueError(f"{scan.name} has pixels that are not a number (NaN)")
        if picks is not None:
            values, keys, run = _merged(values, picks)
            index = run[index]
        elif len(values) > MOST_VALUES:
            return None
        else:
            keys = [value.tobytes() for value in values]
        before = len(known)
        row = np.array([known.setdefault(key, len(known)) for key in keys])
        if len(known) > MOST_VALUES:
            return None
        new, first = np.unique(row, return_index=True)
        found.append(values[first[new >= before]])
        rows = rows.astype(np.min_scalar_type(len(known) - 1), copy=False)
        rows[place] = row.astype(rows.dtype)[index]
        np.add.at(counts, row, np.bincount(index.ravel("K"), minlength=len(row)))
    values = np.concatenate(found)
    order = np.lexsort(np.atleast_2d(values.T)[::-1])
    table = _table(values[order], palette, scan.name)
    return Pixels(renumbered(rows, np.argsort(order)), table, counts[order], picks is not None)


def _distinct(block: np.ndarray, is_colored: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values that occur, ascending, and each pixel's index among them."""
    block = block.astype(block.dtype.newbyteorder("="), copy=False)
    if is_colored:
        channels = [_distinct(block[..., c], False) for c in range(3)]
        sizes = [len(values) for values, _ in channels]
        codes, index = _distinct(np.ravel_multi_index([i for _, i in channels], sizes), False)
        parts = zip(channels, np.unravel_index(codes, sizes), strict=True)
        return np.column_stack([values[part] for (values, _), part in parts]), index
    low, high = block.min(), block.max()
    if block.dtype.kind == "f" or int(high) - int(low) >= SLAB or int(high) >= 2**63:
        block = block + 0  # -0.0 is 0.0
        values = np.unique(block)
        return values, np.searchsorted(values, block)
    offsets = np.subtract(block, low, dtype=np.int64, casting="unsafe")
    occurs = np.bincount(offsets.ravel("K")) > 0
    return (np.flatnonzero(occurs) + int(low)).astype(block.dtype), (occurs.cumsum() - 1)[offsets]


def _merged(
    values: np.ndarray, picks: Sequence[Pick]
) -> tuple[np.ndarray, list[bytes], np.ndarray]:
    """A value and a key for each run of values that are picked alike, and each value's run.

    The least and the greatest stay apart, so that messages can give the range.
    """
    table = Table(values) if values.ndim == 1 else Table(None, values)
    begins = np.zeros(len(values), bool)
    begins[[0, min(1, len(values) - 1), -1]] = True
    for pick in picks:
        taken = table.taken_by(pick)
        begins[1:] |= taken[1:] != taken[:-1]
    values = values[begins]
    table = Table(values) if values.ndim == 1 else Table(None, values)
    taken = np.array([table.taken_by(pick) for pick in picks], bool).reshape(-1, len(values))
    keys = [b"picked" + column.tobytes() for column in taken.T]
    keys[0], keys[-1] = b"value" + values[0].tobytes(), b"value" + values[-1].tobytes()
    return values, keys, begins.cumsum() - 1


def _table(values: np.ndarray, palette: np.ndarray | None, name: str) -> Table:
    if values.ndim == 2:
        return Table(values[:, 0]) if Table(None, values).is_grey else Table(None, values)
    if palette is not None and values[-1] >= len(palette):
        raise ValueError(f"{name} is damaged: its palette has no colour {values[-1]}")
    return Table(values, None if palette is None else palette[values])


def renumbered(rows: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """`numbers[rows]` in the narrowest type, in the place of `rows` if that is theirs."""
    numbers = numbers.astype(np.min_scalar_type(numbers.max()))
    result = rows if rows.dtype == numbers.dtype else np.empty(rows.shape, numbers.dtype)
    if result is not rows or (numbers != np.arange(len(numbers))).any():
        for start in range(0, rows.size, SLAB):
            result.reshape(-1)[start : start + SLAB] = numbers[
                rows.reshape(-1)[start : start + SLAB]
            ]
    return result
