"""The keys for generalized planes, periodic cells, goals and partial boundaries."""

import numpy as np
import pytest

from lsfem_dolfinx.case import dump_case

CELL = """\
domain: {box: [[0, 0], [1, 1]]}
phases:
  solid: {material: {E: 2, nu: 0.25}}
"""
GENERALIZED = "domain.plane=generalized"


def test_a_generalized_plane_has_flat_points_and_full_tensors(load):
    case = load(
        CELL,
        GENERALIZED,
        "boundary.xmin.displacement=[0, null, y]",
        "phases.solid.eigenstrain=[[0, 0, x], [0, 0, 0], [x, 0, 1]]",
        "output.probes=[[0.5, 0.5]]",
    )
    assert (case.dimension, case.components) == (2, 3)
    assert case.boundary["xmin"].held == (True, False, True)
    assert case.phases[0].eigenstrain(np.array([[0.3, 0.1]]))[0, 2] == pytest.approx([0.3, 0, 1])
    assert case.phases[0].material.compliance[2, 2, 0, 0] == pytest.approx(-0.25 / 2)


def test_macro_gives_symmetric_means_on_a_periodic_box(load):
    case = load(CELL, GENERALIZED, "macro={stress: {xx: 10}, strain: {zz: 0, xy: 0.5}}")
    assert case.domain.periodic
    assert case.macro.values.tolist() == [[10, 0.5, 0], [0.5, 0, 0], [0, 0, 0]]
    assert case.macro.is_strain.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
    assert not load(CELL, "macro={}").macro.is_strain.any()


def test_an_entry_with_a_region_takes_any_name(load):
    pad = load(CELL, "boundary.pad={within: {box: [[0, 0], [0.1, 2]]}, force: [0, -3]}").boundary
    assert pad["pad"].force.tolist() == [0, -3]
    assert pad["pad"].within.value(np.array([[0.05, 1.0]])) < 0


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        (["adapt={}"], set()),
        (["adapt.goal=peaks"], {"method.degree", "solver.rtol"}),
        (["adapt.goal=peaks", "method.degree=2"], {"solver.rtol"}),
        (["adapt.goal=peaks", "solver.rtol=1e-8"], {"method.degree"}),
    ],
)
def test_the_stored_case_leaves_the_same_choices_open(load, tmp_path, overrides, keys):
    case = load(CELL, *overrides)
    again = load(dump_case(case, tmp_path))
    assert case.open_keys == again.open_keys == keys
    assert (again.domain.cells, again.domain.size) == (None, None)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([GENERALIZED, "boundary.xmin.traction=[0, 0]"], "needs 3, as the plane is generalized"),
        (["macro={stress: {xx: 1}, strain: {xx: 0}}"], "strain.xx: is also under stress"),
        (["macro.stress.zz=1"], "cannot be set in plane strain"),
        (["macro.stress.yx=1"], "did you mean 'xy'"),
        (["macro={}", "homogenize=periodic"], "macro: cannot be combined with homogenize"),
        (["macro={}", "boundary.xmin.pressure=1"], "cannot be combined with macro"),
        (["macro={}", "phases.solid.body_force=[0, 1]"], "cannot be combined with macro"),
        (["adapt.goal=stiffness"], "only computed with homogenize"),
        (["boundary.xmin={force: [1, 0], traction: [1, 0]}"], "both traction and force"),
        (["boundary.pad.force=[1, 0]"], "say where it lies with `within`"),
    ],
)
def test_keys_that_contradict_are_refused(refusal, overrides, message):
    assert message in refusal(CELL, *overrides)
