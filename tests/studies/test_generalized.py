"""A body that is uniform along z, from its section."""

from functools import cache

import numpy as np
import pytest

from lsfem_dolfinx import InputError, solve

MATRIX = {"lambda": 2.0, "mu": 1.0}
TILTED = {
    "material": {"E1": 60, "E2": 9, "G12": 5, "G23": 3, "nu12": 0.2, "alpha": 1e-3},
    "orientation": {"axis1": [1, 2, 3]},
}


def section(phases, cells, **rest):
    domain = {"box": [[0, 0], [1, 1]], "cells": cells, "plane": "generalized"}
    return {"domain": domain, "phases": phases, **rest}


def circle(radius):
    return {"circle": {"center": [0.5, 0.5], "radius": radius}}


@cache
def square_array(fraction, contrast, cells, kind="periodic"):
    fibre = {
        "material": {"lambda": 7.0, "mu": contrast},
        "region": circle((fraction / np.pi) ** 0.5),
    }
    phases = {"matrix": {"material": MATRIX}, "fibre": fibre}
    return solve(section(phases, cells, homogenize=kind)).summary


@pytest.mark.parametrize(
    ("fraction", "contrast", "cells", "series", "tolerance"),
    [(0.4, 10.0, 8, 1.9806261, 1e-4), (0.78, 50.0, 24, 16.310276, 1e-3)],
)
def test_a_square_array_has_the_longitudinal_shear_modulus_of_the_multipole_series(
    fraction, contrast, cells, series, tolerance
):
    constants = square_array(fraction, contrast, cells)["engineering_constants"]
    assert [constants["G_xz"], constants["G_yz"]] == pytest.approx([series] * 2, rel=tolerance)


@pytest.mark.parametrize("kind", ["periodic", "displacement", "traction"])
def test_the_axial_constants_obey_hills_relations(kind):
    """Hill (1964): with two phases, the in-plane bulk modulus k determines l and n."""
    c = np.array(square_array(0.4, 10.0, 8, kind)["effective_stiffness"])
    shares, lam, mu = np.array([[0.6, 0.4], [2.0, 7.0], [1.0, 10.0]])
    slope = np.diff(lam)[0] / np.diff(lam + mu)[0]
    excess = c[:2, :2].mean() - shares @ (lam + mu)
    assert c[2, :2].mean() == pytest.approx(shares @ lam + slope * excess, rel=1e-6)
    assert c[2, 2] == pytest.approx(shares @ (lam + 2 * mu) + slope**2 * excess, rel=1e-6)


def test_the_square_array_lies_just_above_the_lower_bounds_of_hashin_and_shtrikman():
    summary = square_array(0.4, 10.0, 8)
    c, bounds = np.array(summary["effective_stiffness"]), summary["hashin_shtrikman_bounds"]
    assert bounds["axial_shear"] == pytest.approx([14.6 / 7.4, 10 * 5.6 / 16.4])
    assert bounds["bulk"] == pytest.approx(
        [3 + 0.4 / (1 / 14 + 0.6 / 4), 17 + 0.6 / (0.4 / 27 - 1 / 14)]
    )
    assert bounds["bulk"][0] < c[:2, :2].mean() < 1.01 * bounds["bulk"][0]
    assert bounds["shear"][0] == pytest.approx(1 + 0.4 / (1 / 9 + 0.6 * 5 / 8))


def test_a_section_of_any_anisotropy_agrees_with_a_3d_cell():
    matrix = {"material": MATRIX | {"alpha": 5e-3}}
    flat = section({"matrix": matrix, "fibre": TILTED | {"region": circle(0.33)}}, 8)
    cylinder = {"cylinder": {"point": [0.5, 0.5, 0], "axis": [0, 0, 1], "radius": 0.33}}
    solid = {
        "domain": {"box": [[0, 0, 0], [1, 1, 0.125]], "cells": [8, 8, 1]},
        "phases": {"matrix": matrix, "fibre": TILTED | {"region": cylinder}},
        "solver": {"rtol": 1e-4},
    }
    results = [solve(case | {"homogenize": "periodic"}).summary for case in (flat, solid)]
    for key in ("effective_stiffness", "effective_expansion"):
        ours, theirs = (np.array(summary[key]) for summary in results)
        assert ours == pytest.approx(theirs, abs=3e-4 * np.abs(theirs).max())
    ours, theirs = (
        np.array(s["load_cases"]["zz"]["phases"]["fibre"]["mean_stress"]) for s in results
    )
    assert ours == pytest.approx(theirs, abs=5e-3 * np.abs(theirs).max())


@pytest.mark.parametrize("kind", ["periodic", "displacement", "traction"])
def test_one_tilted_material_gives_back_its_matrix_and_expansion(kind):
    summary = solve(section({"ply": TILTED}, 2, homogenize=kind)).summary
    x, y, z = np.array([1, 2, 3]) / 14**0.5
    along = np.array([x * x, y * y, z * z, y * z, x * z, x * y])
    assert along @ np.linalg.solve(summary["effective_stiffness"], along) == pytest.approx(1 / 60)
    assert np.array(summary["effective_expansion"]) == pytest.approx(1e-3 * np.eye(3), abs=1e-9)
    if kind == "traction":
        stress = np.array(summary["load_cases"]["xx"]["phases"]["ply"]["mean_stress"])
        assert stress == pytest.approx(np.diag([1, 0, 0]), abs=1e-6)


def test_a_tube_with_open_ends_shortens_under_pressure():
    steel = {"material": {"E": 200, "nu": 0.3}, "region": circle(0.45)}
    phases = {"air": {"material": "void"}, "steel": steel}
    phases["bore"] = {"material": "void", "region": circle(0.25)}
    summary = solve(section(phases, 10, boundary={"bore": {"pressure": 3}})).summary
    hoop = 3 * 0.25**2 / (0.45**2 - 0.25**2)
    assert summary["axial_strain"] == pytest.approx(-2 * 0.3 * hoop / 200, rel=1e-3)
    assert summary["phases"]["steel"]["mean_stress"][2][2] == pytest.approx(0, abs=1e-9)


def test_a_stretched_and_heated_bar_is_free_along_its_axis():
    bar = {"bar": {"material": {"E": 5, "nu": 0.25, "alpha": 1e-3}}}
    ends = {"xmin": {"displacement": [0, None, None]}, "xmax": {"displacement": [0.1, None, None]}}
    solution = solve(section(bar, 2, boundary=ends, temperature_change=20))
    values = solution.evaluate([[0.3, 0.6]])
    assert values.stress[0] == pytest.approx(np.diag([5 * 0.08, 0, 0]), abs=1e-7)
    assert values.strain[0] == pytest.approx(np.diag([0.1, 0, 0]), abs=1e-7)
    heated = solve(section(bar, 2, temperature_change=20)).summary
    assert heated["axial_strain"] == pytest.approx(0.02)


def test_an_enclosed_incompressible_section_is_refused():
    rubber = {"rubber": {"material": {"mu": 1, "nu": 0.5}, "body_force": [0, 1, 0]}}
    with pytest.raises(InputError, match=r"domain\.plane: .*incompressible"):
        solve(section(rubber, 2, boundary={"all": {"displacement": [0, 0, 0]}}))
