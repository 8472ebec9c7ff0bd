"""Equal circles, spheres or capsules at random in a periodic box."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry import hard_bodies
from lsfem_dolfinx.geometry.capsules import Capsules
from lsfem_dolfinx.geometry.region import Floats, Shape, Surface, direction
from lsfem_dolfinx.geometry.round import Particles
from lsfem_dolfinx.geometry.seeded import Draws

MOST_PARTICLES = 100_000
MOST_ASPECT = 100
# A search for neighbours holds this many pairs, and this many copies of the box.
_MOST_PAIRS, _MOST_COPIES = 2e7, 4_000
# More particles than the first are tried only after a sample of the second, which fails sooner.
_MANY, _SAMPLE = 2_000, 500
# Whether as few as these jam is a matter of luck, so they get several starts.
_FEW, _STARTS = 40, 6
# Copies of a particle that differ by less than this share of its radius are one.
_SAME = 1e-9


@dataclass(frozen=True)
class Recipe:
    """What a packing is made to: `count` or `radius`, and the other keys of a case's `packing`."""

    fraction: float
    count: int | None = None
    radius: float | None = None
    gap: float = 0.05
    seed: int = 0
    aspect: float = 1.0
    direction: ArrayLike | None = None


class Packing(Shape):
    """Particles in the box (2, d), wrapped around it. The recipe fixes every bit of them.

    Attributes:
        centers: (n, d) in the box.
        halves: (n, d) from a centre to an end of the capsule's segment; zero for a ball.
        radius: of all.
        fraction: of the box that they fill.
    """

    def __init__(self, box: Floats, recipe: Recipe) -> None:
        self.box, d = box, box.shape[1]
        longest = float((box[1] - box[0]).max())
        sides = [_rounded(side / longest) for side in box[1] - box[0]]
        scaled = replace(
            recipe,
            fraction=_rounded(recipe.fraction),
            radius=recipe.radius and _rounded(recipe.radius / longest),
        )
        count, radius = _sizes(sides, scaled)
        _check_size(sides, scaled, count, radius)
        if count > _MANY:
            sample = replace(scaled, count=_SAMPLE, radius=None)
            _arranged([1.0] * d, sample, f" in a sample of {_SAMPLE} particles")
        centers, axes = _arranged(sides, scaled, "")
        self.radius = recipe.radius or radius * longest
        self.centers = box[0] + np.mod(centers.T * self.radius, box[1] - box[0])
        self.halves = axes.T * ((recipe.aspect - 1) * self.radius)
        self.fraction = count * _volume(d, recipe.aspect) * radius**d / math.prod(sides)
        self._shape = bodies(*self.copies())

    def copies(self) -> tuple[Floats, Floats, Floats]:
        """The centres, halves and radii of all copies that reach into the box."""
        return wrapped(self.centers, self.halves, np.full(len(self.centers), self.radius), self.box)

    def value(self, points: Floats) -> Floats:
        return self._shape.value(points)

    def surfaces(self) -> list[Surface]:
        return self._shape.surfaces()


def bodies(centers: Floats, halves: Floats, radii: Floats) -> Shape:
    """Balls, or capsules if any has a length."""
    if halves.any():
        return Capsules(centers - halves, centers + halves, radii)
    return Particles(centers, radii)


def wrapped(
    centers: Floats, halves: Floats, radii: Floats, box: Floats
) -> tuple[Floats, Floats, Floats]:
    """Every periodic copy of the particles that may reach into the box (2, d), each once."""
    from scipy.spatial import KDTree

    (low, high), sides = box, box[1] - box[0]
    inside = centers - np.floor((centers - low) / sides) * sides
    # A ball's farther copies add nothing to its nearest ones; a capsule's do.
    reach = np.floor((np.abs(halves).max(axis=0) + radii.max() * halves.any()) / sides) + 1
    if np.prod(2 * reach + 1) > _MOST_COPIES:
        raise InputError("the capsules are too long to be wrapped around this box")
    found = []
    for shift in itertools.product(*(sorted(range(-k, k + 1), key=abs) for k in map(int, reach))):
        moved = inside + sides * shift
        apart = moved - np.clip(moved, low - np.abs(halves), high + np.abs(halves))
        found.append(np.column_stack([moved, halves, radii])[np.linalg.norm(apart, axis=1) < radii])
    rows = np.concatenate(found)
    twice = KDTree(rows).query_pairs(_SAME * radii.min(), output_type="ndarray")[:, 1]
    rows = np.delete(rows, twice, axis=0)
    return rows[:, : len(low)], rows[:, len(low) : -1], rows[:, -1]


def _rounded(number: float) -> float:
    """Without its last digits, so that a change of units does not change the arrangement."""
    return float(f"{number:.12g}")


def _volume(d: int, aspect: float) -> float:
    """Of a particle with radius 1."""
    return math.pi + 4 * (aspect - 1) if d == 2 else math.pi * (4 / 3 + 2 * (aspect - 1))


def _sizes(sides: list[float], recipe: Recipe) -> tuple[int, float]:
    """The count and the radius."""
    d = len(sides)
    total = recipe.fraction * math.prod(sides) / _volume(d, recipe.aspect)
    if recipe.radius is not None:
        each = max(math.prod([recipe.radius] * d), total / 1e18)
        return max(1, round(total / each)), recipe.radius
    count, radius = recipe.count or 1, 1.0
    for _ in range(200):  # Newton's method, since libraries differ in the last bit of a root
        radius = ((d - 1) * radius + total / count / math.prod([radius] * (d - 1))) / d
    return count, radius


def _check_size(sides: list[float], recipe: Recipe, count: int, radius: float) -> None:
    if count > MOST_PARTICLES:
        raise InputError(f"has {count:,} particles, and {MOST_PARTICLES:,} are the limit")
    if not 1 <= recipe.aspect <= MOST_ASPECT:
        raise InputError(f"aspect is length over diameter, and must be from 1 to {MOST_ASPECT}")
    if recipe.radius is not None and (2 + recipe.gap) * radius > min(sides):
        raise InputError("one particle and its gap are wider than the box; give a smaller radius")
    reach = (2 * recipe.aspect + recipe.gap + hard_bodies.SKIN) * radius
    if math.prod(2 * math.ceil(reach / side) + 1 for side in sides) > _MOST_COPIES:
        raise InputError("the particles or gaps are too long for this box; give more particles")
    ball = _volume(len(sides), 1) * reach ** len(sides)
    if count * count * ball / math.prod(sides) > _MOST_PAIRS:
        raise InputError(
            f"more than {_MOST_PAIRS:,.0f} pairs of particles could touch; "
            "give fewer or shorter ones"
        )


def _attempt(
    sides: list[float], recipe: Recipe, draws: Draws
) -> tuple[hard_bodies.Cell, Floats, Floats] | None:
    """Particles that keep their gaps, in units of the radius; None if they jam."""
    (count, radius), d = _sizes(sides, recipe), len(sides)
    turning = recipe.aspect > 1 and recipe.direction is None
    cell = hard_bodies.Cell(
        np.array(sides)[:, None] / radius, recipe.aspect - 1, 2 + recipe.gap, turning
    )
    if cell.sides.min() < cell.distance:
        return None
    for _ in range(_STARTS if count <= _FEW else 1):
        centers = draws.uniform(count, d).T * cell.sides
        if recipe.direction is None:
            axes = draws.directions(count, d).T
        else:
            axis = [_rounded(entry) for entry in direction("direction", recipe.direction, d)]
            axes = np.tile(np.array(axis)[:, None], count)
        if (found := hard_bodies.separated(cell, centers, axes)) is not None:
            return cell, *found
    return None


def _arranged(sides: list[float], recipe: Recipe, where: str) -> tuple[Floats, Floats]:
    """Centres and axes (d, n), or a refusal with the largest whole percentage that succeeds."""
    draws = Draws(recipe.seed)
    if (found := _attempt(sides, recipe, draws)) is not None:
        return hard_bodies.shaken(*found, draws)
    low, high = 0, math.ceil(100 * recipe.fraction - 1e-9)
    while high - low > 1:
        middle = (low + high) // 2
        is_reached = _attempt(sides, replace(recipe, fraction=middle / 100), Draws(recipe.seed))
        low, high = (middle, high) if is_reached else (low, middle)
    reached = f"{low / 100:g} was reached{where}" if low else "not even 0.01 was reached"
    more = "more particles, " * (_sizes(sides, recipe)[0] <= _FEW)
    raise InputError(
        f"the particles jam before they fill a fraction of {recipe.fraction:g}; {reached}. "
        f"Give {more}a lower fraction or a smaller gap than {recipe.gap:g}"
    )
