"""A stated accuracy of the stiffness or of the peaks, with no mesh, degree or rtol given."""

import numpy as np
import pytest

from benchmarks import cells, packings
from lsfem_dolfinx import solve

PLATE = {"material": {"E": 1, "nu": 0.3}}


def aiming(case, goal, tolerance, **more):
    return solve(case | {"adapt": {"goal": goal, "tolerance": tolerance, **more}})


@pytest.mark.parametrize(
    ("name", "tolerance"), [("2d-01", 2e-3), ("2d-03", 1e-2), ("2d-10", 1e-2), ("3d-19", 1e-2)]
)
def test_the_stiffness_is_within_its_error_on_every_level(name, tolerance):
    packing = packings.references()[name]
    summary = aiming(packings.case(packing), "stiffness", tolerance).summary
    for level in summary["levels"]:
        error = packings.error(packing, level["effective_stiffness"])
        assert error < level["stiffness_error"] < 50 * error
    assert summary["stiffness_error"] == summary["adapt"]["error"] <= tolerance
    assert len(summary["levels"]) <= 4


def test_a_field_error_that_the_goal_makes_harmless_earns_no_warning():
    summary = aiming(cells.cell("fibres-30"), "stiffness", 2e-2).summary
    assert summary["estimate"] > 0.05
    assert summary["warnings"] == []
    assert cells.error("fibres-30", summary["effective_stiffness"]) < 2e-2


def test_a_goal_keeps_what_the_case_gives():
    case = packings.case(
        packings.references()["2d-05"], method={"degree": 1}, solver={"rtol": 1e-6}
    )
    case["domain"]["cells"] = 7
    solution = aiming(case, "stiffness", 1e-3)
    assert "chosen" not in solution.summary
    assert (solution.case.method.degree, solution.case.solver.rtol) == (1, 1e-6)
    assert solution.summary["levels"][0]["cells"] == 98 < solution.summary["cells"]


def test_a_stiffness_beyond_max_dofs_is_reported_as_missed():
    solution = aiming(
        packings.case(packings.references()["2d-05"]), "stiffness", 1e-9, max_dofs=9000
    )
    assert "error of the stiffness" in solution.failure
    assert not solution.summary["adapt"]["reached"]
    assert solution.summary["dofs"] <= 9000


def test_the_largest_traction_among_thirty_fibres():
    case = cells.cell("fibres-30")
    del case["homogenize"]
    summary = aiming(
        case | {"macro": {"strain": {"xx": 1, "yy": 0, "xy": 0}}}, "peaks", 1e-2
    ).summary
    (interface,) = summary["interfaces"]
    assert interface["max_normal_traction"] == pytest.approx(cells.PEAK_TRACTION, rel=1e-2)
    assert interface["max_normal_traction_at"] == pytest.approx([0.856, 0.707], abs=0.01)


def test_the_concentration_at_a_spherical_cavity():
    """Southwell and Gough: along the load and round the equator, 2.04545 and 0.13636 at ν = 0.3."""
    cavity = {"material": "void", "region": {"sphere": {"center": [0, 0, 0], "radius": 1}}}
    mirrors = {f"{a}min": {"displacement": [0 if a == b else None for b in "xyz"]} for a in "xyz"}
    case = {
        "domain": {"box": [[0, 0, 0], [12, 12, 12]]},
        "phases": {"solid": PLATE, "cavity": cavity},
        "boundary": mirrors | {"zmax": {"traction": [0, 0, 1]}},
    }
    solution = aiming(case, "peaks", 1e-2)
    along, around = 2.04545, 0.13636
    peak = solution.summary["phases"]["solid"]["max_von_mises"]
    assert peak == pytest.approx((along**2 - along * around + around**2) ** 0.5, rel=1e-2)
    stress = solution.evaluate([[1, 0, 0], [0.6, 0.8, 0]]).stress
    assert stress[:, 2, 2] == pytest.approx(along, rel=1e-2)


def notched(region):
    rollers = {"ymax": {"displacement": [None, 0]}, "xmax": {"displacement": [0, None]}}
    return {
        "domain": {"box": [[0, 0], [1, 1]]},
        "phases": {"plate": PLATE, "notch": {"material": "void", "region": region}},
        "boundary": rollers | {"xmin": {"pressure": 1}},
    }


def test_a_sharp_corner_stops_early_and_is_named():
    solution = aiming(notched({"box": [[0.47, 0.52], [2, 2]]}), "peaks", 1e-2)
    (peak,) = solution.summary["adapt"]["unbounded"]
    assert peak["at"] == pytest.approx([0.47, 0.52], abs=2e-3)
    assert "max_von_mises of plate grows without bound near (0.47" in solution.failure
    assert len(solution.summary["levels"]) <= 7


def test_a_corner_with_a_small_rounding_is_not_taken_for_sharp():
    boxes = [{"box": [[0.474, 0.52], [2, 2]]}, {"box": [[0.47, 0.524], [2, 2]]}]
    rounding = {"circle": {"center": [0.474, 0.524], "radius": 0.004}}
    assert aiming(notched({"union": [*boxes, rounding]}), "peaks", 1e-2).failure is None


@pytest.mark.parametrize("boundary", [{"all": {"pressure": 1}}, {}])
def test_a_uniform_stress_or_none_needs_one_level(boundary):
    plate = {"material": {"E": 1, "nu": 0.3, "alpha": 1}}
    case = {"domain": {"box": [[0, 0], [2, 1]], "plane": "stress"}, "phases": {"plate": plate}}
    summary = aiming(case | {"boundary": boundary, "temperature_change": 1}, "peaks", 1e-2).summary
    assert len(summary["levels"]) == 1
    assert np.isclose(summary["phases"]["plate"]["max_von_mises"], len(boundary), atol=1e-2)
