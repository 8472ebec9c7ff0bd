"""A soft, incompressible body between stiff walls gets the right pressure."""

import pytest

from benchmarks.problems import goodier
from lsfem_dolfinx import solve


def test_a_rubber_particle_is_as_accurate_as_an_ordinary_one():
    def worst(fibre):
        case = goodier(fibre) | {"domain": {"box": [[-1, -1], [1, 1]], "cells": 16}}
        return max(phase["stress_relative"] for phase in solve(case).summary["phases"].values())

    assert worst((1e-6, 0.4999999)) < 3 * worst((10, 0.3))


@pytest.mark.parametrize("d", [2, 3])
def test_a_fluid_layer_between_plates_carries_their_load(d):
    """With its sides on rollers, the layer's pressure is the load on top on average."""
    up = [0] * (d - 1)
    layer = {"box": [[-1] * (d - 1) + [0.31], [2] * (d - 1) + [0.72]]}
    top = "ymax" if d == 2 else "zmax"
    case = {
        "domain": {"box": [[0] * d, [1] * d], "cells": 3},
        "phases": {
            "plates": {"material": {"E": 1, "nu": 0}},
            "fluid": {"material": {"mu": 1e-6, "nu": 0.5}, "region": layer},
        },
        "boundary": {"all": {"normal_displacement": 0}, top: {"traction": [*up, "-2*x"]}},
    }
    stress = solve(case).summary["phases"]["fluid"]["mean_stress"]
    assert stress[-1][-1] == pytest.approx(-1, rel=1e-3)
