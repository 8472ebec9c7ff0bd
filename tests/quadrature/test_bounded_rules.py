"""With a degree, rules keep their moments and their pieces, on a bounded number of points."""

from itertools import product
from math import comb, pi, prod

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from lsfem_dolfinx import geometry as g
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.quadrature import batching, cut_simplices
from lsfem_dolfinx.quadrature.base.simplices import measures

CORNER = np.eye(4, 3, -1)[None]


def separate_balls(rng, count, radii):
    centers, sizes = np.zeros((0, 3)), np.zeros(0)
    while len(sizes) < count:
        center, size = rng.uniform(-0.2, 1.2, 3), rng.uniform(*radii)
        gaps = np.linalg.norm(centers - center, axis=1) - sizes
        size = min(size, gaps.min(initial=np.inf) - 10 ** rng.uniform(-5, -1))
        if size > radii[0]:
            centers, sizes = np.vstack([centers, center]), np.append(sizes, size)
    return g.Particles(centers, sizes)


def moments(rule, degree, factor=1.0):
    d = rule.points.shape[1]
    powers = [p for p in product(range(degree + 1), repeat=d) if sum(p) <= degree]
    table = [np.vander(x, degree + 1, increasing=True).T.copy() for x in rule.points.T]
    values = (prod(table[axis][k] for axis, k in enumerate(p)) for p in powers)
    return np.array([rule.integrate(factor * value) for value in values])


def most_points(cut):
    return [np.diff(rule.offsets).max() for rule in (cut.volume, cut.surface)]


@pytest.mark.parametrize("seed", range(6))
def test_separate_balls_give_the_pieces_and_moments_that_subdivision_does(grid, cut_mesh, seed):
    rng = np.random.default_rng(seed)
    vertices = grid(1, 3)[seed % 2 :: 2] @ (np.eye(3) + rng.normal(0, 0.15, (3, 3)))
    balls = separate_balls(rng, *[(1, (0.5, 0.9)), (3, (0.1, 0.7)), (6, (0.05, 0.4))][seed % 3])
    mesh = cut_mesh(vertices, [balls], 6, degree=4).check(1e-7)
    cut, fine = mesh.cut, cut_simplices(vertices, [balls], 5)
    assert max(most_points(cut)) <= 8 * comb(7, 3)
    assert ((balls.value(cut.volume.points) < 0) == cut.piece_phase[cut.volume.items]).all()
    assert np.abs(balls.value(cut.surface.points)).max() < 1e-12

    item = cut.volume.items
    assert (cut.locate(cut.piece_cell[item], cut.volume.points) == item).all()
    divided = np.flatnonzero(~cut.piece_full)
    same = fine.locate(cut.piece_cell[divided], cut.volume.points[cut.volume.offsets[divided]])
    assert sorted(same) == np.flatnonzero(~fine.piece_full).tolist()
    ours, theirs = moments(cut.volume, 4)[:, divided], moments(fine.volume, 4)[:, same]
    assert np.abs(ours - theirs).max() < 1e-7
    ours, theirs = (moments(c.surface, 2, c.surface.normals[:, 0] ** 2) for c in (cut, fine))
    assert np.abs(ours.sum(axis=1) - theirs.sum(axis=1)).max() < 1e-6


def test_balls_that_part_a_cell_leave_a_piece_without_a_vertex(cut_mesh):
    needle = np.array([[[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [0.02, 0.03, 1]]])
    balls = [g.Ball([0.03, 0.03, z], 0.12) for z in (0.3, 0.6)]
    mesh = cut_mesh(needle, balls, 6, degree=4).check(1e-7)
    assert sorted(mesh.cut.piece_phase) == [0, 0, 0, 1, 2]
    assert len(mesh.cut.patch_pieces) == 4
    drawn = mesh.cut.tessellate(30)
    assert np.bincount(drawn.piece, measures(drawn.simplices)) == pytest.approx(
        mesh.piece_volumes, 0.02
    )
    assert np.bincount(drawn.patch, measures(drawn.facets)) == pytest.approx(
        mesh.cut.surface.integrate(), 0.02
    )


@pytest.mark.parametrize("nudge", [0, 1e-13, -1e-10, 3e-7, -3e-7, 1e-5, -1e-5])
@pytest.mark.parametrize("radius", [0.25, 0.125**0.5])
def test_a_ball_that_touches_vertices_edges_and_sides_keeps_its_measures(
    grid, cut_mesh, radius, nudge
):
    radius += nudge
    mesh = cut_mesh(grid(4, 3), [g.Ball([0.5] * 3, radius)], degree=4).check()
    assert (mesh.volumes[1], mesh.area) == pytest.approx(
        (4 / 3 * pi * radius**3, 4 * pi * radius**2), 1e-7
    )
    assert mesh.bodies == [1, 1]


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 1000), (1e6, -1000)])
def test_balls_may_hide_overlap_nest_or_be_cavities(grid, cut_mesh, scale, shift):
    def ball(center, radius):
        return g.Ball(scale * (np.array(center) + shift), scale * radius)

    hidden, cover = ball([0.2, 0.2, 0.21], 0.04), ball([0.22, 0.24, 0.23], 0.2)
    lens = g.Intersection([ball([0.7, 0.3, 0.6], 0.15), ball([0.7, 0.3, 0.75], 0.15)])
    shell = g.Difference([ball([0.5] * 3, 9), ball([0.3, 0.76, 0.7], 0.17)])
    mesh = cut_mesh(scale * (grid(4, 3) + shift), [shell, hidden, cover, lens], degree=4).check()
    expected = [4 / 3 * pi * 0.17**3, 0, 4 / 3 * pi * 0.2**3, 5 / 12 * pi * 0.15**3]
    assert mesh.volumes[[0, 2, 3, 4]] / scale**3 == pytest.approx(expected, 1e-7)


def test_probes_reach_every_piece_on_a_side(grid, cut_mesh):
    mesh = cut_mesh(grid(2, 3), [separate_balls(np.random.default_rng(0), 30, (0.03, 0.3))], 2, 2)
    side, _, piece, _ = mesh.on_sides(2)
    cells = np.arange(len(mesh.vertices)).repeat(4)
    corners = mesh.vertices[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3, 3)
    probed, points = mesh.cut.probes(cells, corners)
    known = np.isin(side, probed)
    assert known.mean() > 0.9
    found = mesh.cut.locate(cells[probed], points)
    assert set(zip(probed, found, strict=True)) == set(zip(side[known], piece[known], strict=True))


@pytest.mark.parametrize("d", [2, 3])
def test_thinning_keeps_the_moments_and_positive_weights(d):
    corner, shape = np.eye(d + 1, d, -1)[None], g.Ellipsoid([0.3] * d, [0.4, 0.1, 0.2][:d])
    shapes = [shape, g.HalfSpace([0.02] * d, [1] * d)]  # a plane keeps the cell from being sliced
    fine, cut = (cut_simplices(corner, shapes, 12 // d + 2, degree) for degree in (None, 3))
    assert most_points(cut)[0] <= 8 * comb(3 + d, d) < most_points(fine)[0] / 4
    assert (cut.volume.weights > 0).all() and (cut.surface.weights > 0).all()
    assert np.abs(moments(cut.volume, 3) - moments(fine.volume, 3)).max() < 1e-12
    for power in range(3):
        ours, theirs = (
            moments(c.surface, 3 - power, c.surface.normals[:, -1] ** power) for c in (cut, fine)
        )
        assert np.abs(ours - theirs).max() < 1e-11
    point = np.abs(shape.value(cut.surface.points)).argmin()
    curvature = cut.normal_gradient([point])[0]
    same = np.flatnonzero((fine.surface.points == cut.surface.points[point]).all(axis=1))
    assert curvature == pytest.approx(fine.normal_gradient(same)[0])


def test_a_polyhedron_of_many_facets_stays_exact_on_few_points(grid, cut_mesh):
    points = np.random.default_rng(0).normal(size=(1000, 3))
    hull = ConvexHull(0.5 + 0.45 * points / np.linalg.norm(points, axis=1, keepdims=True))
    mesh = cut_mesh(grid(1, 3), [g.Polyhedron(hull.points, hull.simplices)], 3, 4).check(1e-10)
    assert (mesh.volumes[1], mesh.area) == pytest.approx((hull.volume, hull.area), 1e-10)
    assert (np.array(most_points(mesh.cut)) <= [8 * 35, 8 * (35 + 3 * 20 + 6 * 10)]).all()


def test_a_surface_far_finer_than_the_mesh_is_cut_in_small_batches(grid, cut_mesh, monkeypatch):
    shape, sizes, cut_batch = g.Ellipsoid([0.48] * 3, [0.35, 0.3, 0.25]), [], batching.cut_batch

    def counting(partition, order):
        sizes.append(len(partition.size))
        return cut_batch(partition, order)

    monkeypatch.setattr(batching, "_BATCH_COLUMNS", 200)
    monkeypatch.setattr(batching, "cut_by_slices", lambda *_: ())
    monkeypatch.setattr(batching, "cut_batch", counting)
    mesh = cut_mesh(grid(1, 3), [shape], 4, degree=4).check(1e-3)
    assert sizes == [1] * 6
    assert mesh.volumes[1] == pytest.approx(4 / 3 * np.pi * 0.35 * 0.3 * 0.25, 1e-3)
    assert most_points(mesh.cut)[0] <= 280


def test_a_degree_that_is_no_positive_integer_is_refused():
    with pytest.raises(InputError, match="degree must be a positive integer"):
        cut_simplices(CORNER, [g.Ball([0, 0, 0], 0.5)], 3, 2.5)
