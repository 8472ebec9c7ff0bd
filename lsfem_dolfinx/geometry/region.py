"""What a region is, and the surfaces through which regions describe their boundaries."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsfem_dolfinx.errors import InputError

Floats = NDArray[np.float64]
Field = Callable[[Floats], Floats]
Bounds = Callable[[Floats, Floats], tuple[Floats, Floats]]


@runtime_checkable
class Region(Protocol):
    """A part of space. One method is enough.

    A class of your own may add `gradient` and `bounds`, as `LevelSet` describes them.
    """

    def value(self, points: Floats) -> Floats:
        """A continuous function, negative inside: (n, d) -> (n,). It need not be a distance."""
        ...


class Partition(Protocol):
    """Space split into labelled parts, without gaps or overlaps."""

    @property
    def count(self) -> int:
        """The labels are 0, 1, ..., count - 1."""
        ...

    def label(self, points: Floats) -> NDArray[np.int64]:
        """(n, d) -> (n,)."""
        ...

    def surfaces(self) -> "list[Surface]":
        """Surfaces that together contain the interfaces; the same objects at every call."""
        ...


@dataclass(frozen=True, eq=False)
class LevelSet:
    """The region where a function is negative.

    Attributes:
        value: (n, d) -> (n,).
        gradient: (n, d) -> (n, d). Finite differences stand in if it is missing.
        bounds: low and high corners of boxes, (n, d) each -> bounds of the value, (n,) each.
            They may be loose. They save work, and reveal features that sampling would miss.
        pixel: for a function interpolated from gridded data, the grid's spacing.
    """

    value: Field
    gradient: Field | None = None
    bounds: Bounds | None = None
    pixel: float | None = None


@dataclass(frozen=True, eq=False)
class Quadrics:
    """The surfaces |A (x - c)| = 1, with `centers` c (m, d) and `maps` A (m, d, d)."""

    centers: Floats
    maps: Floats


@dataclass(frozen=True, eq=False)
class Facets:
    """Flat surfaces through `points` (m, d), with unit `normals` (m, d).

    Each is the segment or triangle in `corners` (m, d, d), or the whole plane if those are NaN.
    """

    points: Floats
    normals: Floats
    corners: Floats

    def take(self, rows: NDArray[np.int64], shift: Floats | None = None) -> "Facets":
        """The chosen facets (n,), each moved by its `shift` (n, d)."""
        shift = np.zeros_like(self.points[rows]) if shift is None else shift
        corners = self.corners[rows] + shift[:, None]
        return Facets(self.points[rows] + shift, self.normals[rows], corners)


@dataclass(frozen=True, eq=False)
class Voxels:
    """The flat facets between the labels of a grid of nodes, as `voxel_loops` defines them.

    Attributes:
        labels, margins: (nx, ny, nz) of the nodes, which are the pixels' centres; nz is 1 in 2D.
        low, spacing: (d,) the corner of the first pixel, and its sides.
        periodic: whether the grid repeats, rather than continuing unchanged.
        border: how many sides of pixels lie between two labels. Cutting costs in proportion.
    """

    labels: NDArray[np.uint16]
    margins: NDArray[np.uint16]
    low: Floats
    spacing: Floats
    periodic: bool
    border: int = 0

    @property
    def origin(self) -> Floats:
        """The place (d,) of the first node."""
        return self.low + self.spacing / 2

    @property
    def pixel(self) -> float:
        """The longest side of a pixel."""
        return float(self.spacing.max())

    def repeats_after(self, shifts: Floats) -> NDArray[np.bool_]:
        """Whether each shift (..., d) leaves the facets as they are, but for round-off."""
        periods = shifts / (self.spacing * self.labels.shape[: len(self.low)])
        return (np.abs(periods - np.rint(periods) * self.periodic) < 1e-15).all(axis=-1)

    def index(self, points: Floats) -> Floats:
        """Points (..., d) in the grid's coordinates (..., 3)."""
        index = np.zeros((*points.shape[:-1], 3))
        for axis, start in enumerate(self.origin):  # NumPy is slow along a short last axis
            index[..., axis] = (points[..., axis] - start) / self.spacing[axis]
        return index

    def at(self, points: Floats) -> tuple[NDArray[np.int64], Floats]:
        """The label (n,) at points (n, d), and its lead over the next."""
        from lsfem_dolfinx.geometry.voxel_loops import evaluate

        found, lead = np.empty(len(points), dtype=np.int64), np.empty(len(points))
        evaluate(self.labels, self.margins, self.periodic, self.index(points), found, lead)
        return found, lead


Surface = LevelSet | Quadrics | Facets | Voxels


class Shape(ABC):
    """A region that knows the surfaces that bound it, so that its corners stay sharp."""

    @abstractmethod
    def value(self, points: Floats) -> Floats:
        """Negative inside: (n, d) -> (n,)."""

    @abstractmethod
    def surfaces(self) -> list[Surface]:
        """Surfaces that together contain the boundary."""


def surfaces_of(region: Region) -> list[Surface]:
    """Surfaces that together contain the boundary of any region."""
    if isinstance(region, Shape):
        return region.surfaces()
    if isinstance(region, LevelSet):
        return [region]
    if not isinstance(region, Region):
        raise InputError(f"a region needs a method value(points); {region!r} has none")
    gradient, bounds = getattr(region, "gradient", None), getattr(region, "bounds", None)
    return [LevelSet(region.value, gradient, bounds)]


def finite(name: str, numbers: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """A copy of an argument as finite floats, of the given shape if there is one."""
    try:
        array = np.array(numbers, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None
    if shape is not None and array.shape != shape:
        wanted = " x ".join(map(str, shape)) + " numbers" if shape else "one number"
        raise InputError(f"{name} must be {wanted}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return array


def positive(name: str, numbers: ArrayLike, shape: tuple[int, ...] = ()) -> Floats:
    """An argument as positive floats."""
    array = finite(name, numbers, shape)
    if (array <= 0).any():
        raise InputError(f"{name} must be positive")
    return array


def position(name: str, numbers: ArrayLike) -> Floats:
    """An argument as a point in 2D or 3D."""
    array = finite(name, numbers)
    if array.shape not in ((2,), (3,)):
        raise InputError(f"{name} must have 2 or 3 coordinates")
    return array


def direction(name: str, numbers: ArrayLike, dimension: int) -> Floats:
    """An argument as a unit vector."""
    array = finite(name, numbers, (dimension,))
    if not array.any():
        raise InputError(f"{name} must not be zero")
    array /= np.abs(array).max()
    return array / np.linalg.norm(array)
