"""Sheet and strut lattices, as thick as gives a volume fraction."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lsfem_dolfinx.geometry.combined import Intersection
from lsfem_dolfinx.geometry.region import Floats, LevelSet, Quadrics, Region, Shape, Surface

MOST_REPEATS = 32

# The usual one-harmonic stand-ins for the minimal surfaces, of the sines and cosines of x, y, z.
# Each is linear in every pair (s[k], c[k]).
_Harmonic = Callable[[Floats, Floats], Floats]
_SHEETS: dict[str, _Harmonic] = {
    "gyroid": lambda s, c: s[0] * c[1] + s[1] * c[2] + s[2] * c[0],
    "schwarz_p": lambda s, c: c[0] + c[1] + c[2],
    "diamond": lambda s, c: s[0] * (s[1] * s[2] + c[1] * c[2]) + c[0] * (s[1] * c[2] + c[1] * s[2]),
}
# None of them exceeds this, nor any of their second derivatives that.
_HIGHEST, _MOST_CURVED = 3.0, 1.5
# Consecutive Fibonacci numbers: a lattice rule of this size finds a sheet's volume to 1e-6.
_RULE = (46_368, 75_025)

# A tetrahedron whose mirror images fill space, and make the lattice of its first edge.
_STRUTS = {
    "cubic": [[0, 0, 0], [2, 0, 0], [2, 2, 0], [2, 2, 2]],
    "bcc": [[0, 0, 0], [2, 2, 2], [2, 0, 0], [2, 2, 0]],
    "octet": [[0, 0, 0], [1, 1, 0], [2, 0, 0], [1, 1, 1]],
}  # in quarters of a unit cell


def lattice(kind: str, fraction: float, box: Floats, repeat: Floats) -> Region:
    """The lattice with `repeat` (3,) unit cells in the box (2, 3), stretched to fit."""
    from scipy.optimize import brentq

    sides = (box[1] - box[0]) / repeat
    if kind in _STRUTS:
        chamber = np.array(_STRUTS[kind]) / 4
        radius = brentq(lambda r: _strut_fraction(chamber, r) - fraction, 0, 1, xtol=1e-14)
        return _Struts(kind, radius, box[0], sides, repeat)
    filled = _sheet_fraction(_SHEETS[kind])
    level = brentq(lambda t: filled(t) - fraction, 0, _HIGHEST, xtol=1e-14)
    faces = (_Face(_SHEETS[kind], sign, level, box[0], 2 * np.pi / sides) for sign in (1, -1))
    return Intersection(LevelSet(face.value, face.gradient, face.bounds) for face in faces)


def _sheet_fraction(harmonic: _Harmonic) -> Callable[[float], float]:
    """The volume of |f| < t, by t. Along z, f is one wave, and the share has a closed form."""
    step, count = _RULE
    # The offsets keep the points off the lines of symmetry, on which a wave may vanish.
    x, y = 2 * np.pi * (np.arange(count) * [[1], [step]] % count + [[0.3], [0.15]]) / count
    at_0, at_90, at_180 = (
        harmonic(np.sin(angles), np.cos(angles))
        for angles in (np.array([x, y, np.full(count, z)]) for z in (0, np.pi / 2, np.pi))
    )
    mean = (at_0 + at_180) / 2
    height = np.hypot(at_0 - mean, at_90 - mean)

    def below(level: float) -> float:
        return float(np.arcsin(np.clip((level - mean) / height, -1, 1)).mean() / np.pi)

    return lambda level: below(level) - below(-level)


@dataclass(frozen=True)
class _Face:
    """One side of a sheet: sign f < level, with f at the angles (x - origin) waves."""

    harmonic: _Harmonic
    sign: int
    level: float
    origin: Floats
    waves: Floats

    def _angles(self, points: Floats) -> Floats:
        return (points.T - self.origin[:, None]) * self.waves[:, None]

    def value(self, points: Floats) -> Floats:
        angles = self._angles(points)
        return self.sign * self.harmonic(np.sin(angles), np.cos(angles)) - self.level

    def gradient(self, points: Floats) -> Floats:
        angles = self._angles(points)
        s, c = np.sin(angles), np.cos(angles)

        def slope(axis: int) -> Floats:
            """f is linear in this axis's pair: its derivative replaces it, less the rest."""
            own = (np.arange(3) == axis)[:, None]
            rest = self.harmonic(s * ~own, c * ~own)
            return self.harmonic(np.where(own, c, s), np.where(own, -s, c)) - rest

        return self.sign * np.column_stack([slope(axis) for axis in range(3)]) * self.waves

    def bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        middle, half = (low + high) / 2, (high - low) / 2
        spread = (np.abs(self.gradient(middle)) * half).sum(axis=1)
        spread += _MOST_CURVED / 2 * (half @ self.waves) ** 2
        value = self.value(middle)
        return value - spread, value + spread


def _across(axis: Floats) -> Floats:
    """The projection (3, 3) along an axis."""
    return np.eye(3) - np.outer(axis, axis) / (axis @ axis)


def _strut_fraction(chamber: Floats, radius: float) -> float:
    """The share of a tetrahedron within the radius of its first edge, summed over thin wedges."""
    first, second = chamber[2:] @ _across(chamber[1])
    places = (np.arange(_RULE[0]) + 0.5) / _RULE[0]
    reached = np.minimum(
        radius / np.linalg.norm(first + np.outer(places, second - first), axis=1), 1
    )
    return float(np.mean(reached**2 * (3 - 2 * reached)))


class _Struts(Shape):
    """Struts run straight through the nodes, so they are endless cylinders and need no caps."""

    def __init__(
        self, kind: str, radius: float, origin: Floats, sides: Floats, repeat: Floats
    ) -> None:
        self._is_face_centred, self._radius = kind == "octet", radius
        self._axis = np.array(_STRUTS[kind][1]) // max(_STRUTS[kind][1])
        self._origin, self._sides, self._repeat = origin, sides, repeat

    def value(self, points: Floats) -> Floats:
        """By mirroring into the tetrahedron, in which the nearest strut is the first edge."""
        cell = (points - self._origin) / self._sides
        folded = -np.sort(-np.abs(cell - np.round(cell)), axis=1)
        if self._is_face_centred:
            past = folded[:, 0] + folded[:, 1] > 0.5
            folded[past, :2] = 0.5 - folded[past, :2]
            folded = -np.sort(-folded, axis=1)
        return np.linalg.norm(folded @ _across(self._axis), axis=1) - self._radius

    def surfaces(self) -> list[Surface]:
        halves = np.array(list(itertools.product(*(range(-2, 2 * n + 3) for n in self._repeat))))
        odd = (halves % 2).sum(axis=1)
        nodes = halves[(odd == 0) | (self._is_face_centred & (odd == 2))]
        signs = itertools.product((1, -1), repeat=3)
        axes = {p for s in signs for p in itertools.permutations(self._axis * s) if p > (0, 0, 0)}
        return list(map(partial(self._cylinders, nodes), np.array(sorted(axes))))

    def _cylinders(self, nodes: Floats, axis: Floats) -> Quadrics:
        """One for each line along the axis through the nodes (n, 3), in halves of a cell."""
        _, first = np.unique(np.cross(nodes, axis), axis=0, return_index=True)
        middle, across = self._repeat / 2, _across(axis)
        feet = middle + (nodes[first] / 2 - middle) @ across
        maps = np.tile(across / self._radius / self._sides, (len(feet), 1, 1))
        return Quadrics(self._origin + feet * self._sides, maps)
