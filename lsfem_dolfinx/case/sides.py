"""The sides of the box: where `box: auto` puts them, and whether opposite ones match."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lsfem_dolfinx import geometry
from lsfem_dolfinx.case.model import Phase
from lsfem_dolfinx.geometry.extent import extent
from lsfem_dolfinx.geometry.region import Floats, surfaces_of

# Points on each side: the share that differs is then right to about 0.1%.
_SAMPLES = 4_096
# They lie this share of the box inside it, past what single precision leaves of a side.
_INSET = 1e-6
# Opposite sides do not match if they differ this many times more than layers as near each other
# do within the box, as those of a periodic image also do.
_NOTABLE = 2


def solid_box(phases: Sequence[Phase], d: int) -> Floats:
    """The bounding box (2, d) of the solid phases. Raises ValueError if there is none."""
    if phases[0].material is not None:
        raise ValueError(
            f"auto needs a first phase that is void, but {phases[0].name} fills all space"
        )
    # A flat list, since a thousand phases would nest too deeply.
    solids = [
        geometry.Difference(
            [p.region, *(v.region for v in phases[i:] if v.region and not v.material)]
        )
        for i, p in enumerate(phases)
        if p.region is not None and p.material is not None
    ]
    box = extent(geometry.Union(solids), d)
    if (box[0] >= box[1]).any():
        raise ValueError("auto finds no solid: its regions are empty")
    if (endless := np.isinf(box).any(axis=0)).any():
        raise ValueError(
            f"auto finds no end of the solid in {'xyz'[endless.argmax()]}; give corners"
        )
    return box


def mismatch(phases: Sequence[Phase], box: Floats) -> str | None:
    """A warning, if the phases on opposite sides of a periodic box (2, d) differ."""
    regions = [phase.region for phase in phases if phase.region is not None]
    surfaces = (surface for region in regions for surface in surfaces_of(region))
    pixel = max((getattr(surface, "pixel", None) or 0 for surface in surfaces), default=0)
    sides = box[1] - box[0]
    # An image is compared at its outer pixels, since smoothing blends them across the side.
    insets = np.maximum(_INSET * sides, pixel / 2)
    found, names = [], dict[str, None]()
    for axis, inset in enumerate(np.minimum(insets, sides / 4)):
        low, high = box[:, axis]
        places = [low + inset, high - inset, low + 3 * inset, high - 3 * inset]
        first, last, second, last_but_one = (_on_plane(regions, box, axis, at) for at in places)
        differ = first != last
        usual = (np.mean(first != second) + np.mean(last != last_but_one)) / 2
        if differ.mean() > _NOTABLE * usual + 1 / _SAMPLES:
            name = "xyz"[axis]
            found.append(f"{100 * differ.mean():.3g}% of {name}min and {name}max")
            names |= {phases[i].name: None for i in np.unique(np.maximum(first, last)[differ])}
    if not found:
        return None
    remedy = (
        "An image that does not repeat can be mirrored, or taken with `homogenize: displacement`"
        if pixel
        else f"To wrap {', '.join(list(names)[:3])} around the box, write its region as "
        "`{periodic: REGION}`; an interface that is meant to lie on the side needs nothing"
    )
    return (
        f"the box is periodic, but its phases do not match on {', and on '.join(found)}. {remedy}"
    )


def _on_plane(regions: list[geometry.Region], box: Floats, axis: int, place: float) -> np.ndarray:
    """The phases at evenly spread points of a plane across the axis."""
    index = np.arange(_SAMPLES) + 0.5
    spread = np.column_stack([index / _SAMPLES, index * (np.sqrt(5) - 1) / 2 % 1])
    points = box[0] + (box[1] - box[0]) * np.insert(spread[:, : box.shape[1] - 1], axis, 0, axis=1)
    points[:, axis] = place
    phase = np.zeros(_SAMPLES, dtype=int)
    for number, region in enumerate(regions, 1):
        with np.errstate(all="ignore"):
            phase[region.value(points) < 0] = number
    return phase
