"""The bounding box of a region."""

from functools import reduce

import numpy as np

from lsfem_dolfinx.geometry.capsules import Capsules
from lsfem_dolfinx.geometry.combined import Difference, Intersection, Shifted, Union
from lsfem_dolfinx.geometry.flat import Box, HalfSpace
from lsfem_dolfinx.geometry.packing import Packing
from lsfem_dolfinx.geometry.region import Floats, Quadrics, Region, surfaces_of
from lsfem_dolfinx.geometry.round import Ball, Cylinder, Ellipsoid, Particles

# The search starts this far out; a region that reaches a thousandth of that is endless.
_FAR = 1e15
# It splits the box into about this many, and repeats while that cuts this share off any side.
_PARTS, _PROGRESS, _MOST_ROUNDS = 4_096, 1e-3, 200
# The share of the box at each side that is then searched again.
_SLAB = 0.125


def extent(region: Region, d: int) -> Floats:
    """The low and high corner (2, d) of a box that holds the region; infinite where it is endless.

    It is tight for single shapes, their unions, and cuts along the axes, and else a little large.
    An empty region may give a low corner above the high one.
    """
    box = _searched(region, _narrowed(region, np.array([[[-_FAR] * d], [[_FAR] * d]]))[:, 0])
    for end, axis in np.ndindex(2, d):  # a thin slab at each side is split more finely
        slab = box.copy()
        slab[1 - end, axis] = box[end, axis] + _SLAB * (box[1 - end, axis] - box[end, axis])
        if (slab[0] < slab[1]).all():
            found = _searched(region, slab)
            box[end, axis] = np.clip(found[end, axis], *slab[:, axis])
    return np.where(np.abs(box) > _FAR / 1000, np.copysign(np.inf, box), box)


def _searched(region: Region, box: Floats) -> Floats:
    """The hull (2, d) of those parts of a box in which the region may lie."""
    d = box.shape[1]
    count = round(_PARTS ** (1 / d))
    index = np.indices([count] * d).reshape(d, -1).T
    for _ in range(_MOST_ROUNDS):
        if (box[0] >= box[1]).any():
            break
        planes = np.linspace(box[0], box[1], count + 1)
        parts = _narrowed(region, planes[np.array([index, index + 1]), np.arange(d)])
        low, high = _emptied(parts)
        box, earlier = np.array([low.min(axis=0), high.max(axis=0)]), box
        if (box[1] - box[0] > (1 - _PROGRESS) * (earlier[1] - earlier[0])).all():
            break
    return box


def _emptied(boxes: Floats, is_empty: np.ndarray | bool = False) -> Floats:
    """Boxes (2, n, d), of which the empty ones are turned inside out so that a hull skips them."""
    is_empty = is_empty | (boxes[0] >= boxes[1]).any(axis=1)
    return np.where(is_empty[:, None], [[[_FAR]], [[-_FAR]]], boxes)


def _narrowed(region: Region, boxes: Floats) -> Floats:
    """Boxes (2, n, d) within the given ones that still hold the region's part in each."""
    match region:
        case Union():
            parts = (_emptied(_narrowed(part, boxes)) for part in region.regions)
            return reduce(lambda a, b: np.array([np.fmin(a, b)[0], np.fmax(a, b)[1]]), parts)
        case Intersection():
            return reduce(lambda so_far, part: _narrowed(part, so_far), region.regions, boxes)
        case Difference():
            return reduce(_without, region.regions[1:], _narrowed(region.regions[0], boxes))
        case Shifted():
            return _narrowed(region.region, boxes - region.shift) + region.shift
        case HalfSpace():
            return _below(boxes, region.point, region.normal)
        case Ball() | Ellipsoid() | Cylinder():
            (quadric,) = surfaces_of(region)
            assert isinstance(quadric, Quadrics)
            return _in_quadric(boxes, quadric.centers[0], quadric.maps[0])
    if (points := _outline(region)) is not None:
        return _clipped(boxes, points.min(axis=0), points.max(axis=0))
    if (bounds := getattr(region, "bounds", None)) is None:
        return boxes
    with np.errstate(all="ignore"):
        return _emptied(boxes, bounds(*np.sort(boxes, axis=0))[0] > 0)


def _outline(region: Region) -> Floats | None:
    """Points (n, d) with the region's bounding box, if it has such."""
    match region:
        case Box():
            return np.array([region.low, region.high])
        case Packing():
            centers, halves, radii = region.copies()
        case Particles():
            centers, halves, radii = region.centers, np.zeros(1), region.radii
        case Capsules():
            centers, radii = (region.starts + region.ends) / 2, region.radii
            halves = region.ends - centers
        case _:
            return getattr(region, "vertices", None)
    reach = np.abs(halves) + radii[:, None]
    return np.concatenate([centers - reach, centers + reach])


def _clipped(boxes: Floats, low: Floats, high: Floats) -> Floats:
    return np.array([np.maximum(boxes[0], low), np.minimum(boxes[1], high)])


def _below(boxes: Floats, point: Floats, normal: Floats) -> Floats:
    """Where (x - point) · normal < 0: each coordinate may use what the others leave over."""
    least = (np.where(normal > 0, boxes[0], boxes[1]) - point) * normal
    others = least @ (1 - np.eye(len(normal)))
    limit = point - others / np.where(normal == 0, 1, normal)
    return _clipped(boxes, np.where(normal < 0, limit, -_FAR), np.where(normal > 0, limit, _FAR))


def _in_quadric(boxes: Floats, center: Floats, matrix: Floats) -> Floats:
    """Where |A (x - c)| < 1."""
    inverse = np.linalg.pinv(matrix, rcond=1e-12)
    is_endless = np.diagonal(inverse @ matrix) < 1 - 1e-14
    reach = np.where(is_endless, np.inf, np.linalg.norm(inverse, axis=1))
    boxes = _clipped(boxes, center - reach, center + reach)
    distance = np.linalg.norm((boxes.mean(axis=0) - center) @ matrix.T, axis=1)
    spread = np.linalg.norm((boxes[1] - boxes[0]) / 2 @ np.abs(matrix).T, axis=1)
    return _emptied(boxes, distance > 1 + spread)


def _without(boxes: Floats, region: Region) -> Floats:
    """What is left outside a region, as far as flat cuts tell."""
    if isinstance(region, HalfSpace):
        return _below(boxes, region.point, -region.normal)
    if isinstance(region, Union):
        return reduce(_without, region.regions, boxes)
    if isinstance(region, Box):
        axes = np.eye(len(region.low))
        sides = [HalfSpace(region.low, e) for e in axes] + [
            HalfSpace(region.high, -e) for e in axes
        ]
        return _narrowed(Union(sides), boxes)
    return boxes
