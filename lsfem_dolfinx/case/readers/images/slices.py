"""A volume from numbered files of one slice each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.images.stored import Stored, reading, size_text

_NUMBER = re.compile(r"(\d+)")


def is_pattern(path: Path) -> bool:
    """Whether a path stands for several files."""
    return bool(re.search(r"[*?]", path.name)) and not path.exists()


def slice_files(pattern: Path) -> list[Path]:
    """The files that match, by their numbers: 2 comes before 10. Refuses a gap in those."""
    # Hidden files are left out, such as the ._NAME that macOS puts beside each.
    paths = [p for p in pattern.parent.glob(pattern.name) if not p.name.startswith(".")]
    if not paths:
        raise ValueError(f"no file matches {pattern}")
    if len(paths) > limits.SLICES:
        raise ValueError(f"more than the limit of {limits.SLICES} files match {pattern}")
    words = {path: _NUMBER.split(path.name) for path in paths}
    numbers = {path: [int(word) for word in words[path][1::2]] for path in paths}
    paths.sort(key=lambda path: (numbers[path], path.name))
    for before, path in pairwise(paths):
        if words[path][::2] != words[before][::2] or numbers[path] == numbers[before]:
            raise ValueError(
                f"{before.name} and {path.name} both match {pattern.name}, but are not numbered "
                "slices of one series; narrow the pattern"
            )
    steps = np.diff(np.array([numbers[path] for path in paths], dtype=object), axis=0)
    if len(counters := np.flatnonzero((steps != 0).any(axis=0))) == 1:
        step = steps[:, counters[0]]
        if len(gaps := np.flatnonzero(step != step.min())):
            before, after = paths[gaps[0] : gaps[0] + 2]
            raise ValueError(f"a slice is missing between {before.name} and {after.name}")
    return paths


def open_slices(pattern: Path, open_one: Callable[[Path], Stored]) -> Stored:
    """Each file is a layer along z, the lowest number first."""
    paths = slice_files(pattern)
    first = open_one(paths[0])

    def layer(path: Path) -> np.ndarray:
        with reading(path.name):
            one = open_one(path)
            if len(one.shape) < 2 or one.shape[2:] not in ((), (1,)):
                raise ValueError(f"it has {size_text(one.shape)} pixels, and is no single slice")
            if one.shape[:2] != first.shape[:2]:
                sizes = size_text(one.shape[:2]), size_text(first.shape[:2])
                raise ValueError(f"it has {sizes[0]} pixels, but {paths[0].name} has {sizes[1]}")
            values = next(one.read([slice(0, one.shape[one.axis])]))
        values = values.reshape(*one.shape[:2], 1, *values.shape[len(one.shape) :])
        if not np.array_equal(one.palette, first.palette):  # type: ignore[arg-type]
            raise ValueError(f"{path.name} and {paths[0].name} differ in their palette")
        return values

    def read(parts: Sequence[slice]) -> Iterator[np.ndarray]:
        kind = None
        for part in parts:
            layers = [layer(path) for path in paths[part]]
            for path, values in zip(paths[part], layers, strict=True):
                if (kind := kind or (values.dtype, values.ndim)) != (values.dtype, values.ndim):
                    raise ValueError(f"{path.name} has another kind of pixel than those before it")
            yield np.concatenate(layers, axis=2)

    # A slice knows its pixels' size but not its distance from the next.
    spacing = first.spacing and (*first.spacing[:2], first.spacing[0])
    shape = (*first.shape[:2], len(paths))
    return Stored(shape, read, -1, first.held, spacing, first.palette, first.remarks, tuple(paths))
