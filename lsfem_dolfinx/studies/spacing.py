"""A box's mesh, chosen from how often short random steps cross an interface."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.case import Adapt, Case
from lsfem_dolfinx.geometry.region import surfaces_of
from lsfem_dolfinx.system import estimate_cost

# Cells longer than this share of a particle's mean chord would be halved around it, to resolve it.
# That is dearer than a finer mesh once such particles take this share of the box.
PARTICLE, COMMON = {2: 0.78, 3: 0.87}, 0.08
# With a tenth of them crossing, this many steps give the chord to 5%.
STEPS = 4096
# The first step, over the box's mean side. Once fewer than this share cross, few cross twice.
FIRST_STEP, CROSSING = 1 / 12, 0.25
# Each try makes the steps four times shorter; no mesh follows what the last one misses.
TRIES = 5
# An image says nothing within a pixel, so a cell holds at least this many along each side.
PIXELS = 2.0
# A chosen mesh takes at most this share of `adapt.max_dofs`.
ROOM = 0.75
# The share of the cells that are cut is about this many times the crossings within one's length.
CUT = {2: 1.7, 3: 2.2}


@dataclass(frozen=True)
class Survey:
    """A geometry, as straight lines through it see it."""

    crossings: float  # of interfaces, per unit length
    chord: float  # the mean length within one solid phase or grain; infinite without interfaces
    finest: float  # the least such length of any common phase, holes included


def is_open(case: Case) -> bool:
    """Whether the case leaves its mesh to be chosen."""
    return case.domain.box is not None and case.domain.cells is None and case.domain.size is None


def survey(case: Case) -> Survey:
    """The same on every rank."""
    low, high = np.asarray(case.domain.box, float)
    rng, sides = np.random.default_rng(0), high - low
    directions = rng.normal(size=(STEPS, case.dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    places = rng.random(directions.shape)
    step = min(FIRST_STEP * _mean_side(sides), sides.min() / 2)
    is_solid = np.array([phase.material is not None for phase in case.phases])
    for length in step / 4.0 ** np.arange(TRIES):
        reach = np.abs(length * directions) / 2
        middles = low + reach + places * (sides - 2 * reach)
        ends = np.concatenate([middles + sign * length * directions / 2 for sign in (-1, 1)])
        phase, grain = (labels.reshape(2, -1) for labels in _labels(case, ends))
        crosses, solid = (phase[0] != phase[1]) | (grain[0] != grain[1]), is_solid[phase]
        leaving = (solid & crosses).sum()
        if leaving <= CROSSING * solid.sum():
            break
    chord = length * solid.sum() / leaving if leaving else math.inf
    inside, left = (
        np.bincount(p.ravel(), minlength=len(is_solid)) for p in (phase, phase[:, crosses])
    )
    common = (inside > COMMON * phase.size) & (left > 0)
    finest = (length * inside[common] / left[common]).min(initial=math.inf)
    return Survey(float(crosses.mean() / length), float(chord), float(finest))


def cells_for(case: Case, seen: Survey, per_chord: float, fewest: float) -> list[int]:
    """Cells about as long as wide: that many for each chord, and `fewest` a side of a cube."""
    sides = np.ptp(np.asarray(case.domain.box, float), axis=0)
    size = min(seen.chord / per_chord, _mean_side(sides) / fewest, sides.min())
    return cells_of_size(case, seen, min(size, PARTICLE[case.dimension] * seen.finest))


def with_degree(case: Case, degree: int) -> Case:
    """The case at this degree, if it leaves that open."""
    is_left = "method.degree" in case.open_keys
    return replace(case, method=replace(case.method, degree=degree)) if is_left else case


def cells_of_size(case: Case, seen: Survey, size: float) -> list[int]:
    """Cells of about this size, or the nearest that the pixels and the unknowns allow."""
    sides = np.ptp(np.asarray(case.domain.box, float), axis=0)
    most = ROOM * (case.adapt or Adapt()).max_dofs
    size = max(size, PIXELS * _pixel(case))
    while True:
        cells = np.maximum(np.rint(sides / size), 1).astype(int).tolist()
        if max(cells) == 1 or unknowns(case, seen, cells) <= most:
            return list(cells)
        size *= 1.05


def unknowns(case: Case, seen: Survey, cells: Sequence[int]) -> float:
    """About how many a mesh has."""
    sides, d = np.ptp(np.asarray(case.domain.box, float), axis=0), case.dimension
    count = math.factorial(d) * math.prod(map(float, cells))
    share = 1 - math.exp(-CUT[d] * seen.crossings * _mean_side(sides / cells))
    return estimate_cost(case, count, share * count, 1).dofs


def _mean_side(sides: np.ndarray) -> float:
    return float(np.exp(np.log(sides).mean()))


def _labels(case: Case, points: np.ndarray) -> np.ndarray:
    """The phase and the grain at each point, (2, n)."""
    labels = np.zeros((2, len(points)), int)
    for i, phase in enumerate(case.phases):
        if phase.region is not None:
            labels[0, phase.region.value(points) < 0] = i
    for i, phase in enumerate(case.phases):
        if phase.grains is not None and (own := labels[0] == i).any():
            labels[1, own] = phase.grains.partition.label(points[own])
    return labels


def _pixel(case: Case) -> float:
    """The smallest pixel of the case's images, or zero."""
    sources: list[object] = [s for region in case.regions for s in surfaces_of(region)]
    sources += [phase.grains.partition for phase in case.phases if phase.grains is not None]
    return min((p for source in sources if (p := getattr(source, "pixel", None))), default=0.0)
