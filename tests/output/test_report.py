"""What the terminal says of a cell, and the picture of its stiffness."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.closed_forms import ball
from lsfem_dolfinx import solve
from lsfem_dolfinx.output import run_report
from lsfem_dolfinx.output.pictures.plots import youngs_modulus
from lsfem_dolfinx.output.report.effective import rounded

CELL = {
    "domain": {"box": [[0, 0], [1, 1]], "cells": 3},
    "phases": {
        "soft": {"material": {"E": 3, "nu": 0}},
        "stiff": {"material": {"E": 70, "nu": 0}, "region": {"box": [[-1, 0.2], [2, 0.7]]}},
    },
}


def rows(solution, summary=None):
    text = run_report(solution.case, solution.summary | (summary or {}), Path("nowhere"))
    return [line.split() for line in text.splitlines()]


@pytest.mark.parametrize(
    ("value", "error", "beside", "text"),
    [
        (12.3456, 0.02, None, "12.35"),
        (-0.003, 0.02, 12.0, "0.00"),
        (9687.3, 31.0, 9857.0, "9.69e3"),
        (-51.2, 31.0, 9857.0, "-0.05e3"),
        (2.1234e11, 4e8, None, "212.3e9"),
        (3.14159e-6, 2e-8, None, "3.14e-6"),
        (8.9, 40.0, None, "9"),
    ],
)
def test_a_number_ends_at_the_first_digit_of_its_error(value, error, beside, text):
    assert rounded(value, error, beside) == text


def test_the_stiffness_has_the_digits_of_its_error_and_each_phase_its_hardest_load():
    solution = solve(CELL | {"homogenize": "periodic"})
    series = 2 / (1 / 3 + 1 / 70)
    for error, row in ((1e-2, ["0.0", "5.8", "0.0"]), (1e-4, ["0.000", f"{series:.3f}", "0.000"])):
        assert ["yy", *row] in rows(solution, {"stiffness_error": error})
    starts = [row[:4] for row in rows(solution)]
    assert ["stiff", "xx", "70", "70"] in starts
    assert ["soft", "yy", "5.75", "5.75"] in starts
    assert any(row[:3] == ["HS", "bounds", "bulk"] for row in starts)


def test_the_means_of_a_loaded_cell_are_shown():
    shown = rows(solve(CELL | {"macro": {"stress": {"xx": 73}}}))
    assert ["strain", "2.0000", "0.0000", "0.0000"] in shown


def test_youngs_modulus_of_copper_along_its_edge_and_its_diagonal():
    c11, c12, c44 = 168.3, 122.1, 75.7
    stiffness = np.diag([c11 - c12] * 3 + [c44] * 3) + np.pad(np.full((3, 3), c12), (0, 3))
    bulk = c11 + 2 * c12
    expected = (c11 - c12) * bulk / (c11 + c12), 3 * c44 * bulk / (bulk + c44)
    directions = np.array([[0, 1, 0], [3**-0.5] * 3])
    assert youngs_modulus(stiffness, directions) == pytest.approx(expected)


def test_a_field_error_that_the_goal_makes_harmless_earns_no_warning():
    fibre = {"material": {"E": 70, "nu": 0.2}, "region": ball(0.45, [0.5, 0.5])}
    case = CELL | {"phases": CELL["phases"] | {"stiff": fibre}, "homogenize": "periodic"}
    case["method"] = {"degree": 1}
    plain, aimed = solve(case), solve(case | {"adapt": {"goal": "stiffness", "tolerance": 0.3}})
    assert min(plain.summary["estimate"], aimed.summary["estimate"]) > 0.05
    assert ["Warning", "the", "estimated", "error"] in [row[:4] for row in rows(plain)]
    assert not any(row[:1] == ["Warning"] for row in rows(aimed))


def test_the_error_on_a_free_hole_is_not_shown_as_a_traction():
    pore = {"material": "void", "region": ball(0.3, [0.5, 0.5])}
    porous = CELL | {"phases": {"soft": CELL["phases"]["soft"], "pore": pore}}
    pulled = porous | {"boundary": {"all": {"pressure": 1}}}
    pressed = porous | {"boundary": {"pore": {"pressure": 1}}}
    for case, expected in (
        (pulled, [True]),
        (pressed, [False]),
        (porous | {"homogenize": "periodic"}, []),
    ):
        assert [
            row[-1] == "free" for row in rows(solve(case)) if row[:2] == ["pore", "/"]
        ] == expected
