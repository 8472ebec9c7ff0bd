"""Surfaces of several shells: overlaps are solid, and cavities stay cavities."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from lsfem_dolfinx import geometry as g

CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
POINTS = np.random.default_rng(0).uniform(-0.5, 4.5, (4000, 3))


def box(low, high):
    """Triangles that face outwards."""
    faces = CORNERS[ConvexHull(CORNERS).simplices]
    inward = np.linalg.det(faces - 0.5) < 0
    faces[inward] = faces[inward, ::-1]
    return np.where(faces, high, low).astype(float)


def within(low, high):
    return ((low < POINTS) & (high > POINTS)).all(axis=1)


# Each box with whether it is solid; later ones replace earlier ones.
ASSEMBLIES = {
    "overlap": [([0, 0, 0], [2, 2, 2], 1), ([1, 0, 0], [3, 2, 2], 1)],
    "shared edge": [([0, 0, 0], [4, 1, 2], 1), ([0, 0, 0], [1, 4, 2], 1)],
    "shared face": [([0, 0, 0], [2, 2, 2], 1), ([2, 0, 0], [4, 2, 2], 1)],
    "twice": [([0, 0, 0], [2, 2, 2], 1), ([0, 0, 0], [2, 2, 2], 1)],
    "island": [([0] * 3, [4] * 3, 1), ([0.5] * 3, [3.5] * 3, 0), ([1] * 3, [3] * 3, 1)],
    "pin in a cavity": [
        ([0] * 3, [4] * 3, 1),
        ([1] * 3, [3] * 3, 0),
        ([2, 2, -1], [2.6, 2.6, 5], 1),
    ],
}


@pytest.mark.parametrize("name", ASSEMBLIES)
@pytest.mark.parametrize("flipped", ["none", "all", "first", "some"])
def test_solids_add_up_whichever_way_their_triangles_face(name, flipped):
    faces = np.concatenate([box(low, high) for low, high, _ in ASSEMBLIES[name]])
    rows = {"none": slice(0), "all": slice(None), "first": slice(12), "some": slice(0, None, 3)}
    faces[rows[flipped]] = faces[rows[flipped], ::-1].copy()
    expected = np.zeros(len(POINTS), bool)
    for low, high, is_solid in ASSEMBLIES[name]:
        expected[within(low, high)] = is_solid
    solid = g.Polyhedron(faces.reshape(-1, 3), np.arange(faces.size // 3).reshape(-1, 3))
    assert ((solid.value(POINTS) < 0) == expected).all()


def test_a_pin_with_both_ends_in_one_solid_is_no_cavity():
    from trimesh.creation import annulus

    ring, pin = annulus(1, 2, 2), box([-1.5, -0.3, -0.3], [1.5, 0.3, 0.3])
    faces = np.concatenate([ring.triangles, pin])
    solid = g.Polyhedron(faces.reshape(-1, 3), np.arange(faces.size // 3).reshape(-1, 3))
    points = np.array([[1.3, 0, 0], [0, 0, 0], [0, 0.6, 0]])
    assert solid.value(points).tolist() == [-1, -1, 1]
