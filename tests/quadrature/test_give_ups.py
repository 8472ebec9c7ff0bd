"""Where subdivision stops short, the user hears of it; and NumPy has nothing to say."""

import numpy as np
import pytest

import lsfem_dolfinx as lsfem
from lsfem_dolfinx import geometry as g
from lsfem_dolfinx.quadrature import cut_simplices
from lsfem_dolfinx.quadrature.base.surfaces import SurfaceFunctions, Surfaces
from lsfem_dolfinx.quadrature.heights import contacts, partition
from lsfem_dolfinx.quadrature.subdivision.splitting import Problem, subdivide

FLAT = np.array([[[0.0, 0], [1, 0], [0.5, 0.1]]])


@pytest.mark.parametrize(
    ("resolve", "more"),
    [(False, {}), (True, {}), (False, {"adapt": {"tolerance": 1e-9, "max_dofs": 2000}})],
    ids=["as asked", "resolved", "adapted"],
)
def test_ripples_beyond_the_budget_reach_the_summarys_warnings(monkeypatch, resolve, more):
    monkeypatch.setitem(partition.BUDGET, 2, 40)
    ripples = "y - 0.55 - 0.02*sin(3000*x)*exp(-((x - 0.4)/0.02)^2)"
    case = {
        "domain": {"box": [[0, 0], [1, 1]], "cells": 3, "resolve": resolve},
        "phases": {
            "above": {"material": {"E": 1, "nu": 0.3}},
            "below": {"material": {"E": 3, "nu": 0.3}, "region": {"levelset": ripples}},
        },
        "boundary": {"ymin": {"displacement": [0, 0]}, "ymax": {"traction": [0, 1]}},
    }
    summary = lsfem.solve(case | more).summary
    assert (summary["cells"] > 18) == (resolve or bool(more))
    warnings = summary["warnings"]
    [warning] = [text for text in warnings if text.startswith("the geometry is not resolved in")]
    x, y = map(float, warning.split("(")[1].split(")")[0].split(","))
    assert np.hypot(x - 0.4, y - 0.55) < 0.25


def test_pieces_that_the_budget_leaves_joined_are_unresolved(monkeypatch):
    ball = [g.Ball([0.5, 4], 4.001)]  # parts the two lower corners
    assert not cut_simplices(FLAT, ball, 3).unresolved.any()
    monkeypatch.setattr(partition, "BUDGET", {2: 1})
    cut = cut_simplices(FLAT, ball, 3)
    assert cut.piece_phase.tolist() == [0, 1] and cut.unresolved.all()


def test_a_contact_that_the_budget_leaves_in_doubt_is_unresolved(monkeypatch):
    corner, shapes = (
        np.eye(4, 3, -1)[None],
        [g.Ball([0.2] * 3, 0.15), g.HalfSpace([0.21] * 3, [1, 2, 3])],
    )
    assert not cut_simplices(corner, shapes, 2).unresolved.any()
    monkeypatch.setattr(contacts, "BUDGET", {2: 1})
    assert cut_simplices(corner, shapes, 2).unresolved.all()


@pytest.mark.filterwarnings("error")
def test_a_simplex_with_a_collapsed_edge_is_judged_without_numpy_warnings():
    collapsed = np.array([[[0.0, 0, 0], [0, 0, 0], [0.1, 0, 0], [0, 0.1, 0]]])
    first = np.zeros(1, dtype=np.int64)
    functions = SurfaceFunctions(Surfaces([g.Ball([-1, 0, 0], 1.05)], 3), first, np.full(1, 1e-12))
    leaves, _ = subdivide(Problem(collapsed, first[None], functions, first + 10, solid=True))
    assert not leaves.rough.any()
