"""Images, grains and many facets, which compiled loops cut."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial import ConvexHull

from lsfem_dolfinx import geometry as g
from lsfem_dolfinx.geometry.flat import facets_from
from lsfem_dolfinx.quadrature import cut_faces, cut_simplices, near_surface
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.quadrature.trees import forest, selection
from lsfem_dolfinx.quadrature.trees.search import facets_near
from tests.quadrature.test_random_geometries import Shapes

both = pytest.mark.parametrize("d", [2, 3])


def blobs(d, pixels, count, seed=0, width=1.5):
    noise = np.random.default_rng(seed).normal(size=(count, *(pixels,) * d))
    return gaussian_filter(noise, (0, *(width,) * d), mode="wrap").argmax(axis=0)


def phases_of(image):
    return [g.Labels(image, [label]) for label in range(1, image.count)]


def slab(d, axis, count, low, high):
    index = np.indices((count,) * d)[axis]
    return g.Image((index >= low) & (index < high), [0] * d, [1] * d)


@both
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("smoothing", [None, 0])
def test_the_labels_of_an_image_fill_the_cells_and_keep_their_volumes(
    grid, cut_mesh, d, periodic, smoothing
):
    labels = blobs(d, 48 if d == 2 else 9, 4)
    image = g.LabelImage(labels, [0] * d, [1] * d, smoothing, periodic)
    mesh = cut_mesh(grid(6 - d, d), phases_of(image), 2, 2).check(1e-11)
    assert mesh.volumes == pytest.approx(np.bincount(labels.ravel()) / labels.size, rel=2e-3)
    rule = mesh.cut.volume
    assert (image.label(rule.points) == mesh.cut.piece_phase[rule.items]).mean() > 0.9999
    assert (mesh.cut.locate(mesh.cut.piece_cell[rule.items], rule.points) == rule.items).all()


@both
def test_an_interface_of_an_image_along_the_faces_counts_once(grid, cut_mesh, d):
    mesh = cut_mesh(grid(2, d), [slab(d, 0, 16, 8, 16)], 2).check(1e-11)
    assert (mesh.volumes[1], mesh.area) == pytest.approx((0.5, 1), 1e-3)
    assert mesh.bodies == [1, 1]


@both
def test_an_image_continues_beyond_its_box(grid, cut_mesh, d):
    vertices, image = 6 * grid(3, d) - 2.3, slab(d, 1, 20, 4, 14)
    mesh = cut_mesh(vertices, [image], 2).check(1e-11)
    assert mesh.volumes[1] == pytest.approx(0.5 * 6 ** (d - 1), 1e-3)
    crossed = (vertices[:, :, 1].min(axis=1) < 0) & (vertices[:, :, 1].max(axis=1) > 1)
    assert (near_surface(vertices, [image]) == crossed).all()


@both
def test_images_combine_with_each_other_and_with_other_regions(grid, cut_mesh, d):
    first, second = slab(d, 0, 10, 5, 10), slab(d, 1, 10, 0, 5)
    ball, plane = g.Ball([0.5] * d, 0.3), g.HalfSpace([0.9] * d, np.eye(d)[0])
    regions = [g.Intersection([first, second, plane]), g.Difference([ball, first])]
    mesh = cut_mesh(grid(3 if d == 2 else 1, d), regions, 4).check(1e-5)
    half_ball = np.pi * 0.3**d * (1 / 2 if d == 2 else 2 / 3)
    assert mesh.volumes[1:] == pytest.approx([0.2, half_ball], 1e-3)


def test_a_cylinder_through_an_image_is_flattened_to_within_a_pixel(grid, cut_mesh):
    core = g.Intersection([slab(3, 2, 24, 5, 17), g.Cylinder([0.5] * 3, [0, 0, 1], 0.45)])
    mesh = cut_mesh(grid(3, 3), [core], 4, 4).check(3e-3)
    assert mesh.volumes[1] == pytest.approx(np.pi * 0.45**2 / 2, 1e-3)
    assert mesh.cut.surface.weights.sum() == pytest.approx(np.pi * 0.45 * (0.9 + 1), 2e-3)
    assert mesh.bodies == [1, 1]


@both
def test_voronoi_cells_have_the_volumes_of_their_hulls(grid, cut_mesh, d):
    from scipy.spatial import Voronoi

    seeds = np.random.default_rng(0).random((30, d))
    cells = g.Voronoi(seeds, [0] * d, [1] * d)
    cut = cut_simplices(grid(2, d), g.Layout([], {0: cells}), 2, 2)
    shifts = np.indices((3,) * d).reshape(d, -1).T
    diagram = Voronoi((seeds + (shifts[:, None] + 1) % 3 - 1).reshape(-1, d))
    hulls = [diagram.vertices[diagram.regions[region]] for region in diagram.point_region[:30]]
    assert not cut.piece_phase.any() and not cut.piece_full.any()
    volumes = np.bincount(cut.piece_grain, cut.volume.integrate())
    assert volumes == pytest.approx([ConvexHull(hull).volume for hull in hulls], 1e-10)


@pytest.mark.parametrize("d", [2, 3])
def test_flat_geometries_give_the_same_pieces_by_either_method(grid, cut_mesh, monkeypatch, d):
    for seed in range(24 if d == 2 else 6):
        shapes = Shapes(np.random.default_rng(seed), d, seed % 3 > 0)
        regions, found = [shapes.faceted(), shapes.box(), shapes.half_space()], []
        for few in (10**6, 0):
            monkeypatch.setattr(selection, "_FEW_FACETS", few)
            mesh = cut_mesh(grid(6 - 2 * (d - 1) - (d == 3), d), regions, 2).check()
            found.append(mesh.volumes)
        assert found[1] == pytest.approx(found[0], abs=1e-8), seed


def test_a_cell_that_outgrows_its_batch_gets_more_room(grid, cut_mesh, monkeypatch):
    regions = phases_of(g.LabelImage(blobs(2, 60, 3), [0, 0], [1, 1]))
    roomy = cut_simplices(grid(2, 2), regions, 2)
    monkeypatch.setattr(forest, "_LEAVES", 8)
    tight = cut_simplices(grid(2, 2), regions, 2)
    assert tight.volume.integrate() == pytest.approx(roomy.volume.integrate(), 1e-12)


def test_small_simplices_get_few_points_and_lose_little(grid):
    image = g.Image(blobs(3, 24, 2, width=4) == 1, [0] * 3, [1] * 3)
    cut = cut_simplices(grid(1, 3), [image], 3, 4)
    x, y, z = cut.volume.points.T
    assert cut.volume.weights @ (x * x * y * z) == pytest.approx(1 / 12, 1e-4)


@pytest.mark.parametrize(("d", "pixels"), [(2, 12), (2, 200), (3, 40)])
def test_an_image_is_drawn_with_its_volume_and_area(grid, d, pixels):
    mask = (((np.indices((pixels,) * d) + 0.5) / pixels - 0.48) ** 2).sum(axis=0) < 0.35**2
    cut = cut_simplices(grid(3, d), [g.Image(mask, [0] * d, [1] * d)], 2, 2)
    drawn = cut.tessellate(3)
    volumes = np.bincount(drawn.piece, measures(drawn.simplices), len(cut.piece_cell))
    true, inside = cut.volume.integrate(), cut.piece_phase == 1
    assert np.bincount(cut.piece_cell, volumes) == pytest.approx(np.bincount(cut.piece_cell, true))
    assert volumes[inside].sum() == pytest.approx(true[inside].sum(), 0.06)
    assert measures(drawn.facets).sum() == pytest.approx(cut.surface.weights.sum(), 0.04)
    assert ((drawn.facet_normals * (drawn.facets - 0.48)).sum(axis=2) > 0).all()


def test_many_balls_are_drawn_with_vertices_and_normals_on_their_spheres(grid):
    centers = (np.indices((3, 3, 3)).reshape(3, -1).T + np.array([0.47, 0.52, 0.51])) / 3
    cut = cut_simplices(grid(4, 3), [g.Particles(centers, np.full(27, 0.14))], 2, 2)
    drawn = cut.tessellate(1)
    assert measures(drawn.simplices).sum() == pytest.approx(cut.volume.weights.sum())
    assert measures(drawn.facets).sum() == pytest.approx(27 * 4 * np.pi * 0.14**2, 0.1)
    origins = (drawn.facets - 0.14 * drawn.facet_normals).reshape(-1, 1, 3)
    assert np.linalg.norm(origins - centers, axis=2).min(axis=1).max() < 1e-3


def test_a_face_that_is_given_up_on_is_reported():
    wild = g.LevelSet(lambda x: np.sin(3e4 * x[:, 0]))
    with pytest.warns(RuntimeWarning, match=r"not resolved on 1 faces .* near \(0.5, 0\)"):
        cut_faces([[[0, 0], [1, 0]]], [wild], 2)


@pytest.mark.parametrize(("d", "corners"), [(2, 3), (2, 2), (3, 4), (3, 3)])
def test_the_search_for_facets_misses_none_that_touches(d, corners):
    rng = np.random.default_rng(0)
    simplices = rng.random((40, 1, d)) + 0.1 * rng.random((40, corners, d))
    small = rng.normal(0, 0.02, (300, d, d))
    touched = np.arange(300) % 40
    shares = rng.dirichlet([0.1] * corners, 300)  # most of them next to a vertex or an edge
    small += np.einsum("nv,nvi->ni", shares, simplices[touched])[:, None] - small[:, :1]
    facets = facets_from(small)
    facets.corners[0] = np.nan
    item, facet = facets_near(simplices, np.full(40, 1e-9), facets)
    assert set(enumerate(touched)) <= set(zip(facet, item, strict=True))
    assert (np.diff(item) >= 0).all() and len(item) < 1200
