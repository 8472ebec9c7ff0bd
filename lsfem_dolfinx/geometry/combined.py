"""Set operations on regions."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import (
    Facets,
    Floats,
    Quadrics,
    Region,
    Shape,
    Surface,
    Voxels,
    surfaces_of,
)


class _Combination(Shape):
    def __init__(self, regions: Iterable[Region]) -> None:
        self.regions = tuple(regions)
        if not self.regions:
            raise InputError(f"{type(self).__name__.lower()} needs at least one region")

    @abstractmethod
    def _combine(self, so_far: Floats, values: Floats) -> Floats:
        """The value of the regions so far together with the next."""

    def value(self, points: Floats) -> Floats:
        return reduce(self._combine, (region.value(points) for region in self.regions))

    def surfaces(self) -> list[Surface]:
        return [surface for region in self.regions for surface in surfaces_of(region)]


class Union(_Combination):
    """What lies in any of the regions."""

    def _combine(self, so_far: Floats, values: Floats) -> Floats:
        return np.minimum(so_far, values)


class Intersection(_Combination):
    """What lies in all of the regions."""

    def _combine(self, so_far: Floats, values: Floats) -> Floats:
        return np.maximum(so_far, values)


class Difference(_Combination):
    """The first region less the others."""

    def _combine(self, so_far: Floats, values: Floats) -> Floats:
        return np.maximum(so_far, -values)


class Shifted(Shape):
    """A region, moved by `shift` (d,)."""

    def __init__(self, region: Region, shift: Floats) -> None:
        self.region, self.shift = region, shift

    def value(self, points: Floats) -> Floats:
        return self.region.value(points - self.shift)

    def surfaces(self) -> list[Surface]:
        return [_shifted(surface, self.shift) for surface in surfaces_of(self.region)]


def _shifted(surface: Surface, shift: Floats) -> Surface:
    match surface:
        case Quadrics():
            return replace(surface, centers=surface.centers + shift)
        case Facets():
            return replace(surface, points=surface.points + shift, corners=surface.corners + shift)
        case Voxels():
            return replace(surface, low=surface.low + shift)

    def moved(function: Any) -> Any:
        return function and (lambda *places: function(*(points - shift for points in places)))

    return replace(
        surface,
        value=moved(surface.value),
        gradient=moved(surface.gradient),
        bounds=moved(surface.bounds),
    )


def parts_of(region: Region) -> Iterator[Region]:
    """The regions that one is combined from, and that are no combinations themselves."""
    if isinstance(region, _Combination | Shifted):
        for part in (region.region,) if isinstance(region, Shifted) else region.regions:
            yield from parts_of(part)
    else:
        yield region
