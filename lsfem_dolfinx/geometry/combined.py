"""Set operations on regions."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import reduce

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Floats, Region, Shape, Surface, surfaces_of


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
