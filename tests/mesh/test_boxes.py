import sys

from mpi4py import MPI

import numpy as np
import pytest
from mesh_checks import box, check_box, fingerprint

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh import build_background, estimate_cells, rebalance
from lsfem_dolfinx.mesh.neighbours import number_rows, pair_rows

COMM = MPI.COMM_SELF


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "how", [{"cells": 1}, {"cells": 2}, {"cells": 5}, {"size": 0.3}, {"size": 9}]
)
def test_cells_fill_the_box_and_know_their_neighbours(dimension, periodic, how):
    domain = box(dimension, low=[0.1, -0.7, 0.3][:dimension], high=1.4, **how)
    check_box(build_background(domain, dimension, COMM, periodic), domain)


@pytest.mark.parametrize("dimension", [2, 3])
def test_cell_size_is_the_spacing_and_a_level_halves_it(dimension):
    for level, spacing in enumerate([0.5, 0.25]):
        background = build_background(box(dimension, cells=4), dimension, COMM, level=level)
        assert np.allclose(background.cell_size, spacing)
        assert len(background.vertices) == estimate_cells(box(dimension, cells=4), dimension, level)


def test_counts_apply_axis_by_axis():
    background = build_background(box(3, cells=(2, 3, 4)), 3, COMM)
    assert [len(np.unique(background.vertices[..., axis])) for axis in range(3)] == [3, 4, 5]


@pytest.mark.parametrize(("dimension", "level"), [(2, 0), (2, 2), (3, 0), (3, 1)])
def test_gmsh_meets_the_size_and_the_estimate(dimension, level):
    domain = box(dimension, size=0.4)
    background = build_background(domain, dimension, COMM, level=level)
    assert np.median(background.cell_size) == pytest.approx(0.4 / 2**level, rel=0.2)
    assert len(background.vertices) == pytest.approx(
        estimate_cells(domain, dimension, level), rel=0.2
    )


def test_a_size_of_a_fifth_gives_about_the_papers_240_triangles():
    assert 230 <= len(build_background(box(2, size=0.2), 2, COMM).vertices) <= 260


def test_a_hopeless_size_is_counted_without_overflow():
    assert estimate_cells(box(3, size=1e-300), 3) > 1e18
    assert estimate_cells(box(3, cells=10**8), 3) == 6 * 10**24


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("scale", "origin"), [(1e-6, 0.0), (0.7, 700.1), (3e-6, -3e-3)])
def test_units_and_position_do_not_change_the_mesh(dimension, periodic, scale, origin):
    sides = np.array([1.0, 0.7, 1 / 3])[:dimension]
    unit = build_background(box(dimension, size=0.1, low=0, high=sides), dimension, COMM, periodic)
    domain = box(dimension, size=0.1 * scale, low=origin, high=origin + scale * sides)
    moved = build_background(domain, dimension, COMM, periodic)
    assert np.array_equal(moved.neighbour, unit.neighbour)
    assert np.allclose((moved.vertices - origin) / scale, unit.vertices, rtol=0, atol=1e-11)


def test_gmsh_is_quiet_and_leaves_the_callers_session_alone(capfd):
    import gmsh

    alone = fingerprint(build_background(box(2, size=0.3), 2, COMM))
    assert capfd.readouterr() == ("", "")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 3)
        assert fingerprint(build_background(box(2, size=0.3), 2, COMM)) == alone
        assert gmsh.model.getCurrent() == "mine"
    finally:
        gmsh.finalize()


def test_a_missing_system_library_is_explained_and_cells_need_none(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gmsh", raising=False)
    build_background(box(2, cells=2), 2, COMM)
    with pytest.raises(InputError, match=r"domain\.size.*libGLU.*libglu1-mesa"):
        build_background(box(2, size=0.5), 2, COMM)


def test_an_unknown_side_lists_the_known_ones():
    with pytest.raises(InputError, match=r"boundary\.zmin.*xmin, xmax, ymin, ymax$"):
        build_background(box(2, cells=2), 2, COMM).boundary_faces("zmin")


def test_one_rank_has_nothing_to_rebalance():
    background = build_background(box(2, cells=2), 2, COMM)
    assert rebalance(background, np.arange(8.0)) is background


@pytest.mark.parametrize("scale", [1, 2**40])
def test_rows_are_matched_however_large_the_numbers(scale):
    keys = np.array([[1, 2, 3], [3, 2, 1], [0, 0, 9], [1, 2, 3], [0, 0, 9]]) * scale
    assert pair_rows(keys).tolist() == [3, -1, 4, 0, 2]
    assert number_rows(keys)[[0, 2]].tolist() == number_rows(keys)[[3, 4]].tolist()
    assert set(number_rows(keys).tolist()) == {0, 1, 2}
