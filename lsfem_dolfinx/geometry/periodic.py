"""A region together with its copies, shifted by the sides of a box."""

import itertools
import math

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.combined import Shifted, Union
from lsfem_dolfinx.geometry.extent import extent
from lsfem_dolfinx.geometry.region import Floats, Region
from lsfem_dolfinx.geometry.seeded import Draws

MOST_COPIES = 1_000
# A copy that enters the box by less than this share of a side only touches it.
_TOUCHING = 1e-12
# Points at which an endless region must equal its copy.
_SAMPLES = 10_000


def periodic(region: Region, box: Floats) -> Region:
    """The region and those of its copies that reach into the box (2, d).

    Along an axis on which it is endless, as a cylinder is, it must already repeat.
    """
    reach, sides = extent(region, box.shape[1]), box[1] - box[0]
    if (reach[0] >= reach[1]).any():
        raise InputError("the region is empty")
    endless = np.isinf(reach).any(axis=0)
    if endless.all() or not _repeats(
        region, np.where(endless, box, reach), np.diag(sides)[endless]
    ):
        raise InputError(
            f"needs a bounded region, and this one has no end in {'xyz'[endless.argmax()]}; "
            "take its `intersection` with a `box`"
        )
    reach = np.where(endless, box, reach)
    first = np.floor((box[0] - reach[1]) / sides + _TOUCHING) + 1
    last = np.maximum(np.ceil((box[1] - reach[0]) / sides - _TOUCHING) - 1, first)
    if math.prod(last - first + 1) > MOST_COPIES:
        raise InputError(f"the region is so large that over {MOST_COPIES:,} copies meet the box")
    steps = itertools.product(*(np.arange(a, b + 1) for a, b in zip(first, last, strict=True)))
    return Union(Shifted(region, sides * step) if any(step) else region for step in steps)


def _repeats(region: Region, box: Floats, shifts: Floats) -> bool:
    points = box[0] + (box[1] - box[0]) * Draws(0).uniform(_SAMPLES, box.shape[1])
    inside = region.value(points) < 0
    return all(np.array_equal(inside, region.value(points + shift) < 0) for shift in shifts)
