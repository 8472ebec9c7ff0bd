"""Regions made of a partition's labels, and phases that a partition splits into grains."""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Floats, Partition, Region, Shape, Surface


class Labels(Shape):
    """Where a partition has one of the given labels. `chosen` (count,) tells which."""

    def __init__(self, partition: Partition, labels: Iterable[int]) -> None:
        labels = list(labels)
        if any(label not in range(partition.count) for label in labels):
            raise InputError(f"the partition's labels run from 0 to {partition.count - 1}")
        self.partition = partition
        self.chosen = np.isin(np.arange(partition.count), labels)

    def value(self, points: Floats) -> Floats:
        return np.where(self.chosen[self.partition.label(points)], -1.0, 1.0)

    def surfaces(self) -> list[Surface]:
        return self.partition.surfaces()


class Layout(tuple[Region, ...]):
    """The regions of the second and later phases, and the `grains` of any phase, by its index.

    It serves wherever a sequence of regions does.
    """

    grains: Mapping[int, Partition]

    def __new__(
        cls, regions: Iterable[Region], grains: Mapping[int, Partition] | None = None
    ) -> Self:
        layout = super().__new__(cls, regions)
        layout.grains = dict(getattr(regions, "grains", {}) if grains is None else grains)
        return layout
