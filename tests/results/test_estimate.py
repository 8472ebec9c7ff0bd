"""The estimate is within a factor 2 of the true error, also where it was not fitted."""

import pytest

from benchmarks import accuracy

PROBLEMS = accuracy.VERIFICATION | accuracy.HELD_OUT | accuracy.VERIFICATION_3D
RUNS = [(name, 2) for name in accuracy.VERIFICATION]
RUNS += [(name, m) for name in ("ripple, 1.3 cells a wave", "fibre, contrast 1e6") for m in (1, 3)]
RUNS += [(name, m) for name in accuracy.HELD_OUT for m in (1, 2)]
RUNS += [("fluid-filled pore", 1)]
RUNS += [(f"3D: {name}", 1) for name in ("ripple", "two pores of water", "shell under pressure")]


@pytest.mark.parametrize(("name", "degree"), RUNS)
def test_the_estimate_follows_the_error(name, degree):
    summary = PROBLEMS[name](degree)
    assert 0.5 < accuracy.effectivity(summary) < 2
    worst = max(summary["estimate"], summary.get("estimate_of_solids", 0))
    assert any("estimated error" in w for w in summary["warnings"]) == (worst > 0.05)


def test_a_fluids_pressure_does_not_hide_the_error_of_the_solid_around_it():
    summary = PROBLEMS["the same, contrast 1e-9, ν = 0.1"](1)
    error = summary["phases"]["matrix"]["stress_relative"]
    assert summary["estimate"] < error / 10
    assert 0.5 < summary["estimate_of_solids"] / error < 2
