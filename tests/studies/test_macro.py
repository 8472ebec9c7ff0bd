"""A periodic box under given mean stresses and strains."""

import numpy as np
import pytest

from lsfem_dolfinx import InputError, solve

SOFT, STIFF = {"E": 2.0, "nu": 0.35, "alpha": 5e-3}, {"E": 40.0, "nu": 0.2, "alpha": 1e-3}
SHARE = 0.3


def cell(region, inside=STIFF, cells=4, plane="generalized", **rest):
    return {
        "domain": {"box": [[0, 0], [2, 1]], "cells": [2 * cells, cells], "plane": plane},
        "phases": {"matrix": {"material": SOFT}, "inside": {"region": region, "material": inside}},
        **rest,
    }


LAYER = {"box": [[0.33, -1], [0.33 + 2 * SHARE, 2]]}
CIRCLE = {"circle": {"center": [0.9, 0.52], "radius": 0.36}}


def layered(across, shear, along, free, opening):
    """The means of layers across x with these σ_xx, σ_xy and ε_yy, and no mean σ_zz."""
    share = np.array([1 - SHARE, SHARE])
    e, nu = (np.array([SOFT[key], STIFF[key]]) for key in ("E", "nu"))
    lateral, plate = free - nu * across / e, e / (1 - nu**2)
    axial = share @ (plate * ((1 + nu) * lateral - nu * along)) / (share @ plate)
    yy = plate * (along + nu * axial - (1 + nu) * lateral)
    zz = plate * (axial + nu * along - (1 + nu) * lateral)
    xx, xy = share @ (free + (across - nu * (yy + zz)) / e), share @ ((1 + nu) / e) * shear
    xx, xy = xx + opening[0], xy + opening[1] / 2
    strain = [[xx, xy, 0], [xy, along, 0], [0, 0, axial]]
    return np.array(strain), np.array([[across, shear, 0], [shear, share @ yy, 0], [0, 0, 0]]), zz


@pytest.mark.parametrize(
    ("law", "opening"),
    [
        ({"stiffness": {"normal": 5, "tangential": 1e6}}, (0.3 / 5, -0.1 / 1e6)),
        ({"stiffness": {"normal": 1e4, "tangential": 0.5}}, (0.3 / 1e4, -0.1 / 0.5)),
        ({"displacement_jump": ["0.02 * nx", "0.05 * nx", 0]}, (-0.02, -0.05)),
    ],
    ids=["opening", "sliding", "jump"],
)
def test_a_cooled_laminate_under_mixed_means_has_the_closed_form(law, opening):
    case = cell(LAYER, cells=2, temperature_change=-20)
    case["phases"]["inside"]["eigenstrain"] = (0.04 * np.eye(3)).tolist()
    case["interfaces"] = [{"between": ["inside", "matrix"], **law}]
    case["macro"] = {"stress": {"xx": 0.3, "xy": -0.1}, "strain": {"yy": 0.01}}
    summary = solve(case).summary
    strain, stress, axial = layered(0.3, -0.1, 0.01, np.array([-0.1, 0.02]), opening)
    assert np.array(summary["macro"]["strain"]) == pytest.approx(strain, abs=1e-8)
    assert np.array(summary["macro"]["stress"]) == pytest.approx(stress, abs=1e-8)
    found = [phase["mean_stress"][2][2] for phase in summary["phases"].values()]
    assert found == pytest.approx(axial, rel=1e-6)


@pytest.mark.parametrize("stiffness", [None, 3.0])
def test_a_pressure_between_the_layers_is_carried_by_them(stiffness):
    """[σ]n = p n puts p more into the layer, while the mean stress stays zero."""
    case = cell(LAYER, cells=2, macro={"strain": {"yy": 0, "zz": 0}})
    law = {"between": ["inside", "matrix"], "traction_jump": ["0.7 * nx", 0, 0]}
    spring = {"stiffness": {"normal": stiffness, "tangential": 1}} if stiffness else {}
    summary = solve(case | {"interfaces": [law | spring]}).summary
    stresses = [phase["mean_stress"][0][0] for phase in summary["phases"].values()]
    moduli = [m["E"] * (1 - m["nu"]) / (1 + m["nu"]) / (1 - 2 * m["nu"]) for m in (SOFT, STIFF)]
    expected = np.array([-0.7 * SHARE, 0.7 * (1 - SHARE)])
    strain = [1 - SHARE, SHARE] @ (expected / moduli) + (
        expected[1] / stiffness if stiffness else 0
    )
    assert stresses == pytest.approx(expected, abs=1e-7)
    assert summary["macro"]["strain"][0][0] == pytest.approx(strain, abs=1e-8)


@pytest.mark.parametrize(("inside", "plane"), [(STIFF, "stress"), ("void", "strain")])
def test_the_means_are_those_of_the_effective_compliance_and_expansion(inside, plane):
    means = {"temperature_change": -30, "macro": {"stress": {"xx": 0.2, "xy": 0.05}}}
    loaded = solve(cell(CIRCLE, inside, 8, plane, **means)).summary
    unit = solve(cell(CIRCLE, inside, 6, plane, homogenize="periodic")).summary
    xx, yy, xy = np.linalg.solve(unit["effective_stiffness"], [0.2, 0, 0.05])
    expected = np.array([[xx, xy / 2], [xy / 2, yy]]) - 30 * np.array(unit["effective_expansion"])
    assert np.array(loaded["macro"]["strain"]) == pytest.approx(expected, abs=1e-4)
    total = sum(p["volume"] * np.array(p["mean_stress"]) for p in loaded["phases"].values())
    assert total / 2 == pytest.approx(np.array([[0.2, 0.05], [0.05, 0]]), abs=5e-4)


def test_a_free_cell_of_one_material_expands_without_stress_in_3d():
    case = {
        "domain": {"box": [[0, 0, 0], [1, 1, 1]], "cells": 2},
        "phases": {"solid": {"material": SOFT}},
        "temperature_change": 10,
        "macro": {},
    }
    summary = solve(case).summary
    assert np.array(summary["macro"]["strain"]) == pytest.approx(0.05 * np.eye(3), abs=1e-9)
    assert summary["phases"]["solid"]["max_von_mises"] < 1e-7


def test_a_slotted_cell_carries_a_stress_along_the_slot_and_refuses_one_across():
    slotted = cell(LAYER, "void", 2, "stress")
    summary = solve(slotted | {"macro": {"stress": {"yy": 1}}}).summary
    assert summary["macro"]["strain"][1][1] == pytest.approx(1 / (SOFT["E"] * (1 - SHARE)))
    assert "no stiffness in xx, xy" in summary["warnings"][-1]
    with pytest.raises(InputError, match=r"macro\.stress: .*no stiffness in xx, xy"):
        solve(slotted | {"macro": {"stress": {"xx": 1}}})
