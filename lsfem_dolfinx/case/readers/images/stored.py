"""An image as its file describes it. The pixels are read later, a few layers at a time."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.spelling import quote, suggest

Layers = Callable[[Sequence[slice]], Iterator[np.ndarray]]
Opener = Callable[[], AbstractContextManager[IO[bytes] | Any]]


@dataclass(frozen=True, eq=False)
class Stored:
    """Pixels with the axes x, y (, z), and for colours one more of red, green and blue."""

    shape: tuple[int, ...]  # without the colour's axis
    read: Layers  # the pixels in each of some ascending slices of `axis`
    axis: int = -1  # the one that runs slowest in the file
    held: int = 0  # bytes in memory at once, if the format can only be read whole
    spacing: tuple[float, ...] | None = None
    palette: np.ndarray | None = None  # (k, 3): the colour of each number
    remarks: tuple[str, ...] = ()  # what the user may not expect
    companions: tuple[Path, ...] = ()  # the other files that are read


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn any failure into a ValueError that names the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # libraries remark on metadata that is not used
            yield
    except Exception as error:  # a library's failure on a damaged file can be of any type
        cause = " ".join(str(error).split()) or type(error).__name__
        if type(error) is not ValueError and not isinstance(error, ImportError | MemoryError):
            cause = f"it is cut short or damaged ({cause})"
        named = cause.startswith("cannot read ")  # one slice of many
        raise ValueError(cause if named else f"cannot read {name}: {cause}") from None


def real(dtype: Any) -> np.dtype:
    """The type of a pixel, which must be a real number."""
    if (dtype := np.dtype(dtype)).kind not in "biuf":
        raise ValueError(f"it holds {dtype.name} entries, not real numbers")
    return dtype


def check_whole(shape: Sequence[int], bytes_each: int) -> int:
    """The bytes of pixels that are decoded at once. Refuses too many."""
    count = math.prod(map(int, shape))
    if count > limits.PIXELS or count * bytes_each > limits.DATA_BYTES:
        raise ValueError(
            f"{count} pixels are past the limits of {limits.PIXELS} pixels "
            f"and {limits.DATA_BYTES / 1e6:g} MB"
        )
    return count * bytes_each


def chosen(array: str | None, names: Sequence[str], kind: str = "array") -> str:
    """The name that the user gave, or else the only one."""
    if not names:
        raise ValueError(f"it has no {kind} that can be an image")
    if array is None and len(names) > 1:
        raise ValueError(f"it has {len(names)} {kind}s; name one with `array`{suggest('', names)}")
    if array is not None and array not in names:
        raise ValueError(f"it has no {kind} {quote(array)}{suggest(array, names)}")
    return array or names[0]


def whole(decode: Callable[[], np.ndarray]) -> Layers:
    """The layers along the last axis of an array that can only be decoded at once."""

    def read(parts: Sequence[slice]) -> Iterator[np.ndarray]:
        values = decode()
        return (values[..., part] for part in parts)

    return read


def binary(opener: Opener, offset: int, shape: Sequence[int], dtype: np.dtype) -> Layers:
    """The layers along the last axis of bare numbers whose first axis runs fastest."""
    layer = math.prod(shape[:-1]) * dtype.itemsize

    def read(parts: Sequence[slice]) -> Iterator[np.ndarray]:
        with opener() as file:
            for part in parts:
                file.seek(offset + part.start * layer)
                data = file.read(size := (part.stop - part.start) * layer)
                if len(data) < size:
                    raise ValueError("it is cut short")
                yield np.frombuffer(data, dtype).reshape(*shape[:-1], -1, order="F")

    return read


def check_length(found: int, shape: Sequence[int], dtype: np.dtype, hint: str = "") -> None:
    """Refuse data of `found` bytes unless that is what its pixels take."""
    if found != (needed := math.prod(shape) * dtype.itemsize):
        cause = hint or ("it is cut short" if found < needed else "its header is wrong")
        raise ValueError(
            f"{size_text(shape)} pixels of {dtype.name} take {needed:,} bytes, "
            f"but it has {found:,}: {cause}"
        )


def turned_axes(directions: np.ndarray) -> tuple[str, ...]:
    """A remark, if the directions (d, d) that a header gives to the axes are not x, y and z."""
    unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    if np.allclose(unit, np.eye(*unit.shape), atol=1e-3):
        return ()
    return ("says that its axes are turned or mirrored; they are taken as x, y and z as stored",)


def size_text(shape: Sequence[object]) -> str:
    """Pixel counts or lengths, for a message."""
    return " x ".join(map(str, shape)) or "no"
