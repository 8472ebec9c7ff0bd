"""What lies inside each region, and which arguments are refused."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from lsfem_dolfinx import geometry as g

CORNERS, FACES = np.eye(4, 3), np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])
LEFT, RIGHT = g.Ball([0, 0], 1), g.Ball([1, 0], 1)
NOTCHED = [[0, 0], [2, 0], [2, 2], [1, 1], [0, 2], [0, 0]]


@pytest.mark.parametrize(
    ("region", "inside", "outside"),
    [
        (g.Ellipsoid([0, 0], [2, 0.1], 45), [1, 1], [1, -1]),
        # About x the long y axis turns to z, and about y from there to x.
        (g.Ellipsoid([0, 0, 0], [0.1, 2, 0.1], [90, 45, 0]), [1, 0, 1], [1, 0, -1]),
        (g.Ellipsoid([0, 0, 0], [0.1, 2, 0.1], [45, 0, 90]), [-1, 0, 1], [1, 0, 1]),
        (g.Cylinder([0, 0, 1], [2, 2, 0], 0.5), [99, 99, 1.4], [1, 0, 1]),
        (g.HalfSpace([1, 0], [1e-200, 0]), [0.9, 5], [1.1, 5]),
        (g.Box([1, 0], [0, 2]), [0.5, 1.9], [1.1, 1]),
        (g.Polygon(NOTCHED), [0.5, 1], [1, 1.5]),
        (g.Union([LEFT, RIGHT]), [1.9, 0], [0.5, 0.9]),
        (g.Intersection([LEFT, RIGHT]), [0.5, 0], [1.5, 0]),
        (g.Difference([LEFT, RIGHT]), [-0.5, 0], [0.5, 0]),
        (g.Particles([[0, 0], [1.2, 0]], [1, 0.01]), [0.99, 0], [1.1, 0]),
        (
            g.Polyhedron(CORNERS[FACES].reshape(-1, 3), np.arange(12).reshape(4, 3)),
            [0.3] * 3,
            [0.4] * 3,
        ),
        (g.Image(np.indices((8, 4))[0] < 4, [0, 0], [2, 1]), [0.9, 0.9], [1.1, 0.1]),
    ],
)
def test_the_value_is_negative_inside_only(region, inside, outside):
    assert isinstance(region, g.Region)
    assert np.sign(region.value(np.array([inside, outside], dtype=float))).tolist() == [-1, 1]


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_points_next_to_a_fine_surface_get_their_side(scale):
    points = np.random.default_rng(0).normal(size=(5000, 3))
    hull = ConvexHull(scale * points / np.linalg.norm(points, axis=1, keepdims=True))
    solid, centers = g.Polyhedron(hull.points, hull.simplices), hull.points[hull.simplices].mean(1)
    assert (solid.value(centers * (1 - 1e-11)) < 0).all()
    assert (solid.value(centers * (1 + 1e-11)) > 0).all()


@pytest.mark.parametrize("d", [2, 3])
def test_an_images_bounds_and_gradient_agree_with_its_values(d):
    rng = np.random.default_rng(0)
    mask = np.kron(rng.random((3,) * d) < 0.5, np.ones((12,) * d, dtype=bool))
    image = g.Image(mask, np.zeros(d), np.arange(1, d + 1))
    low = rng.uniform(-0.1, np.arange(1, d + 1), (5000, d))
    lo, hi = image.bounds(low, low + 0.05)
    points = low + rng.uniform(0, 0.05, low.shape)
    values = image.value(points)
    assert (lo > 0).any() and (hi < 0).any() and ((lo <= values) & (values <= hi)).all()
    step = 1e-7 * np.arange(1, d + 1)
    ahead, behind = image.value(points + step) - values, values - image.value(points - step)
    # The value is linear in pieces; within a step of a kink, either slope or one between will do.
    missed = abs(image.gradient(points) @ step - (ahead + behind) / 2)
    assert (missed <= 1e-10 + abs(ahead - behind) / 2).all()


@pytest.mark.parametrize("fill", [False, True])
def test_an_image_of_one_colour_is_all_or_nothing(fill):
    image = g.Image(np.full((3, 1), fill), [0, 0], [1, 1])
    assert ((image.value(np.random.default_rng(0).random((50, 2))) < 0) == fill).all()


@pytest.mark.parametrize(
    ("kind", "arguments", "cause"),
    [
        (g.Ball, ([0, 0], 0), "radius must be positive"),
        (g.Ball, ([0], 1), "2 or 3 coordinates"),
        (g.Ball, ([0, np.nan], 1), "finite"),
        (g.Ellipsoid, ([0, 0, 0], [1, 1, 1], 30), "rotation must be 3 numbers"),
        (g.Cylinder, ([0, 0, 0], [0, 0, 0], 1), "axis must not be zero"),
        (g.HalfSpace, ([0, 0], [0, 0]), "normal must not be zero"),
        (g.Box, ([0, 0], [1, 0]), "differ in every coordinate"),
        (g.Polygon, ([[0, 0], [1, 1], [1, 0], [0, 1]],), "crosses itself"),
        (g.Polygon, ([[0, 0], [1, 0], [2, 0]],), "doubles back"),
        (g.Polygon, ([[0, 0], [1, 0], [0, 0]],), "at least 3"),
        (g.Union, ([],), "at least one"),
        (g.Particles, ([[0, 0]], [1, 2]), "radii"),
        (
            g.Polyhedron,
            (np.eye(5, 3) + np.arange(5)[:, None], [*FACES[:3], [1, 2, 4]]),
            "not closed",
        ),
        (g.Polyhedron, (CORNERS, FACES + 1), "does not exist"),
        (g.Image, ([True], [0], [1]), "2 or 3 axes"),
        (g.Image, (np.eye(3), [0, 0], [1, 1], -1), "smoothing"),
    ],
)
def test_impossible_arguments_are_named(kind, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        kind(*arguments)
