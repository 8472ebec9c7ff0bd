"""Lattices have the volume that was asked for, and the shapes of their names."""

import itertools

import numpy as np
import pytest
from scipy.stats import qmc

from lsfem_dolfinx.geometry.lattice import lattice
from lsfem_dolfinx.geometry.region import surfaces_of

BOX, ONCE = np.array([[0, 0, 0], [1, 1, 1.0]]), np.ones(3, dtype=int)
WIDE, REPEAT = np.array([[-1, 2, 0], [3, 3, 3.0]]), np.array([3, 1, 2])
POINTS = qmc.Sobol(3, seed=0).random_base2(17)
SHEETS, STRUTS = ["gyroid", "schwarz_p", "diamond"], ["cubic", "bcc", "octet"]


@pytest.mark.parametrize("kind", SHEETS + STRUTS)
@pytest.mark.parametrize("fraction", [0.05, 0.4, 0.95])
def test_the_fraction_is_that_of_the_volume(kind, fraction):
    inside = lattice(kind, fraction, WIDE, REPEAT).value(qmc.scale(POINTS, *WIDE)) < 0
    assert inside.mean() == pytest.approx(fraction, abs=2.5e-3)


def test_cubic_struts_have_the_volume_of_three_crossed_cylinders():
    radius = 0.2
    struts = lattice("cubic", 3 * np.pi * radius**2 - 8 * np.sqrt(2) * radius**3, BOX, ONCE)
    assert struts.value(np.array([[0.5, radius, 0]])) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "inner", "length"),
    [("cubic", [], 1), ("bcc", [[0.5] * 3], 0.75**0.5), ("octet", 0.5 - np.eye(3) / 2, 0.5**0.5)],
)
def test_struts_join_the_nearest_nodes(kind, inner, length):
    corners = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
    nodes = np.concatenate([corners + offset for offset in [np.zeros(3), *inner]])
    pairs = np.array(list(itertools.combinations(nodes, 2)))
    start, end = pairs[
        np.isclose(np.linalg.norm(pairs[:, 1] - pairs[:, 0], axis=1), length)
    ].swapaxes(0, 1)
    offsets = POINTS[:2000, None] - start
    along = np.clip((offsets * (end - start)).sum(2) / length**2, 0, 1)
    distance = np.linalg.norm(offsets - along[..., None] * (end - start), axis=2).min(axis=1)
    struts = lattice(kind, 0.3, BOX, ONCE)
    assert np.ptp(distance**2 - struts.value(POINTS[:2000])) < 1e-12


@pytest.mark.parametrize("kind", SHEETS + STRUTS)
def test_the_gradient_and_bounds_belong_to_the_values(kind):
    points, rng = qmc.scale(POINTS[:5000], *WIDE), np.random.default_rng(0)
    for face in surfaces_of(lattice(kind, 0.3, WIDE, REPEAT)):
        steps = [face.value(points + e) - face.value(points - e) for e in 1e-8 * np.eye(3)]
        assert np.abs(face.gradient(points) - np.column_stack(steps) / 2e-8).max() < 1e-6
        low, high = face.bounds(*(points + s * rng.random(points.shape) ** 4 / 3 for s in (-1, 1)))
        assert ((low <= face.value(points)) & (face.value(points) <= high)).all()
