"""The mesh of a box that gives no cells."""

import numpy as np
import pytest

from benchmarks import cells
from lsfem_dolfinx import load_case, solve
from lsfem_dolfinx.studies import spacing
from lsfem_dolfinx.studies.study import begin

SOLID = {"material": {"E": 1, "nu": 0.3}}


def chosen(case):
    return np.array(begin(case).chosen["cells"])


@pytest.mark.parametrize(
    ("name", "chord"),
    [("fibres-30", 1 / (120 * 0.076392)), ("spheres-20", 1 / (40 * np.pi * 0.143971**2))],
)
def test_the_mean_chord_follows_from_the_interface_area(name, chord):
    """Cauchy: lines cross 2/π times the length in a plane, and half the area in space."""
    assert spacing.survey(load_case(cells.cell(name))).chord == pytest.approx(chord, rel=0.15)


@pytest.mark.parametrize("sides", [[7, 1], [1e-6, 3e-6], [40, 10, 2], [1, 1, 0.05]])
def test_cells_are_about_as_long_as_wide(sides):
    sizes = sides / chosen({"domain": {"box": [[0] * len(sides), sides]}, "phases": {"a": SOLID}})
    assert sizes.max() < 1.5 * sizes.min()


def test_a_noisy_image_gets_no_cell_for_each_pixel(tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).integers(0, 2, (120, 120)))
    spots = SOLID | {"region": {"image": {"file": str(tmp_path / "noise.npy"), "value": 1}}}
    case = {"domain": {"box": [[0, 0], [1, 1]]}, "phases": {"a": SOLID, "b": spots}}
    assert 24 < chosen(case).max() <= 60


def test_a_fine_geometry_stays_within_max_dofs():
    case = cells.cell("fibres-30") | {"adapt": {"tolerance": 0.5, "max_dofs": 30_000}}
    assert 15_000 < solve(case).summary["dofs"] <= 30_000
