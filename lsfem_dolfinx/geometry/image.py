"""A region with a smooth boundary, from pixels or voxels."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Floats, LevelSet, Shape, Surface, finite

# In pixels: irons out the stairs of a pixelated boundary.
_DEFAULT_SMOOTHING = 1.0
# The volume is matched on about this many samples of the pixels near the boundary.
_VOLUME_SAMPLES = 400_000
# Pixels added on each side: the reach of a cubic B-spline.
_MARGIN = 2


def _with_thin_features(mask: NDArray[np.bool_], blurred: Floats) -> Floats:
    """The blurred mask, sharp again around pixels that have no like neighbour left."""
    from scipy import ndimage

    inside = blurred < 0
    erased = np.where(mask, ~ndimage.maximum_filter(inside, 3), ndimage.minimum_filter(inside, 3))
    sharp = ndimage.uniform_filter(ndimage.maximum_filter(erased, 5).astype(float), 3)
    return blurred + sharp * (np.where(mask, -1.0, 1.0) - blurred)


class Image(Shape):
    """The true pixels of `mask`, whose axes are x, y (, z), stretched over a box.

    The boundary is a contour of a cubic spline of the mask, blurred by a Gaussian of `smoothing`
    pixels. By default that is one pixel, but none around features that it would erase. The
    contour's level is chosen so that the region keeps the mask's volume fraction.
    """

    def __init__(
        self, mask: ArrayLike, low: ArrayLike, high: ArrayLike, smoothing: float | None = None
    ) -> None:
        from scipy import ndimage

        mask = np.asarray(mask, dtype=bool)
        if mask.ndim not in (2, 3) or not mask.size:
            raise InputError("an image must have 2 or 3 axes, and at least one pixel")
        self.low, self.high = finite("low", low, (mask.ndim,)), finite("high", high, (mask.ndim,))
        if (self.high <= self.low).any():
            raise InputError("an image's box must have a positive extent along every axis")
        blur = (
            _DEFAULT_SMOOTHING if smoothing is None else float(finite("smoothing", smoothing, ()))
        )
        if not 0 <= blur <= max(mask.shape):
            raise InputError("smoothing must lie between 0 and the image's size in pixels")
        self._shape = np.array(mask.shape)
        self._spacing = (self.high - self.low) / self._shape
        blurred = ndimage.gaussian_filter(np.where(mask, -1.0, 1.0), blur, mode="reflect")
        if smoothing is None:
            blurred = _with_thin_features(mask, blurred)
        self._spline = np.ascontiguousarray(np.pad(blurred, _MARGIN + 1, mode="symmetric"))
        self._spline -= self._level(int(mask.sum()))
        counts = np.pad(self._spline < 0, (1, 0)).astype(np.int32)
        for axis in range(mask.ndim):
            np.cumsum(counts, axis=axis, out=counts)
        self._negatives_below = counts

    def value(self, points: Floats) -> Floats:
        return self._interpolate(self._index(points))

    def gradient(self, points: Floats) -> Floats:
        """The gradient of `value`: (n, d) -> (n, d)."""
        index = self._index(points)
        step = 1e-4  # pixels: truncation and round-off both stay below 1e-8
        slopes = [
            self._interpolate(index + shift) - self._interpolate(index - shift)
            for shift in step * np.eye(len(self._shape))
        ]
        return np.column_stack(slopes) / (2 * step * self._spacing)

    def bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bounds on the sign of `value` in boxes, from the spline coefficients that reach them."""
        first = np.floor(self._index(low)).astype(int) - 1
        stop = np.floor(self._index(high)).astype(int) + 3
        negatives = np.zeros(len(low), dtype=int)
        for corner in product((False, True), repeat=len(self._shape)):
            sign = (-1) ** corner.count(False)
            negatives += sign * self._negatives_below[tuple(np.where(corner, stop, first).T)]
        everywhere, tiny = negatives == (stop - first).prod(axis=1), np.finfo(float).tiny
        return np.where(negatives > 0, -2.0, tiny), np.where(everywhere, -tiny, 2.0)

    def surfaces(self) -> list[Surface]:
        return [LevelSet(self.value, self.gradient, self.bounds, float(self._spacing.min()))]

    def _index(self, points: Floats) -> Floats:
        """Positions in the padded array. Beyond the box the image continues unchanged."""
        index = np.empty(points.shape)
        for axis, pixels in enumerate(self._shape):  # NumPy is slow along a short last axis
            along = (points[:, axis] - self.low[axis]) / self._spacing[axis]
            index[:, axis] = along.clip(0, pixels) + (_MARGIN + 0.5)
        return index

    def _interpolate(self, index: Floats) -> Floats:
        from lsfem_dolfinx.geometry.spline import evaluate

        values = np.empty(len(index))
        layers = self._spline.reshape(-1, *self._spline.shape[-2:])
        evaluate(layers, np.ascontiguousarray(index), values)
        return values

    def _level(self, pixels_inside: int) -> float:
        """The contour level that encloses the given number of pixels."""
        from scipy import ndimage
        from scipy.stats import qmc

        d = len(self._shape)
        if pixels_inside in (0, self._shape.prod()):
            return 0.0
        core = (slice(_MARGIN + 1, -_MARGIN - 1),) * d
        lowest = ndimage.minimum_filter(self._spline, 2 * _MARGIN + 1)[core]
        highest = ndimage.maximum_filter(self._spline, 2 * _MARGIN + 1)[core]
        varies = highest - lowest > 1e-9
        pixels = np.argwhere(varies) + _MARGIN + 0.5
        if not len(pixels):
            raise InputError("smoothing blurs the whole image to one shade")
        each = max(1, _VOLUME_SAMPLES // len(pixels))
        within = qmc.Halton(d, scramble=False).random(each * len(pixels))
        # Consecutive points of the sequence spread evenly over one pixel.
        samples = self._interpolate(np.repeat(pixels, each, axis=0) + within)
        share = (pixels_inside - np.count_nonzero(~varies & (highest < 0))) / len(pixels)
        return float(np.quantile(samples, np.clip(share, 0, 1)))
