"""Supports and loads on parts of the surface, and data that jump within a cell."""

import json
from pathlib import Path

import numpy as np
import pytest

from lsfem_dolfinx import InputError, solve
from lsfem_dolfinx.studies import check

STEEL = {"material": {"E": 200.0, "nu": 0.3}}


def ball(center, radius):
    return {"sphere": {"center": list(center), "radius": radius}}


def block(d, boundary, phases=None, **rest):
    return {
        "domain": {"box": [[0] * d, [1] * d], "cells": 4 if d == 2 else 2},
        "phases": phases or {"solid": STEEL},
        "boundary": boundary,
        **rest,
    }


def clamp(d):
    return {"xmin": {"displacement": [0] * d}}


def along(d, axis, value):
    return [value if i == axis else 0 for i in range(d)]


def bore(d, radius, center=(0.53, 0.48)):
    if d == 2:
        return ball(center, radius)
    return {"cylinder": {"point": [*center, 0], "axis": [0, 0, 1], "radius": radius}}


def bored(d):
    return {"solid": STEEL, "hole": {"material": "void", "region": bore(d, 0.3)}}


def areas(case):
    return {name: entry["area"] for name, entry in check(case)["boundaries"].items()}


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("radius", [0.3, 0.02, 0.00125])
@pytest.mark.parametrize("place", [(0.5, 0.5), (0.617, 0.361)], ids=["on a vertex", "anywhere"])
def test_a_patch_on_a_side_has_its_true_area(d, radius, place):
    center = [place[0], 1, place[1]][:d]
    found = areas(block(d, {"pad": {"within": ball(center, radius)}, "ymax": {}}))
    area = 2 * radius if d == 2 else np.pi * radius**2
    assert found == pytest.approx({"pad": area, "ymax": 1 - area}, rel=1e-6)


@pytest.mark.parametrize("d", [2, 3])
def test_later_patches_win_on_holes_and_sides_alike(d):
    upper = {"half_space": {"point": [0, 0.63, 0][:d], "normal": along(d, 1, -1)}}
    boundary = {
        "wall": {"within": bore(d, 0.3)},
        "top": {"within": {"intersection": [upper, bore(d, 0.31)]}},
        "hole": {},
    }

    def segment(r):
        return r**2 * np.arccos(0.15 / r) - 0.15 * np.sqrt(r**2 - 0.15**2)

    rims = 2 * (segment(0.31) - segment(0.3)) * (d == 3)
    facts = check(block(d, boundary, bored(d)))
    found = [entry["area"] for entry in facts["boundaries"].values()]
    assert found == pytest.approx([0.4 * np.pi, 0.2 * np.pi + rims, 0], rel=1e-5)
    assert facts["warnings"] == [
        "boundary.hole has no effect: entries with `within` take all of its surface"
    ]


@pytest.mark.parametrize("d", [2, 3])
def test_patches_that_agree_with_a_uniform_stress_leave_it_uniform(d):
    """Parts of a held side, a loaded side and a hole are held or loaded as that stress would be."""
    moved = ["x/200", "-0.3*y/200", "-0.3*z/200"][:d]
    pulled = along(d, 0, "nx")
    area = 0.26 if d == 2 else np.pi * 0.13**2
    boundary = {
        "xmin": {"displacement": moved},
        "xmax": {"traction": pulled},
        "hole": {"traction": pulled},
        "let go": {"within": ball([0, 0.4, 0.6][:d], 0.13), "force": along(d, 0, -area)},
        "grip": {"within": ball([1, 0.6, 0.3][:d], 0.13), "displacement": moved},
        "pin": {"within": ball([0.53, 0.78, 0.4][:d], 0.1), "displacement": moved},
    }
    case = block(d, boundary, bored(d))
    case["domain"] |= {"plane": "stress"} if d == 2 else {}
    solution = solve(case)
    stress = solution.evaluate(np.array([[0, 0.4, 0.6], [1, 0.6, 0.3], [0.53, 0.8, 0.4]])[:, :d])
    assert np.abs(stress.stress - np.diag(along(d, 0, 1))).max() < 1e-4
    assert solution.summary["reactions"]["grip"] == pytest.approx(along(d, 0, area), abs=1e-5)


def test_a_beam_on_two_small_rollers_bends_as_statics_says():
    """Four-point bending, with patches of a hundredth of a cell: M = 1 between the loads."""

    def at(x, y):
        return {"within": ball([x, y], 0.00125)}

    boundary = {
        "left": at(0.6, 0) | {"displacement": [0, 0]},
        "right": at(7.6, 0) | {"displacement": [None, 0]},
        "one": at(1.6, 1) | {"force": [0, -1]},
        "two": at(6.6, 1) | {"force": [0, -1]},
    }
    case = block(2, boundary) | {"domain": {"box": [[0, 0], [8, 1]], "cells": [32, 4]}}
    solution = solve(case)
    assert solution.evaluate([[4, 0]]).stress[0, 0, 0] == pytest.approx(6, rel=0.02)
    assert solution.summary["reactions"]["right"] == pytest.approx([0, 1], abs=1e-2)
    assert solution.summary["estimate"] > 0.05  # the stress under the patches is not resolved


@pytest.mark.parametrize("c", [9.3, 9.25, 9.35])
@pytest.mark.parametrize(
    "load",
    [
        "where(abs(x - c) < 0.05, -10, 0)",
        "where(x > c - 0.001 and x < c + 0.001, -500, 0)",
        "-100*max(0, 1 - abs(x - c)/0.01)",
        "-exp(-((x - c)/0.003)^2)/(0.003*sqrt(pi))",
        "-25*(tanh((x - c + 0.01)/1e-3) - tanh((x - c - 0.01)/1e-3))",
    ],
    ids=["where", "narrow", "hat", "bump", "steps"],
)
def test_a_load_on_part_of_a_face_keeps_its_total(c, load):
    case = block(2, clamp(2) | {"ymax": {"traction": [0, load]}}, parameters={"c": c})
    summary = solve(case | {"domain": {"box": [[0, 0], [10, 1]], "cells": [20, 2]}}).summary
    assert summary["reactions"]["ymax"] == pytest.approx([0, -1], abs=1e-5)
    assert summary["boundaries"]["xmin"]["moment"] == pytest.approx([c], rel=1e-5)
    assert summary["estimate"] > 1e-3


def test_a_narrow_peak_with_long_tails_keeps_its_total():
    load = {"ymax": {"traction": [0, "1e-3/(1e-6 + (x - 0.6)^2)"]}}
    total = np.arctan(400) + np.arctan(600)
    found = solve(block(2, clamp(2) | load)).summary["reactions"]["ymax"][1]
    assert found == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize("d", [2, 3])
def test_data_that_jump_in_cells_and_on_interfaces_keep_their_totals(d):
    """A body force in a ball across an interface, a heated strip, and a load on the interface."""
    spot = " + ".join(f"({x} - {c})^2" for x, c in zip("xyz"[:d], (0.41, 0.3, 0.7), strict=False))
    weighed = {
        "material": {"E": 1, "nu": 0, "alpha": 1},
        "body_force": along(d, 1, f"where({spot} < 0.05^2, 1, 0)"),
    }
    side = {"half_space": {"point": [0.4] * d, "normal": along(d, 0, 1)}}
    jump = {"between": ["a", "b"], "traction_jump": along(d, 0, "where(abs(y - 0.8) < 0.01, 1, 0)")}
    case = block(d, clamp(d), {"a": weighed, "b": weighed | {"region": side}}, interfaces=[jump])
    volume = np.pi * 0.05**2 if d == 2 else 4 / 3 * np.pi * 0.05**3
    reaction = solve(case).summary["reactions"]["xmin"]
    assert reaction[:2] == pytest.approx([-0.02, -volume], rel=1e-5)

    held = {"all": {"displacement": [0] * d}}
    case = block(d, held, {"a": {"material": weighed["material"]}})
    summary = solve(case | {"temperature_change": "where(abs(x - 0.3) < 0.004, 1, 0)"}).summary
    assert np.diag(summary["phases"]["a"]["mean_stress"]) == pytest.approx([-0.008] * d, rel=1e-4)
    assert summary["estimate"] > 0.5  # nearly all of the stress is in the strip, which no cell sees


@pytest.mark.parametrize("d", [2, 3])
def test_a_narrow_eigenstrain_keeps_its_total(d):
    strip = [along(d, 0, "where(abs(x - 0.3) < 0.004, 1, 0)"), *[[0] * d] * (d - 1)]
    solid = {"material": {"E": 1, "nu": 0}, "eigenstrain": strip}
    summary = solve(block(d, {"all": {"displacement": [0] * d}}, {"a": solid})).summary
    assert summary["phases"]["a"]["mean_stress"][0][0] == pytest.approx(-0.008, rel=1e-4)


@pytest.mark.parametrize("d", [2, 3])
def test_a_narrow_opening_of_an_interface_counts_by_its_total(d):
    """No cell can follow it, and the estimate says so."""
    solid = {"material": {"E": 1, "nu": 0}}
    phases = {"a": solid, "b": solid | {"region": {"box": [[-1] * d, [0.4] + [2] * (d - 1)]}}}
    ends = []
    for width in (4e-3, 4e-5):
        opening = along(d, 0, f"where(abs(y - 0.58) < {width / 2}, {1 / width}, 0)")
        interfaces = [{"between": ["a", "b"], "displacement_jump": opening}]
        solution = solve(block(d, clamp(d), phases, interfaces=interfaces))
        ends.append(solution.evaluate([[1.0] + [0.5] * (d - 1)]).displacement[0, 0])
        assert solution.summary["estimate"] > 0.5
    assert ends[0] == pytest.approx(ends[1], rel=1e-3)
    assert abs(ends[0] - 1) < solution.summary["estimate"]  # the halves part by the mean opening


def test_a_jump_in_a_load_along_the_faces_of_the_mesh_keeps_its_total():
    side = {"half_space": {"point": [0.5, 0], "normal": [1, 0]}}
    jump = {"between": ["a", "b"], "traction_jump": ["where(abs(y - 0.8) < 0.01, 1, 0)", 0]}
    case = block(2, clamp(2), {"a": STEEL, "b": STEEL | {"region": side}}, interfaces=[jump])
    assert solve(case).summary["reactions"]["xmin"] == pytest.approx([-0.02, 0], abs=1e-8)


@pytest.mark.parametrize("d", [2, 3])
def test_a_pressure_that_switches_on_the_normal_keeps_its_total(d):
    case = block(d, clamp(d) | {"hole": {"pressure": "where(ny > 0.5, 1, 0)"}}, bored(d))
    chord = 0.3 * np.sqrt(3)
    assert solve(case).summary["reactions"]["hole"][:2] == pytest.approx([0, -chord], abs=1e-5)


def bar(d, boundary):
    region = {"box": [[0, 0.3, 0.3][:d], [0.8, 0.7, 0.7][:d]]}
    return block(d, boundary, {"air": {"material": "void"}, "bar": STEEL | {"region": region}})


@pytest.mark.parametrize("d", [2, 3])
def test_an_entry_that_misses_the_solid_is_told_with_the_distance(d):
    pull = {"force": along(d, 0, 1)}
    boundary = clamp(d) | {
        "xmax": pull,
        "ymin": {"normal_displacement": 0},
        "far": {"within": {"box": [[2] + [0] * (d - 1), [3] * d]}} | pull,
        "buried": {"within": ball([0.5] * d, 0.15)} | pull,
        "end": {"within": ball([0.8, 0.5, 0.5][:d], 0.1)} | pull,
    }
    warnings = check(bar(d, boundary))["warnings"]
    distances = {w.split()[0].removeprefix("boundary."): float(w.split()[-2]) for w in warnings}
    assert distances == pytest.approx(
        {"xmax": 0.2, "ymin": 0.3, "far": 1.2, "buried": 0.05}, abs=2e-3
    )


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (clamp(2) | {"xmax": {"traction": [1, 0]}}, "xmax.*0.2 away.*no load"),
        (clamp(2) | {"xmax": {"displacement": [1, 0]}}, "xmax.*no load"),
        (clamp(2) | {"air": {"pressure": "where(x > 0.9, 1, 0)"}}, "air.*zero on all.*no load"),
        ({"ymin": {"displacement": [0, 0]}, "air": {"pressure": 1}}, "ymin.*no support"),
    ],
)
def test_a_case_that_is_left_without_loads_or_supports_is_refused(boundary, message):
    with pytest.raises(InputError, match="(?s)" + message):
        solve(bar(2, boundary))


def test_a_missed_load_is_only_a_warning_beside_a_body_force():
    case = bar(2, clamp(2) | {"xmax": {"traction": [1, 0]}})
    case["phases"]["bar"]["body_force"] = [1, 0]
    summary = solve(case).summary
    assert "boundary.xmax" in summary["warnings"][0]
    assert summary["boundaries"]["xmax"] == {
        "area": 0,
        "center": None,
        "force": [0, 0],
        "moment": [0],
    }


def test_reactions_equal_the_forces_on_patches_of_any_size_on_1_and_3_ranks(mpirun):
    program = Path(__file__).with_name("patches_on_ranks.py")
    variables = {"PYTHONPATH": str(program.parents[2])}
    runs = [mpirun(ranks, program, env=variables) for ranks in (1, 3)]
    assert [run.returncode for run in runs] == [0, 0], runs[0].stderr + runs[1].stderr
    for one, three in zip(*(json.loads(run.stdout.splitlines()[-1]) for run in runs), strict=True):
        given = one["given"]
        for found in (one["found"], three["found"]):
            total = np.sum(list(given.values()), axis=0)
            assert found["foot"]["force"] == pytest.approx(-total, abs=1e-6)
            for name, force in given.items():
                assert found[name]["force"] == pytest.approx(force, abs=1e-6)
                assert found[name]["area"] == pytest.approx(one["found"][name]["area"], rel=1e-6)


def test_narrow_supports_give_the_far_field_of_a_mesh_that_resolves_them():
    """A beam on three supports of a hundredth of a cell, which statics does not determine."""
    boundary = {
        name: {"within": ball([x, 0], 0.0025), "displacement": [0 if name == "a" else None, 0]}
        for name, x in zip("abc", (0.63, 4.1, 7.6), strict=True)
    }
    case = block(2, boundary | {"ymax": {"pressure": 1}})
    case["domain"] = {"box": [[0, 0], [8, 1]], "cells": [16, 2]}
    coarse, fine = solve(case), solve(case | {"adapt": {"tolerance": 0.1}})
    stresses = [solution.evaluate([[2, 0]]).stress[0, 0, 0] for solution in (coarse, fine)]
    assert stresses[0] == pytest.approx(stresses[1], rel=0.03)
