"""The weight of a jump follows the width of the gap beside it."""

import numpy as np
import pytest

from lsfem_dolfinx.elasticity.gaps import GAIN


def narrowness(discrete, d, region):
    """Of the matrix, along its interface with a region."""
    phases = {"matrix": {"material": {"E": 1, "nu": 0.3}}}
    phases["stiff"] = {"material": {"E": 100, "nu": 0.3}, "region": region}
    problem = discrete({"domain": {"box": [[0] * d, [1] * d], "cells": 4}, "phases": phases})
    places = [site.place for site in problem.sites if site.kind == "interface"]
    return np.concatenate([place.narrowness[:, place.phases.index(0)] for place in places])


def beyond(x, sign, d):
    return {"half_space": {"point": [x] * d, "normal": [-sign] + [0] * (d - 1)}}


@pytest.mark.parametrize("d", [2, 3])
def test_a_slit_is_as_narrow_as_its_two_walls_over_its_volume(discrete, d):
    h, width = 0.25, 0.02
    found = narrowness(discrete, d, {"union": [beyond(0.37, -1, d), beyond(0.37 + width, 1, d)]})
    assert found == pytest.approx(1 + GAIN * h * 2 / width, rel=0.15)


@pytest.mark.parametrize("d", [2, 3])
def test_a_lone_wall_is_not_narrow_even_beside_slivers(discrete, d):
    assert narrowness(discrete, d, beyond(0.5 + 1e-6, 1, d)) == pytest.approx(1)
