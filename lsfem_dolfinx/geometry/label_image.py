"""Partitions with smooth boundaries, from pixels or voxels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Floats, Surface, Voxels, finite

MOST_LABELS = 2**16


class LabelImage:
    """The partition by an array of `labels`, whose axes are x, y (, z), stretched over a box.

    A point has the label whose indicator is largest after a Gaussian blur of `smoothing` pixels. By
    default that is two pixels, and less or none around features that it would change. Each label
    gets the bonus with which it keeps its volume. Beyond the box the image continues unchanged, or
    repeats if it is `periodic`. It holds 4 bytes a pixel, and 7 while it is built.

    Attributes:
        count: one more than the largest label.
        pixel: the longest side of a pixel.
        shares: (count,) of the pixels.
        thin: (count,) the share of each label's pixels in features under about 4 pixels wide.
        thin_boundary: about the share of the interfaces that borders such features.
        volume_errors: (count,) each label's volume over that of its pixels, less 1.
    """

    def __init__(
        self,
        labels: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        smoothing: float | None = None,
        periodic: bool = False,
    ) -> None:
        from lsfem_dolfinx.geometry.blurring import blurred

        pixels = np.asarray(labels)
        pixels = pixels.view(np.uint8) if pixels.dtype == bool else pixels
        if pixels.ndim not in (2, 3) or not pixels.size:
            raise InputError("an image must have 2 or 3 axes, and at least one pixel")
        if pixels.dtype.kind not in "iu" or pixels.min() < 0 or pixels.max() >= MOST_LABELS:
            raise InputError(f"an image's labels must be whole numbers from 0 to {MOST_LABELS - 1}")
        d = pixels.ndim
        self.low, self.high = finite("low", low, (d,)), finite("high", high, (d,))
        if (self.high <= self.low).any():
            raise InputError("an image's box must have a positive extent along every axis")
        blur = None if smoothing is None else float(finite("smoothing", smoothing, ()))
        if blur is not None and not 0 <= blur <= max(pixels.shape):
            raise InputError("smoothing must lie between 0 and the image's size in pixels")
        self.count = int(pixels.max()) + 1
        found = blurred(pixels, self.count, blur, periodic)
        spacing = (self.high - self.low) / pixels.shape
        border = int(found.border.sum()) // 2
        self.voxels = Voxels(found.labels, found.margins, self.low, spacing, bool(periodic), border)
        self.pixel = self.voxels.pixel
        self.shares = found.pixels / pixels.size
        self.thin = found.thin_pixels / np.maximum(found.pixels, 1)
        self.thin_boundary = min(2 * found.thin_border.sum() / max(found.border.sum(), 1), 1.0)
        self.volume_errors = (found.volumes - found.pixels) / np.maximum(found.pixels, 1)

    def label(self, points: Floats) -> NDArray[np.int64]:
        """(n, d) -> (n,)."""
        return self.voxels.at(points)[0]

    def surfaces(self) -> list[Surface]:
        """The interfaces between the labels."""
        return [self.voxels]
