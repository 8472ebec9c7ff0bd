"""A region with a smooth boundary, from pixels or voxels."""

from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsfem_dolfinx.geometry.label_image import LabelImage
from lsfem_dolfinx.geometry.partitions import Labels
from lsfem_dolfinx.geometry.region import Floats


class Image(Labels):
    """The true pixels of `mask`, as a region: one of the two labels of a `LabelImage`."""

    def __init__(
        self, mask: ArrayLike, low: ArrayLike, high: ArrayLike, smoothing: float | None = None
    ) -> None:
        image = LabelImage(np.asarray(mask, dtype=bool), low, high, smoothing)
        super().__init__(image, range(1, image.count))
        self.low, self.high, self._voxels = image.low, image.high, image.voxels

    def value(self, points: Floats) -> Floats:
        label, lead = self._voxels.at(points)
        return np.where(label == 1, -lead, lead) / np.iinfo(np.uint16).max

    def gradient(self, points: Floats) -> Floats:
        """The gradient of `value`: (n, d) -> (n, d)."""
        steps = np.diag(1e-6 * self._voxels.spacing)  # short, as the value is piecewise linear
        changes = [self.value(points + step) - self.value(points - step) for step in steps]
        return np.column_stack(changes) / (2 * steps.diagonal())

    def bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bounds on the sign of `value` in boxes, from the pixels that reach them."""
        last = np.array(self._voxels.labels.shape) - 1
        first = np.floor(self._voxels.index(low)).clip(0, last).astype(int)
        stop = np.ceil(self._voxels.index(high)).clip(0, last).astype(int) + 1
        inside = np.zeros(len(low), dtype=int)
        for corner in product((False, True), repeat=3):
            sign = (-1) ** corner.count(False)
            inside += sign * self._inside_below[tuple(np.where(corner, stop, first).T)]
        everywhere, tiny = inside == (stop - first).prod(axis=1), np.finfo(float).tiny
        return np.where(inside > 0, -2.0, tiny), np.where(everywhere, -tiny, 2.0)

    @cached_property
    def _inside_below(self) -> NDArray[np.int64]:
        return np.pad(self._voxels.labels, (1, 0)).astype(np.int64).cumsum(0).cumsum(1).cumsum(2)
