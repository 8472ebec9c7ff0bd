"""Load cases that are solved together, and a solve that falls short of what was asked."""

import numpy as np
import pytest

from benchmarks.performance.runs import configured, inclusions
from lsfem_dolfinx.elasticity import right_sides
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.system import equations
from lsfem_dolfinx.system.equations import System


def strains(case, sizes):
    rng, d = np.random.default_rng(0), case.dimension
    return [Loading(case, macro_strain=size * np.cov(rng.normal(size=(d, 4)))) for size in sizes]


def unloaded(d, **materials):
    return inclusions(d, **materials) | {"boundary": {"xmin": {"displacement": [0] * d}}}


@pytest.mark.parametrize(
    ("d", "cells", "solver"),
    [
        (2, 5, {"type": "direct"}),
        (2, 5, {"type": "iterative", "petsc": {"lsfem_ksp_type": "gmres"}}),
        (3, 2, {"type": "iterative"}),
    ],
)
def test_loads_of_any_size_get_the_answers_that_they_get_alone(
    discrete, monkeypatch, d, cells, solver
):
    problem = discrete(configured(unloaded(d), cells, 1, **solver))
    system = System(problem, direct=solver["type"] == "direct")
    loadings = strains(problem.case, [1.0, 1e-12, 0.0, 1e9, 1.0])
    together = system.solve(system.loads(loadings))
    monkeypatch.setattr(equations, "MOST_ENTRIES", 1)
    for ours, alone in zip(together, system.solve(system.loads(loadings)), strict=True):
        for field in ("x", "work", "correction"):
            difference = getattr(ours, field) - getattr(alone, field)
            assert np.linalg.norm(difference) <= 1e-4 * np.linalg.norm(getattr(alone, field))
        assert ours.residuals[-1] <= 1e-8
        assert len(ours.residuals) <= len(alone.residuals) + 5


@pytest.mark.parametrize("d", [2, 3])
def test_uniform_loads_from_moments_are_those_from_points(discrete, monkeypatch, d):
    case = configured(unloaded(d), 2, 2)
    case["phases"]["balls"] |= {"body_force": [1, -2, 3][:d], "eigenstrain": np.eye(d).tolist()}
    problem = discrete(case)
    wanted = [("local", problem.spaces), ("residual", {"virtual": problem.linear_space})]
    arguments = problem.integrals, strains(problem.case, [1.0, 2.0]), wanted
    from_moments = right_sides.load_columns(*arguments)
    monkeypatch.setattr(right_sides, "is_uniform", lambda *_: False)
    for ours, expected in zip(from_moments, right_sides.load_columns(*arguments), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-12 * np.abs(expected).max())


def warnings_of(discrete, case):
    problem = discrete(case)
    system = System(problem, direct=True)
    return system.solve(system.loads([Loading(problem.case)]))[0].warnings


def test_a_phase_that_round_off_leaves_unsolved_is_reported(discrete):
    (warning,) = warnings_of(discrete, configured(inclusions(2, contrast=1e9), 6, 1, rtol=1e-13))
    assert "stiffest or the softest phase" in warning
    assert not warnings_of(discrete, configured(inclusions(2, contrast=1e9), 6, 1))


def test_a_body_that_only_moves_has_nothing_to_report(discrete):
    case = inclusions(2, contrast=1e3) | {"boundary": {"xmin": {"displacement": [1, 2]}}}
    assert not warnings_of(discrete, configured(case, 6, 1))
