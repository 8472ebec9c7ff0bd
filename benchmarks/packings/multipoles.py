"""The stiffness of a periodic unit cube with equal spheres, by a multipole series.

Each sphere sends out a field whose trace is a sum of vector spherical harmonics. A sphere's
stiffness, from inside or outside, is diagonal in them. Close spheres see each other's exact fields;
the others act through the periodic Green's function, summed by Ewald's method with Hasimoto's
split. The polar axis runs through the first two spheres, so that a few orders up to a high degree
resolve their gap.
"""

from __future__ import annotations

import itertools
from functools import cache

import numpy as np
from scipy.linalg import null_space
from scipy.special import erf, sph_legendre_p_all

GROWING, DECAYING, TWISTING = range(3)  # the gradients of r^l Y and of r^(-l-1) Y, and r × ∇Y
# A gap of g radii takes the degree RESOLUTION / √g. A uniform strain excites orders up to 2 in it.
RESOLUTION, AXIAL_ORDER = 6.0, 2
FAR, FAR_DEGREE = 3.2, 8  # centres this many radii apart act through the Green's function
EWALD, WAVES, REACH = 6.0, 8, 0.7
VOIGT = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
IMAGES = np.array(list(itertools.product(range(-2, 3), repeat=3)))
Lame = tuple[float, float]


def stiffness(particles: np.ndarray, matrix: Lame, inside: Lame) -> list[np.ndarray]:
    """The Voigt matrix from a shortened series, and from the whole."""
    radius, count = particles[0, 3], len(particles)
    axis = particles[0, :3] - particles[1, :3] if count > 1 else np.array([0.0, 0.0, 1.0])
    axis = axis - np.rint(axis) * (count > 1)
    frame = np.vstack([null_space(axis[None]).T, axis / np.linalg.norm(axis)])
    between = (particles[:, None, None, :3] - particles[:, None, :3] + IMAGES).reshape(-1, 3)
    distances = np.sort(np.linalg.norm(between, axis=1))[count:] / radius
    whole = max(_degree(distances[2]), FAR_DEGREE + 2)
    terms = _terms(whole, max(_degree(distances[0]), whole))
    own, outside = _stiffnesses(terms, matrix)
    other, density = _stiffnesses(terms, inside)[0], (own - outside) / radius
    green = _interactions(particles, frame, terms, density, matrix)

    units = np.zeros((6, 3, 3))
    for unit, (i, j) in zip(units, VOIGT, strict=True):
        unit[i, j] = unit[j, i] = 1.0 if i == j else 0.5
    points, weights = _sphere(4, 8)
    low = terms[terms[:, 1] <= 2]
    moved = radius * points @ (frame @ units @ frame.T) * weights[:, None]
    applied = np.zeros((len(terms), 6))
    applied[: len(low)] = np.einsum("aqi,bqi->ab", _fields(low, points, matrix), moved)
    traces = np.trace(units, axis1=1, axis2=2)
    plain = matrix[0] * np.outer(traces, traces) + 2 * matrix[1] * np.einsum(
        "aij,bij", units, units
    )

    _, degree, order = terms.T
    short = degree <= 0.85 * np.where(abs(order) > AXIAL_ORDER, whole, degree.max())
    results = []
    for kept in (short, degree >= 0):
        response = np.tile((density * (own - other) / (other - outside))[kept], count)[:, None]
        rows, load = np.tile(kept, count), np.tile(applied[kept], (count, 1))
        system = np.eye(len(load)) - response * green[np.ix_(rows, rows)]
        results.append(plain - radius**2 * load.T @ np.linalg.solve(system, response * load))
    return results


def _degree(distance: float) -> int:
    return max(int(RESOLUTION / (distance - 2) ** 0.5), FAR_DEGREE)


def _terms(whole: int, highest: int) -> np.ndarray:
    """Rows of kind, degree and order, by degree."""
    rows = [(DECAYING, 0, 0)]
    for degree in range(1, highest + 1):
        most = degree if degree <= whole else AXIAL_ORDER
        rows += [(kind, degree, m) for kind in range(3) for m in range(-most, most + 1)]
    return np.array(rows)


def _third(n: np.ndarray, material: Lame) -> tuple[np.ndarray, np.ndarray]:
    """For u = r²∇p − (2n + 1) x p + c (r² − 1) ∇p with p = rⁿY: c, and traction over u at r = 1."""
    lam, mu = material
    c = (lam + mu) * (n + 1) * (2 * n + 3) / (2 * mu * (2 * n + 1) + 2 * n * (lam + mu))
    radial = lam * (2 * n * c - (n + 1) * (2 * n + 3)) + 2 * mu * (2 * c * n - (n + 1) ** 2)
    return c, -radial / np.where(n == -1, 1, n + 1)


def _stiffnesses(terms: np.ndarray, material: Lame) -> tuple[np.ndarray, np.ndarray]:
    """The traction over the displacement on the unit sphere, from inside and from outside."""
    kind, degree, _ = terms.T
    inner, outer = (
        np.where(kind == third, _third(n, material)[1], material[1] * (n - 1) * (1 + (kind < 2)))
        for n, third in ((degree, DECAYING), (-degree - 1, GROWING))
    )
    return inner, outer


def _fields(terms: np.ndarray, points: np.ndarray, material: Lame) -> np.ndarray:
    """The fields (terms, points, 3) outside the unit sphere, orthonormal on it."""
    kind, n, m = (column[:, None] for column in terms.T)
    r = np.linalg.norm(points, axis=1)
    theta, phi = np.arccos(points[:, 2] / r), np.arctan2(points[:, 1], points[:, 0])
    table = sph_legendre_p_all(n.max(), abs(m).max(), theta, diff_n=1)
    value, slope = table[:, n[:, 0], abs(m[:, 0])] * np.where(m == 0, 1, 2**0.5)
    orders = np.arange(m.min(), m.max() + 1)[:, None]
    angle, row = orders * phi - (orders < 0) * np.pi / 2, m[:, 0] - m.min()
    wave = np.cos(angle)[row]
    y, by_theta, by_phi = (
        value * wave,
        slope * wave,
        -m * value * np.sin(angle)[row] / np.sin(theta),
    )
    squares = np.choose(kind, [n * (2 * n + 1), (n + 1) * (2 * n + 1), n * (n + 1)])
    decay = (r ** -np.arange(2.0, n.max() + 3)[:, None])[n[:, 0]] / np.sqrt(squares)
    first = decay * np.where(kind == GROWING, _third(-n - 1, material)[0] * (r**2 - 1), kind < 2)
    second, twist = decay * r**2 * (kind == GROWING), decay * r * (kind == TWISTING)
    local = [
        (n * second - (n + 1) * first) * y,
        (first + second) * by_theta - twist * by_phi,
        (first + second) * by_phi + twist * by_theta,
    ]
    radial, east = points / r[:, None], np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi])
    axes = np.stack([radial, np.cross(east, radial), east], axis=1)
    return (np.stack(local, axis=2).swapaxes(0, 1) @ axes).swapaxes(0, 1)


def _sphere(rings: int, meridians: int) -> tuple[np.ndarray, np.ndarray]:
    z, weights = np.polynomial.legendre.leggauss(rings)
    around = np.outer(
        np.sqrt(1 - z**2), np.exp(2j * np.pi * (np.arange(meridians) + 0.3) / meridians)
    )
    points = np.column_stack([around.real.ravel(), around.imag.ravel(), z.repeat(meridians)])
    return points, weights.repeat(meridians) * 2 * np.pi / meridians


def _interactions(
    particles: np.ndarray, frame: np.ndarray, terms: np.ndarray, density: np.ndarray, material: Lame
) -> np.ndarray:
    """The displacement on each sphere from unit forces on all others, images included."""
    radius, count, (lam, mu) = particles[0, 3], len(particles), material
    kappa = (lam + mu) / (lam + 2 * mu)

    @cache
    def rule(degree: int) -> tuple[np.ndarray, ...]:
        own = terms[terms[:, 1] <= degree]
        points, weights = _sphere(degree * 5 // 4 + 3, 2 * own[:, 2].max() + 8)
        return own, points, _fields(own, points, material) * weights[:, None]

    _, points, tests = rule(FAR_DEGREE)
    steps = np.array(list(itertools.product(range(-WAVES, WAVES + 1), repeat=3)))
    steps = steps[len(steps) // 2 + 1 :]
    k = 2 * np.pi * steps[np.linalg.norm(steps, axis=1) <= WAVES] @ frame.T
    k2 = (k**2).sum(axis=1)
    symbol = np.eye(3) - kappa * k[:, :, None] * k[:, None] / k2[:, None, None]
    symbol *= (2 * (1 + k2 / (4 * EWALD**2)) * np.exp(-k2 / (4 * EWALD**2)) / k2)[:, None, None]
    waves = np.tensordot(np.exp(1j * radius * k @ points.T), tests, (1, 1))

    green = np.zeros((count, len(terms), count, len(terms)))
    for i, j in itertools.combinations_with_replacement(range(count), 2):
        offsets = (particles[i, :3] - particles[j, :3] + IMAGES) @ frame.T
        distances = np.linalg.norm(offsets, axis=1)
        block, kernel = green[i, :, j], np.zeros((len(points), len(points), 3, 3))
        for offset, distance in zip(offsets, distances, strict=True):
            is_far = distance > FAR * radius
            if distance > 0 and not is_far:
                own, at, tested = rule(_degree(round(distance / radius, 6)))
                sent = _fields(own, at + offset / radius, material)
                size = len(own)
                block[:size, :size] += np.tensordot(tested, sent, ((1, 2),) * 2) / density[:size]
            if distance < 2 * radius + REACH or not is_far:
                x = offset + radius * (points[:, None] - points)
                r = np.maximum(np.linalg.norm(x, axis=2), 1e-9)[..., None, None]
                first = (is_far - erf(EWALD * r)) / (8 * np.pi * r)
                second = -EWALD * np.exp(-((EWALD * r) ** 2)) / (4 * np.pi**1.5)
                kernel += (second + (2 - kappa) * first) * np.eye(3)
                kernel -= kappa * (second - first) / r**2 * x[..., None] * x[..., None, :]
        shifted = np.exp(1j * k @ offsets[0])[:, None, None] * (waves @ symbol)
        smooth = np.tensordot(shifted, waves.conj(), ((0, 2),) * 2).real
        smooth += np.einsum("api,pqij,bqj->ab", tests, kernel, tests, optimize=True)
        block[: len(tests), : len(tests)] += radius**2 / mu * smooth
        green[j, :, i] = block.T.copy()
    return green.reshape(count * len(terms), -1)
