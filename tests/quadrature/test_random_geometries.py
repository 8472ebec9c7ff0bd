"""Random shapes at random and at degenerate places. LSFEM_GEOMETRIES sets how many."""

import os

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from lsfem_dolfinx import geometry as g

COUNT = int(os.environ.get("LSFEM_GEOMETRIES", "60"))
BLOCK = 20
NUDGES = [0, 0, 0, 1e-14, -1e-14, 1e-12, -1e-11, 1e-9, -3e-9, 1e-7, -1e-7]


class Shapes:
    """Draws regions. If `snapped`, their numbers are multiples of 1/8, nearly or exactly."""

    def __init__(self, rng, d, snapped):
        self.rng, self.d, self.snapped = rng, d, snapped

    def number(self, low, high, size=None):
        x = self.rng.uniform(low, high, size)
        return np.ceil(8 * x) / 8 + self.rng.choice(NUDGES, size) if self.snapped else x

    def point(self):
        return self.number(-0.1, 1, self.d)

    def direction(self):
        vector = self.rng.integers(-1, 2, self.d) if self.snapped else self.rng.normal(size=self.d)
        return vector if vector.any() else np.ones(self.d)

    def ball(self):
        return g.Ball(self.point(), self.number(0.02, 0.7))

    def ellipsoid(self):
        angles = 360 * self.number(0, 1, 3 if self.d == 3 else None)
        return g.Ellipsoid(self.point(), self.number(0.2, 0.7, self.d), angles)

    def cylinder(self):
        if self.d == 2:
            return g.Particles([self.point() for _ in range(4)], self.number(0.02, 0.3, 4))
        return g.Cylinder(self.point(), self.direction(), self.number(0.05, 0.5))

    def half_space(self):
        return g.HalfSpace(self.point(), self.direction())

    def box(self):
        low = self.point() - 0.25
        return g.Box(low, low + self.number(0.001, 0.8, self.d))

    def faceted(self):
        if self.d == 3:
            corners = self.number(-0.2, 1.1, (7, 3))
            return g.Polyhedron(corners, ConvexHull(corners).simplices)
        angles = np.arange(8) * np.pi / 4
        rays = np.column_stack([np.cos(angles), np.sin(angles)]).round()
        return g.Polygon(self.point() + self.number(0.05, 0.5, (8, 1)) * rays)

    def level_set(self):
        center, radius, wave = self.point(), self.number(0.2, 0.6), self.rng.normal(0, 3, self.d)
        height = 0 if self.snapped else 0.04
        return g.LevelSet(
            lambda x: np.linalg.norm(x - center, axis=1) - radius - height * np.sin(x @ wave)
        )

    def simple(self):
        kinds = ["ball", "ellipsoid", "cylinder", "half_space", "box", "faceted", "level_set"]
        return getattr(self, self.rng.choice(kinds))()

    def regions(self):
        count = self.rng.integers(1, 4)
        regions = [self.simple() for _ in range(count)]
        if count > 1 and self.rng.random() < 0.5:
            combine = [g.Union, g.Intersection, g.Difference][self.rng.integers(3)]
            regions[:2] = [combine(regions[:2])]
        return regions


def random_case(seed, grid):
    rng = np.random.default_rng(seed)
    d, snapped = 3 if seed % 5 == 0 else 2, seed % 3 == 0
    vertices = grid(4 if d == 2 else 2, d)
    if not snapped:
        vertices = vertices + 0.06 * np.sin(vertices @ rng.normal(0, 3, (d, d)))
    if d == 3:
        vertices = vertices[rng.choice(len(vertices), 6, replace=False)]
    return vertices, Shapes(rng, d, snapped).regions()


@pytest.mark.parametrize("seed", [5706, 5952, 7179, 8901])
def test_an_ellipse_within_the_tolerance_of_a_line_leaves_no_gap(seed, grid, cut_mesh):
    cut_mesh(*random_case(seed, grid)).check(2e-7)


@pytest.mark.parametrize("first", range(0, COUNT, BLOCK))
def test_weights_are_positive_volumes_add_up_and_the_divergence_theorem_holds(
    first, grid, cut_mesh, record_property
):
    worst = np.zeros(2)
    for seed in range(first, min(first + BLOCK, COUNT)):
        print("seed", seed)
        mesh = cut_mesh(*random_case(seed, grid)).check()
        worst = np.maximum(worst, [mesh.volume_error, mesh.divergence_error])
    record_property("worst_volume_and_divergence_errors", worst.tolist())
