"""A periodic geometry has one stiffness, wherever the box is laid over it."""

from mpi4py import MPI

import numpy as np
import pytest

from lsfem_dolfinx import load_case, solve
from lsfem_dolfinx.geometry.combined import Shifted

STIFF = {"E": 10, "nu": 0.3}
SHAPES = {
    "circle": {"circle": {"center": [0.5, 0.5], "radius": 0.3}},
    "ellipse": {"ellipse": {"center": [0.5, 0.5], "radii": [0.55, 0.15], "rotation": 35}},
    "capsule": {"capsule": {"from": [0.2, 0.3], "to": [0.8, 0.6], "radius": 0.12}},
    "polygon": {"polygon": [[0.2, 0.25], [0.8, 0.3], [0.45, 0.8]]},
    "level set": {"levelset": "(x - 0.5)^4 + (y - 0.5)^4 - 0.01"},
}


def cell(region, material=STIFF, corner=(0, 0), cells=8):
    return {
        "domain": {"box": [corner, np.add(corner, 1)], "cells": cells},
        "phases": {
            "matrix": {"material": {"E": 1, "nu": 0.3}},
            "fibre": {"material": material, "region": region},
        },
        "homogenize": "periodic",
        "solver": {"rtol": 1e-5},
    }


def assert_alike(*cases):
    first, second = summaries = [solve(case, MPI.COMM_SELF).summary for case in cases]
    a, b = (np.array(summary["effective_stiffness"]) for summary in summaries)
    error = max(summary["stiffness_error"] for summary in summaries)
    assert 0 < np.abs(a - b).max() / np.abs(a).max() < error < 0.1
    assert first["volume_fractions"] == pytest.approx(second["volume_fractions"], abs=1e-5)
    assert not any("match" in text for summary in summaries for text in summary["warnings"])


@pytest.mark.parametrize("name", SHAPES)
def test_shifting_a_shape_changes_the_matrix_by_less_than_its_error(name):
    wrapped, material = {"periodic": SHAPES[name]}, "void" if name == "capsule" else STIFF
    assert_alike(cell(wrapped, material), cell(wrapped, material, (0.41, -0.57)))


def test_so_does_shifting_a_packing():
    case = cell({"packing": {"fraction": 0.5, "count": 4}}, cells=12)
    moved = {"periodic": Shifted(load_case(case).regions[0], np.array([0.3, 0.71]))}
    assert_alike(case, cell(moved, cells=12))


def test_so_does_shifting_a_sphere_onto_a_corner():
    ball = {"periodic": {"sphere": {"center": [0.5] * 3, "radius": 0.38}}}
    assert_alike(*(cell(ball, STIFF, corner, 4) for corner in ([0] * 3, [0.45, 0.4, 0.56])))


def test_a_circle_on_a_side_is_reported_or_wrapped():
    circle = {"circle": {"center": [0.1, 0.5], "radius": 0.3}}
    cut_off, wrapped = (
        solve(cell(region), MPI.COMM_SELF).summary for region in (circle, {"periodic": circle})
    )
    assert any("56.6% of xmin and xmax" in text for text in cut_off["warnings"])
    assert wrapped["volume_fractions"]["fibre"] == pytest.approx(np.pi * 0.3**2)
    # The same circle in the middle of the box, on a fine mesh.
    assert np.diagonal(wrapped["effective_stiffness"])[:2] == pytest.approx(2.0167, abs=5e-4)
