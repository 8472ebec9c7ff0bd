from mpi4py import MPI

import numpy as np
import pytest
from mesh_checks import box, check_box, fingerprint

from lsfem_dolfinx.mesh import build_background, refine

COMM = MPI.COMM_SELF


def longest_edges(background):
    v = background.vertices
    return np.linalg.norm(v[:, :, None] - v[:, None], axis=3).max(axis=(1, 2))


def worst_shape(background):
    return ((background.cell_size / longest_edges(background)) ** background.dimension).min()


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("how", [{"cells": 1}, {"cells": 2}, {"size": 0.9}])
def test_random_refinement_keeps_the_mesh_conforming_and_its_sides_named(dimension, periodic, how):
    random = np.random.default_rng(4)
    domain = box(dimension, low=-0.3, high=[1.0, 1.3, 0.9][:dimension], **how)
    background = build_background(domain, dimension, COMM, periodic)
    for _ in range(3):
        before, count = fingerprint(background), len(background.vertices)
        marked = np.isin(np.arange(count), random.integers(count, size=2))
        fine = refine(background, marked)
        check_box(fine, domain)
        check_box(background, domain)
        assert fingerprint(background) == before
        nodes = set(map(tuple, fine.vertices.reshape(-1, dimension)))
        corners = background.vertices[marked]
        midpoints = (corners[:, :, None] + corners[:, None]) / 2
        assert set(map(tuple, midpoints.reshape(-1, dimension))) <= nodes
        background = fine


@pytest.mark.parametrize("dimension", [2, 3])
def test_marking_all_cells_halves_the_size_and_marking_none_changes_nothing(dimension):
    background = build_background(box(dimension, cells=2), dimension, COMM)
    marked = np.ones(len(background.vertices), bool)
    assert np.allclose(refine(background, marked).cell_size, 0.5)
    assert refine(background, ~marked) is background


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("how", [{"cells": 2}, {"size": 0.7}])
@pytest.mark.parametrize("corner", [[-1.0, 1.0, 1.0], [0.123, -0.377, 0.291]])
def test_shapes_do_not_decay_over_25_rounds_at_a_point(dimension, how, corner):
    background = build_background(box(dimension, **how), dimension, COMM)
    shapes = [worst_shape(background)]
    for _ in range(25):
        v = background.vertices
        edges = (v[:, 1:] - v[:, :1]).transpose(0, 2, 1)
        weights = np.linalg.solve(edges, (corner[:dimension] - v[:, 0])[..., None])[..., 0]
        marked = (weights > -1e-6).all(axis=1) & (weights.sum(axis=1) < 1 + 1e-6)
        background = refine(background, marked)
        shapes.append(worst_shape(background))
    assert background.cell_size.min() < 2.0**-24
    # Bisection adds a few worse shapes, and then repeats them. A loss of 6% a round would fail.
    assert min(shapes) > shapes[0] / 4


@pytest.mark.parametrize("dimension", [2, 3])
def test_refinement_does_not_depend_on_units_or_position(dimension):
    def refined(low, width):
        domain = box(dimension, cells=3, low=low, high=low + width)
        background = build_background(domain, dimension, COMM, periodic=True)
        for _ in range(3):
            background = refine(background, (background.vertices == low).all(axis=2).any(axis=1))
        return (background.vertices - low) / width

    assert np.allclose(refined(1e-3, 1e-6), refined(0.0, 1.0), rtol=0, atol=1e-11)
