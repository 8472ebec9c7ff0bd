"""A section with three components of displacement, where the axial strain is given."""

from mpi4py import MPI

import numpy as np
import pytest

from lsfem_dolfinx.case import load_case
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.mesh import build_background
from lsfem_dolfinx.pipeline import prepare, solve_level
from lsfem_dolfinx.results.probes import evaluate
from lsfem_dolfinx.results.summary import Clock

PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
POINTS = np.array([[0.1, 0.05], [0.7, -0.4], [-0.3, 0.8]])


def solved(source, axial=0.0):
    case, clock = load_case(source), Clock(MPI.COMM_SELF)
    prepared = prepare(case, build_background(case.domain, 2, MPI.COMM_SELF), clock)
    loading = Loading(case, macro_strain=np.diag([0, 0, axial]))
    return evaluate(solve_level(prepared, {"": loading}, clock).reports[""].state, POINTS)


def section(outer, inner, boundary, cells=12, **more):
    circle = {"circle": {"center": [0, 0], "radius": 0.43}}
    return {
        "domain": {"box": [[-1, -1], [1, 1]], "cells": cells, "plane": "generalized"},
        "phases": {"outer": outer, "inner": {**inner, "region": circle}},
        "boundary": boundary,
        **more,
    }


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_uniform_strain_gives_hookes_stress_for_any_anisotropy(solver):
    root = np.random.default_rng(3).normal(size=(6, 6))
    stiffness = root @ root.T + 2 * np.eye(6)
    free = [[0.1, 0.2, 0.05], [0.2, 0, -0.1], [0.05, -0.1, 0.3]]
    phase = {"material": {"stiffness": stiffness.tolist()}, "eigenstrain": free}
    held = {"all": {"displacement": ["x + 2*y", "-0.5*y", "0.4*x - 0.6*y"]}}
    values = solved(section(phase, phase, held, 4, solver={"type": solver}), axial=0.7)
    elastic = np.array([1, -0.5, 0.7, -0.6, 0.4, 2]) - [0.1, 0, 0.3, -0.2, 0.1, 0.4]
    for k, (i, j) in enumerate(PAIRS):
        assert values.stress[:, i, j] == pytest.approx(stiffness[k] @ elastic, abs=1e-5)


def test_a_fibre_under_longitudinal_shear_has_the_closed_form_stress():
    # w = x (1 + k a²/r²) outside, and (1 + k) x inside.
    k = (1 - 10) / (1 + 10)
    far = {"all": {"displacement": [0, 0, f"x * (1 + {k} * 0.43**2 / (x**2 + y**2))"]}}
    materials = ({"material": {"mu": mu, "lambda": 2}} for mu in (1, 10))
    values = solved(section(*materials, far))
    assert values.stress[0, 0, 2] == pytest.approx(10 * (1 + k), rel=1e-3)
    x, y = POINTS[1]
    assert values.stress[1, 2, 1] == pytest.approx(-2 * k * 0.43**2 * x * y / 0.65**2, rel=3e-3)


def test_a_pressure_in_an_incompressible_free_section_is_also_the_axial_stress():
    materials = ({"material": {"mu": mu, "nu": 0.5}} for mu in (1, 10))
    values = solved(section(*materials, {"all": {"pressure": 2}}, 4))
    assert values.stress == pytest.approx(np.tile(-2 * np.eye(3), (3, 1, 1)), abs=1e-5)
