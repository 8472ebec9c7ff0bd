"""Capsules, whose caps touch their cylinders, against closed forms."""

from math import pi

import numpy as np
import pytest

from lsfem_dolfinx.geometry import Capsules


def measures(length, r, d):
    if d == 2:
        return pi * r**2 + 2 * r * length, 2 * pi * r + 2 * length
    return 4 / 3 * pi * r**3 + pi * r**2 * length, 4 * pi * r**2 + 2 * pi * r * length


@pytest.mark.parametrize(("d", "cells"), [(2, 8), (3, 4)])
@pytest.mark.parametrize(
    ("start", "end", "radius"),
    [
        ([0.27, 0.31, 0.36], [0.74, 0.66, 0.58], 0.19),
        ([0.25, 0.5, 0.5], [0.75, 0.5, 0.5], 0.2),  # the seams lie in faces of the mesh
        ([0.12, 0.2, 0.33], [0.83, 0.77, 0.6], 0.04),  # thinner than the cells
        ([0.5, 0.45, 0.52], [0.5001, 0.4502, 0.52], 0.3),  # nearly a ball
        ([0.5, 0.45, 0.52], [0.5, 0.45, 0.52], 0.3),
    ],
)
def test_a_capsule_has_its_volume_and_area(grid, cut_mesh, d, cells, start, end, radius):
    start, end = np.array(start[:d]), np.array(end[:d])
    mesh = cut_mesh(grid(cells, d), [Capsules([start], [end], [radius])], 4).check(1e-4)
    exact = measures(np.linalg.norm(end - start), radius, d)
    assert (mesh.volumes[1], mesh.area) == pytest.approx(exact, rel=1e-5)


def test_a_cell_through_a_cap_sees_no_interface_on_its_inner_half(cut_mesh):
    needle = np.array([[[-2, 0, 0], [2, -0.2, -0.1], [2, 0.2, -0.1], [2, 0, 0.2]]], dtype=float)
    cut = cut_mesh(needle, [Capsules([[0, 0, 0]], [[9, 0, 0]], [1])]).cut
    assert sorted(cut.piece_phase) == [0, 1]
    assert cut.surface.points[:, 0].max() < 0
