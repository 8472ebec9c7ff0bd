"""Sheet and strut lattices, as thick as gives a volume fraction."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.geometry.combined import Intersection
from lsfem_dolfinx.geometry.region import Floats, LevelSet, Region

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
        struts = _Struts(kind, radius, box[0], sides)
        return LevelSet(struts.value, struts.gradient, struts.bounds)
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


def _strut_fraction(chamber: Floats, radius: float) -> float:
    """The share of a tetrahedron within the radius of its first edge, summed over thin wedges."""
    axis = chamber[1] / np.linalg.norm(chamber[1])
    first, second = chamber[2:] - np.outer(chamber[2:] @ axis, axis)
    places = (np.arange(_RULE[0]) + 0.5) / _RULE[0]
    reached = np.minimum(
        radius / np.linalg.norm(first + np.outer(places, second - first), axis=1), 1
    )
    return float(np.mean(reached**2 * (3 - 2 * reached)))


@dataclass(frozen=True)
class _Struts:
    """The squared distance to the nearest strut, less the radius's, measured in unit cells.

    Its kinks lie in the mirror planes, where the quadrature splits. A union of cylinders, of which
    six meet at a node of the octet, takes 40 times as long to cut.
    """

    kind: str
    radius: float
    origin: Floats
    sides: Floats

    def _offsets(self, points: Floats) -> Floats:
        """From the nearest strut (n, 3): the first edge, once mirrored into the tetrahedron."""
        cell = (points - self.origin) / self.sides
        cell -= np.round(cell)
        if self.kind == "octet":  # from the nearest of its nodes, which include the faces' centres
            size = np.abs(cell)
            least = size.argmin(axis=1)[:, None] == np.arange(3)
            is_past = (size * ~least).sum(axis=1, keepdims=True) > 0.5
            cell -= np.copysign(0.5, cell) * (is_past & ~least)
        ranks = np.argsort(np.argsort(-np.abs(cell), axis=1), axis=1)
        axes = np.copysign(np.array(_STRUTS[self.kind][1])[ranks], cell)
        along = np.einsum("ni,ni->n", cell, axes) / np.einsum("ni,ni->n", axes, axes)
        return cell - along[:, None] * axes

    def value(self, points: Floats) -> Floats:
        offsets = self._offsets(points)
        return np.einsum("ni,ni->n", offsets, offsets) - self.radius**2

    def gradient(self, points: Floats) -> Floats:
        return 2 * self._offsets(points) / self.sides

    def bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        distance = np.linalg.norm(self._offsets((low + high) / 2), axis=1)
        reach = np.linalg.norm((high - low) / self.sides, axis=1) / 2
        least, most = np.maximum(distance - reach, 0), distance + reach
        return least**2 - self.radius**2, most**2 - self.radius**2
