"""Smooth shapes are sliced, not subdivided, and give what closed forms and subdivision do."""

from math import pi

import numpy as np
import pytest
from scipy.special import elliprg

from lsfem_dolfinx import geometry as g
from lsfem_dolfinx.geometry.lattice import lattice
from lsfem_dolfinx.quadrature import batching, cut_simplices

CENTER, AXIS = np.array([0.513, 0.481, 0.467]), np.array([2, 1, 2]) / 3


def ellipsoid(*radii):
    volume = 4 / 3 * pi * np.prod(radii)
    area = 3 * volume * elliprg(*np.power(radii, -2.0))
    return g.Ellipsoid(CENTER, radii, [20, 30, 40]), volume, area


def torus(x):
    return np.hypot(np.hypot(*(x - CENTER)[:, :2].T) - 0.31, x[:, 2] - CENTER[2]) - 0.14


def two_balls(r, a):
    balls = g.Particles([CENTER - a * AXIS, CENTER + a * AXIS], [r, r])
    return balls, 2 * pi * (r + a) ** 2 * (2 * r - a) / 3, 4 * pi * r * (r + a)


def capsule(r, a):
    shape = g.Capsules([CENTER - a * AXIS], [CENTER + a * AXIS], [r])
    return shape, pi * r**2 * (4 / 3 * r + 2 * a), 4 * pi * r * (r + a)


def shell(r, s):
    shape = g.Difference([g.Ball(CENTER, r), g.Ball(CENTER, s)])
    return shape, 4 / 3 * pi * (r**3 - s**3), 4 * pi * (r**2 + s**2)


SHAPES = {
    "ellipsoid": ellipsoid(0.42, 0.3, 0.2),
    "needle": ellipsoid(0.45, 0.06, 0.06),
    "flake": ellipsoid(0.42, 0.38, 0.05),
    "cylinder along edges": (g.Cylinder(CENTER, [0, 0, 1], 0.22), pi * 0.22**2, 0.44 * pi),
    "capsule": capsule(0.19, 0.27),
    "thin capsule": capsule(0.03, 0.4),
    "overlapping balls": two_balls(0.27, 0.16),
    "coating": shell(0.4, 0.3999),
    "level set": (
        g.LevelSet(lambda x: ((x - CENTER) ** 2).sum(axis=1) - 0.09),
        0.036 * pi,
        0.36 * pi,
    ),
}


@pytest.fixture
def subdivided(monkeypatch):
    """The numbers of cells that were left to subdivision."""
    counts, cut_batch = [], batching.cut_batch

    def counting(partition, order):
        counts.append(len(partition.size))
        return cut_batch(partition, order)

    monkeypatch.setattr(batching, "cut_batch", counting)
    return counts


@pytest.mark.parametrize("name", SHAPES)
def test_a_smooth_shape_is_sliced_and_has_its_volume_and_area(grid, cut_mesh, subdivided, name):
    shape, volume, area = SHAPES[name]
    mesh = cut_mesh(grid(3, 3), [shape], degree=4).check()
    assert not subdivided
    assert (mesh.volumes[1], mesh.area) == pytest.approx((volume, area), 1e-7)
    assert mesh.bodies[1] == 1


def test_a_level_set_with_singularities_nearby_has_its_volume_and_area(grid, subdivided):
    cut = cut_simplices(grid(5, 3), [g.LevelSet(torus)], 5, 4)
    volumes = np.where(cut.piece_full, 1 / 750, cut.volume.integrate())
    exact = 2 * pi**2 * 0.31 * 0.14 * np.array([0.14, 2])
    found = volumes[cut.piece_phase == 1].sum(), cut.surface.weights.sum()
    assert found == pytest.approx(exact, 1e-7)
    assert np.abs(torus(cut.surface.points)).max() < 1e-8
    assert sum(subdivided) < cut.near.sum() / 2


def smooth_shape(rng):
    def place(count=None):
        return rng.uniform(0.1, 0.9, 3 if count is None else (count, 3))

    kind, radius, waves = rng.integers(7), rng.uniform(0.1, 0.5), rng.normal(0, 2, (3, 3))
    return [
        lambda: [g.Ellipsoid(place(), rng.uniform(0.1, 0.6, 3), 360 * place())],
        lambda: [g.Cylinder(place(), waves[0], radius)],
        lambda: [g.Capsules([place()], [place()], [radius / 2])],
        lambda: [g.Particles(place(3), rng.uniform(0.1, 0.4, 3))],
        lambda: [g.Ball(place(), radius), g.Ball(place(), 0.3)],
        lambda: [g.LevelSet(lambda x: np.sin(x @ waves + radius).sum(axis=1) - 0.3)],
        lambda: [lattice("gyroid", radius, np.array([place() - 1, place() + 1]), np.ones(3))],
    ][kind]()


def compare(seed, grid, cut_mesh):
    rng = np.random.default_rng(seed)
    vertices = grid(2, 3)[rng.choice(48, 4, replace=False)]
    vertices = vertices + 0.06 * np.sin(vertices @ rng.normal(0, 3, (3, 3)))
    regions = smooth_shape(rng)
    mesh, fine = cut_mesh(vertices, regions, degree=4).check(), cut_mesh(vertices, regions)
    cut, item = mesh.cut, mesh.cut.volume.items
    heavy = cut.volume.weights > 1e-9 * mesh.piece_volumes[item]
    cell, points = cut.piece_cell[item[heavy]], cut.volume.points[heavy]
    assert (cut.locate(cell, points) == item[heavy]).all()
    # Where surfaces cross within a leaf, subdivision may join two pieces that slices keep apart.
    same = np.searchsorted(fine.cut.piece_cell, cut.piece_cell)
    same[item[heavy]] = theirs = fine.cut.locate(cell, points)
    assert (same[item[heavy]] == theirs).all()
    assert (fine.cut.piece_phase[same] == cut.piece_phase).all()
    assert np.bincount(same, mesh.piece_volumes) == pytest.approx(fine.piece_volumes, abs=1e-8)
    if len(mesh.cut._surfaces.centers) < 2:
        assert len(same) == len(fine.piece_volumes)

    side, _, piece, _ = mesh.on_sides(2)
    corners = vertices[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3, 3)
    probed, points = cut.probes(np.arange(len(corners)) // 4, corners)
    known, found = np.isin(side, probed), cut.locate(probed // 4, points)
    assert set(zip(probed, found, strict=True)) == set(zip(side[known], piece[known], strict=True))


@pytest.mark.parametrize("seed", range(28))
def test_random_smooth_shapes_have_the_pieces_that_subdivision_finds(grid, cut_mesh, seed):
    compare(seed, grid, cut_mesh)


def test_two_overlapping_balls_part_a_cell_that_neither_parts_alone(cut_mesh, subdivided):
    needle = np.array([[[0, 0, 0], [0.2, 0, 0], [0, 0.2, 0], [0.02, 0.03, 1]]])
    balls = [g.Ball([0.13, -0.03, 0.3], 0.15), g.Ball([-0.03, 0.13, 0.31], 0.16)]
    for own, phases in (balls[:1], [0, 1]), (balls[1:], [0, 1]), (balls, [0, 0, 1]):
        assert cut_mesh(needle, [g.Union(own)], degree=4).check().cut.piece_phase.tolist() == phases
    assert not subdivided
