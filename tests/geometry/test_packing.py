"""Packings keep their gaps and their fractions, and a seed keeps its geometry."""

import hashlib
import itertools
import re

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import qmc

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.packing import Packing, Recipe


def unit(d):
    return np.array([[0.0] * d, [1.0] * d])


def least_gap(packing):
    """In radii, between points along the axes of all copies: it can only err a little high."""
    places = np.linspace(-1, 1, 200 if packing.halves.any() else 1)
    points = packing.centers[:, None] + places[:, None] * packing.halves[:, None]
    sides, d = packing.box[1] - packing.box[0], points.shape[2]
    tree = KDTree(np.concatenate(points))
    least = np.inf
    for shift in itertools.product(range(-2, 3), repeat=d):
        other = KDTree(tree.data + sides * shift)
        pairs = tree.sparse_distance_matrix(other, 2.5 * packing.radius, output_type="ndarray")
        apart = (pairs["i"] // len(places) != pairs["j"] // len(places)) | any(shift)
        least = pairs["v"][apart].min(initial=least)
    return least / packing.radius - 2


@pytest.mark.parametrize(
    ("box", "recipe"),
    [
        (unit(2), Recipe(0.7, 30)),
        (unit(2), Recipe(0.7, 1000, seed=5)),
        (unit(3), Recipe(0.5, 20)),
        (unit(3), Recipe(0.5, 300, seed=2)),
        (unit(3), Recipe(0.2, 10, aspect=10)),  # longer than the box
        (unit(3), Recipe(0.2, 60, aspect=10, seed=1)),
        (unit(2), Recipe(0.3, 40, aspect=8)),
        (unit(2), Recipe(0.5, 1)),
        (np.array([[-3e-6, 1e-6], [5e-6, 3e-6]]), Recipe(0.4, 25, gap=0.4)),
        (np.array([[0, 0, 0], [4, 1, 1.0]]), Recipe(0.3, 20, aspect=5, direction=[2, 0, 0])),
    ],
)
def test_particles_keep_their_gap_and_fill_the_fraction(box, recipe):
    packing = Packing(box, recipe)
    assert len(packing.centers) == recipe.count
    assert least_gap(packing) >= recipe.gap
    points = qmc.scale(qmc.Sobol(box.shape[1], seed=0).random_base2(15), *box)
    assert np.mean(packing.value(points) < 0) == pytest.approx(recipe.fraction, abs=4e-3)
    lengths = np.linalg.norm(packing.halves, axis=1) + packing.radius
    assert lengths / packing.radius == pytest.approx(recipe.aspect)
    assert recipe.direction is None or not packing.halves[:, 1:].any()


def test_a_packing_is_as_random_as_a_hard_sphere_fluid():
    """Carnahan and Starling's density of pairs at contact. Pushing alone leaves many times that."""
    packing = Packing(unit(3), Recipe(0.3, 1500, gap=0))
    diameter, shell = 2 * packing.radius, 1.02
    pairs = len(KDTree(packing.centers, boxsize=1).query_pairs(shell * diameter))
    ideal = 1500**2 / 2 * 4 / 3 * np.pi * diameter**3 * (shell**3 - 1)
    assert pairs / ideal == pytest.approx((1 - 0.3 / 2) / (1 - 0.3) ** 3, rel=0.2)


def test_capsules_point_every_way():
    halves = Packing(unit(3), Recipe(0.2, 300, aspect=10)).halves
    spread = np.linalg.eigvalsh(halves.T @ halves) / (halves**2).sum()
    assert spread == pytest.approx([1 / 3] * 3, abs=0.06)


@pytest.mark.parametrize(
    ("d", "recipe", "digest"),
    [
        (2, Recipe(0.6, 30, seed=1), "a0f6bebd06d21929"),
        (3, Recipe(0.5, 100), "52e71601727178ef"),
        (3, Recipe(0.2, 12, aspect=10, seed=7), "1be1431e9032f804"),
        (2, Recipe(0.4, radius=0.03, aspect=3, direction=[1, 2], gap=0.1), "4c18ecf8ee6eb83f"),
    ],
)
def test_a_seed_gives_the_geometry_that_stored_cases_rely_on(d, recipe, digest):
    """These digests are a promise to users. If one changes, the code is wrong, not the test."""
    packing = Packing(unit(d), recipe)
    numbers = np.hstack([packing.centers, packing.halves]) + 0.0
    assert hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16] == digest


def test_units_do_not_change_the_arrangement_but_seeds_do():
    packing = Packing(unit(2), Recipe(0.6, 30))
    scaled = Packing(35e-6 * (unit(2) - 0.5), Recipe(0.1 * 6, 30))
    assert scaled.centers / 35e-6 + 0.5 == pytest.approx(packing.centers, abs=1e-12)
    assert np.abs(Packing(unit(2), Recipe(0.6, 30, seed=1)).centers - packing.centers).min() > 0


@pytest.mark.parametrize(("d", "least", "most"), [(2, 0.7, 0.9069), (3, 0.5, 0.7405)])
def test_a_jam_is_refused_with_a_fraction_that_can_be_had(d, least, most):
    with pytest.raises(InputError, match="jam") as caught:
        Packing(unit(d), Recipe(0.93, 50))
    reached = float(re.search(r"(\S+) was reached", str(caught.value))[1])
    assert least <= reached < most
    assert least_gap(Packing(unit(d), Recipe(reached, 50))) >= 0.05


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        (Recipe(0.3, 10**9), "100,000 are the limit"),
        (Recipe(0.3, radius=1e-200), "100,000 are the limit"),
        (Recipe(0.3, radius=0.6), "wider than the box"),
        (Recipe(0.3, 10, aspect=0.5), "from 1 to 100"),
        (Recipe(0.3, 1, aspect=100), "too long"),
        (Recipe(0.3, 10, gap=1e9), "too long"),
        (Recipe(0.05, 100_000, aspect=100), "pairs"),
        (Recipe(0.3, 10, aspect=2, direction=[0, 0, 0]), "must not be zero"),
    ],
)
def test_what_cannot_be_packed_is_refused(recipe, cause):
    with pytest.raises(InputError, match=cause):
        Packing(unit(3), recipe)
