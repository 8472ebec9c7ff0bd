"""From pixels to the label that leads at each pixel's centre after blurring, and by what margin.

The margin is the logarithm of the ratio of the two largest blurred indicators. Near an interface
it is nearly proportional to the distance, so it can be interpolated linearly. The work is done by
blocks, and for each label only near its own pixels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import ceil, prod

import numpy as np
from numpy.typing import NDArray

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Floats
from lsfem_dolfinx.geometry.voxel_loops import (
    Shorts,
    Singles,
    enclose,
    favour,
    filter_along,
    measure,
)

Slices = tuple[slice, ...]

# The default blurs in pixels, and how far each looks for the middle of a feature. With two pixels
# the normals of a ball of radius 20 are right to 2%; with one, to 7%.
_BLURS = ((2.0, 3), (1.0, 2))
# A blur is too wide for a pixel whose feature it leaves nowhere near with this value, which a slab
# of 2.5 blurs' width has, or whose label it lets fall to this share of another: 0.2 blurs away.
_WIDE, _KEPT = 0.8, 0.73
# A feature is thin if the widest blur leaves it below this: a slab of 3 pixels, a disc of 5.
_THIN = 0.6
# Without blur a pixel gives this to its own label, and the rest to each label beside it.
_SHARP = 0.8
# Below this blur a Gaussian no longer reaches the next pixel.
_LEAST_BLUR = 0.5
# Margins are stored as whole multiples of one over this.
MARGIN_UNIT = 4096
# The side of a block, and the most pixels that it may have with what the blur reaches.
_BLOCK, _MOST_PIXELS = {2: 1024, 3: 104}, 2**26
# Volumes are measured on about this many points near the interfaces,
_SAMPLES = 300_000
# and corrected until this share is left, or a bonus of a thousandth of a pixel's worth.
_VOLUME_TOLERANCE, _LEAST_STEP, _MOST_ROUNDS = 1e-4, 1e-3, 24
# Leads below this tell how a volume answers to a bonus; twice this is the largest step.
_BAND = 0.25


@dataclass(frozen=True)
class Blurred:
    """The `labels` and `margins` of the nodes, and for each label sums over its pixels.

    `border` counts the sides of pixels towards another label; `thin` means in thin features.
    """

    labels: Shorts
    margins: Shorts
    pixels: Floats
    thin_pixels: Floats
    border: Floats
    thin_border: Floats
    volumes: Floats


def blurred(pixels: np.ndarray, count: int, blur: float | None, periodic: bool) -> Blurred:
    """Blur by so many pixels, or by default as much as each place bears; keep the volumes."""
    if blur is not None:
        side = _BLOCK[pixels.ndim]
        if prod(min(n, side) + 2 * _reach(blur) for n in pixels.shape) > _MOST_PIXELS:
            raise InputError(f"a smoothing of {blur:g} pixels is too wide; use a coarser image")
    too_wide, sums = _survey(pixels, count, periodic)
    labels, rivals, margins = (np.empty(pixels.shape, np.uint16) for _ in range(3))
    reach = _reach(_BLURS[0][0] if blur is None else blur)
    for place, core, (block, flags) in _blocks([pixels, too_wide], reach, periodic):
        ranked = _ranked(block, count, _weights(flags, blur), reach)
        labels[place], rivals[place], margins[place] = (array[core] for array in ranked)
    del too_wide
    labels, margins = np.atleast_3d(labels), np.atleast_3d(margins)
    volumes = _keep_volumes(labels, rivals, margins, periodic, sums[0], sums[2].sum())
    return Blurred(labels, margins, sums[0], sums[1], sums[2], sums[3], volumes)


def _reach(blur: float) -> int:
    return max(ceil(3 * blur), 1)


def _filtered(values: Singles, taps: Floats, largest: bool = False) -> Singles:
    """Filtered along every axis. Near the array's sides, rows run into each other."""
    weights = (taps / taps.sum()).astype(np.float32)
    if largest:  # floats that are not negative compare as their bits do, and those as vectors
        values = values.view(np.int32)
    for axis in range(values.ndim):
        out = np.zeros(values.shape, values.dtype)
        filter_along(values.ravel(), prod(values.shape[axis + 1 :]), weights, largest, out.ravel())
        values = out
    return values.view(np.float32)


def _gaussian(values: Singles, blur: float, reach: int | None = None) -> Singles:
    reach = reach or _reach(blur)
    return _filtered(values, np.exp(-0.5 * (np.arange(-reach, reach + 1) / blur) ** 2))


def _largest(values: Singles, reach: int) -> Singles:
    return _filtered(values, np.ones(2 * reach + 1), largest=True)


def _blocks(
    arrays: list[np.ndarray], reach: int, periodic: bool
) -> Iterator[tuple[Slices, Slices, list[np.ndarray]]]:
    """A block's place in the arrays, its place in its copies, and copies with `reach` around it."""
    shape = arrays[0].shape
    ends = [np.linspace(0, n, 1 + ceil(n / _BLOCK[len(shape)])).astype(int) for n in shape]
    for place in product(*([*map(slice, e[:-1], e[1:])] for e in ends)):
        index = []
        for part, n in zip(place, shape, strict=True):
            along = np.arange(part.start - reach, part.stop + reach) % (n if periodic else 2 * n)
            index.append(np.minimum(along, 2 * n - 1 - along))
        rows = np.ix_(*index[:-1])
        core = (slice(reach, -reach),) * len(shape)
        yield (
            place,
            core,
            [array[rows].take(index[-1], axis=-1).astype(np.uint16) for array in arrays],
        )


def _each_label(block: np.ndarray, count: int, reach: int) -> Iterator[tuple[int, Slices]]:
    """The labels of a block, each with the part of it that lies within reach of its pixels."""
    boxes = np.tile([[np.iinfo(np.int64).max], [-1]], (count, 1, 3))
    enclose(np.atleast_3d(block), boxes)
    for label in np.flatnonzero(boxes[:, 1, 0] >= 0).tolist():
        low, high = boxes[label, :, : block.ndim]
        yield label, tuple(map(slice, np.maximum(low - reach, 0), high + reach + 1))


def _survey(pixels: np.ndarray, count: int, periodic: bool) -> tuple[NDArray[np.uint8], Floats]:
    """How many of the default blurs are too wide for each pixel, and the sums of `Blurred`."""
    too_wide, sums = np.zeros(pixels.shape, np.uint8), np.zeros((4, count))
    reach = _reach(_BLURS[0][0]) + _BLURS[0][1]
    for place, core, (block,) in _blocks([pixels], reach, periodic):
        own = block[core].copy()
        if block.min() == block.max():
            sums[0, block.flat[0]] += own.size
            continue
        for level, (blur, look) in enumerate(_BLURS):
            value, peak, top = np.zeros((3, *block.shape), np.float32)
            for label, part in _each_label(block, count, reach):
                inside = block[part] == label
                soft = _gaussian(inside.astype(np.float32), blur)
                np.maximum(top[part], soft, out=top[part])
                np.copyto(value[part], soft, where=inside)
                np.copyto(peak[part], _largest(soft, look), where=inside)
            if level == 0:
                thin = peak[core] < _THIN
            spoilt = (peak[core] < _WIDE) | (value[core] < _KEPT * top[core])
            if not spoilt.any():
                break
            too_wide[place][spoilt] = level + 1
        sums[0] += np.bincount(own.ravel(), minlength=count)
        sums[1] += np.bincount(own[thin], minlength=count)
        for axis, step in product(range(block.ndim), (-1, 1)):
            moved = list(core)
            moved[axis] = slice(reach + step, step - reach)
            border = np.flatnonzero(own != block[tuple(moved)])
            sums[2] += np.bincount(own.take(border), minlength=count)
            sums[3] += np.bincount(own.take(border), thin.take(border), count)
    return too_wide, sums


def _weights(too_wide: Shorts, blur: float | None) -> dict[float, Singles | float]:
    """The share of each blur at the pixels of a block."""
    if blur is not None:
        share = min(blur / _LEAST_BLUR, 1.0)
        return {width: w for width, w in [(blur, share), (0.0, 1 - share)] if w > 0}
    weights: dict[float, Singles | float] = {}
    left: Singles | float = 1.0
    for level, (width, look) in enumerate(_BLURS):
        if too_wide.max() <= level:
            return weights | {width: left}
        sharper = _gaussian(_largest((too_wide > level).astype(np.float32), look), look / 2, look)
        weights[width] = (left * np.maximum(1 - sharper, 0)).astype(np.float32, copy=False)
        left = (left * sharper).astype(np.float32, copy=False)
    return weights | {0.0: left}


def _ranked(
    block: np.ndarray, count: int, weights: dict[float, Singles | float], reach: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each pixel the leading label, the next one or else the same, and the margin."""
    most = np.iinfo(np.uint16).max
    if block.min() == block.max():
        return block, block, np.broadcast_to(most, block.shape)
    first, second = block.copy(), block.copy()
    best, next_best = np.zeros((2, *block.shape), np.float32)
    for label, part in _each_label(block, count, reach):
        inside = (block[part] == label).astype(np.float32)
        soft = np.zeros_like(inside)
        for blur, weight in weights.items():
            if blur:
                term = _gaussian(inside, blur)
            else:
                term = (1 - _SHARP) * _largest(inside, 1) + (2 * _SHARP - 1) * inside
            soft += term * (weight[part] if isinstance(weight, np.ndarray) else weight)
        leads = soft > best[part]
        np.copyto(second[part], label, where=soft > next_best[part])
        np.copyto(second[part], first[part], where=leads)
        np.copyto(first[part], label, where=leads)
        np.maximum(next_best[part], np.minimum(soft, best[part]), out=next_best[part])
        np.maximum(best[part], soft, out=best[part])
    np.copyto(second, first, where=next_best == 0)
    margin = np.log((best + 1e-20) / (next_best + 1e-20)) * MARGIN_UNIT
    return first, second, np.rint(margin).clip(1, most)


def _keep_volumes(
    labels: Shorts, rivals: Shorts, margins: Shorts, periodic: bool, wanted: Floats, border: float
) -> Floats:
    """Give each label the bonus with which it has the wanted volume. Returns the volumes."""
    samples = ceil(_SAMPLES / max(border, 1))
    # Both sides of an interface move it, and so each takes only part of its step.
    damping = 1 / 2 if np.count_nonzero(wanted) == 2 else 2 / 3
    for rounds in range(_MOST_ROUNDS + 1):
        sums = np.zeros((2, len(wanted)))
        measure(labels, margins, periodic, samples, _BAND * MARGIN_UNIT, sums)
        missing = wanted - sums[0]
        step = damping * missing * 2 * _BAND / np.maximum(sums[1], 1e-9)
        settled = (abs(missing) <= _VOLUME_TOLERANCE * wanted) | (abs(step) < _LEAST_STEP / 2)
        if settled.all() or rounds == _MOST_ROUNDS:
            break
        bonus = np.rint(step.clip(-_BAND, _BAND) * MARGIN_UNIT).astype(np.int64)
        favour(labels.ravel(), rivals.ravel(), margins.ravel(), bonus)
    return sums[0]
