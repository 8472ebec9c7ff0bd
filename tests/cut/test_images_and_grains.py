"""Images, grains and STL assemblies from the case to the answer."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.scans import traction_error
from lsfem_dolfinx import solve
from lsfem_dolfinx.studies import check
from tests.geometry.test_shells import box

SOFT, STIFF = {"E": 1, "nu": 0.3}, {"E": 10, "nu": 0.3}
COPPER = {"C11": 168.3, "C12": 122.1, "C44": 75.7}
# Hooke's law of SOFT along x, between rigid walls.
CONFINED = 0.7 / (1.3 * 0.4)


@pytest.fixture
def saved(tmp_path):
    def save(labels):
        np.save(tmp_path / "labels.npy", labels.astype(np.uint8))
        return str(tmp_path / "labels.npy")

    return save


def cell(d, cells, phases, **domain):
    domain |= {"box": [[0] * d, [1] * d], "cells": cells}
    return {"domain": domain, "phases": phases, "homogenize": "periodic"}


def stiffness(case):
    return np.array(solve(case).summary["effective_stiffness"])


def picked(material, file, **keys):
    return {"material": material, "region": {"image": {"file": file, **keys}}}


def test_three_labels_leave_no_gap_in_any_order(saved):
    i, j = np.indices((40, 40)) + 0.5
    file = saved(1 + (np.hypot(i - 26, j - 26) < 10) - 1 * (np.hypot(i - 11, j - 11) < 3))
    pore = picked("void", file, value=0)
    orders = [
        [{"material": "void"}, picked(SOFT, file, value=1), picked(STIFF, file, value=2)],
        [{"material": STIFF}, pore, picked(SOFT, file, value=1)],
        [
            {"material": "void"},
            picked(SOFT, file, threshold=0.5),
            picked(STIFF, file, threshold=1.5),
        ],
    ]
    found = [stiffness(cell(2, 12, dict(zip("abc", order, strict=True))))[0, 0] for order in orders]
    assert found == pytest.approx([1.6564] * 3, rel=3e-3)  # an FFT solve on the pixels
    assert found[1:] == pytest.approx(found[:2], rel=1e-5)


def test_the_tractions_on_a_ball_of_voxels_have_no_stairs(tmp_path):
    assert traction_error(20, 4, 2, tmp_path) < 0.03


@pytest.mark.parametrize("d", [2, 3])
def test_an_island_in_a_closed_pore_carries_nothing(saved, d):
    radius = np.linalg.norm(np.indices((14,) * d) - 6.3, axis=0)
    file, found = saved(1 * (radius < 6) + (radius < 3)), []
    for core in ("void", STIFF):
        pore, island = picked("void", file, value=1), picked(core, file, value=2)
        phases = {"solid": {"material": SOFT}, "pore": pore, "island": island}
        found.append(stiffness(cell(d, 8 - 2 * d, phases, resolve=False)))
    assert found[1] == pytest.approx(found[0], abs=1e-5)


def test_many_phases_of_one_material_are_that_material(saved):
    gap = np.abs(
        (np.indices((6,) * 3)[..., None] + 0.5) / 6
        - np.random.default_rng(0).random((3, 1, 1, 1, 4))
    )
    file = saved((np.minimum(gap, 1 - gap) ** 2).sum(axis=0).argmin(axis=-1))
    phases = {"g0": {"material": SOFT}} | {f"g{i}": picked(SOFT, file, value=i) for i in (1, 2, 3)}
    assert stiffness(cell(3, 2, phases, resolve=False))[0, 0] == pytest.approx(CONFINED, 1e-7)


def turned_copper(degrees):
    """Its Voigt matrix after a turn about z."""
    c, s, eye = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), np.eye(3)
    axes, (c11, c12, c44) = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]), COPPER.values()
    tensor = c12 * np.einsum("ij,kl", eye, eye)
    tensor += c44 * (np.einsum("ik,jl", eye, eye) + np.einsum("il,jk", eye, eye))
    tensor += (c11 - c12 - 2 * c44) * np.einsum("ai,aj,ak,al", *[axes] * 4)
    i, j = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])
    return tensor[i, j][:, i, j]


def crystals(folder, angles, **grains):
    rows = "".join(f"{label},{angle},0,0\n" for label, angle in enumerate(angles))
    (folder / "turns.csv").write_text("label,phi1,Phi,phi2\n" + rows)
    grains["orientations"] = str(folder / "turns.csv")
    return {"copper": {"material": COPPER, "grains": grains}}


# With 4 cells the boundaries lie on faces; the one at x = 0 is periodic.
@pytest.mark.parametrize(("d", "cells"), [(2, 3), (2, 4), (3, 2)])
def test_two_grains_in_layers_have_the_stiffness_of_a_laminate(saved, tmp_path, d, cells):
    width = 12 if cells == 4 else 10
    file = saved(np.indices((24,) + (4,) * (d - 1))[0] >= width)
    summary = solve(cell(d, cells, crystals(tmp_path, [10, 50], image=file), resolve=False)).summary
    # Each layer's strain is the mean plus a jump in xx, xz and xy, which makes the tractions equal.
    a, b, share, across = turned_copper(10), turned_copper(50), width / 24, np.eye(6)[:, [0, 4, 5]]
    jump = across @ np.linalg.inv(across.T @ ((1 - share) * a + share * b) @ across) @ across.T
    exact = share * a + (1 - share) * b - share * (1 - share) * (a - b) @ jump @ (a - b)
    kept = [0, 1, 5] if d == 2 else range(6)
    assert summary["effective_stiffness"] == pytest.approx(exact[np.ix_(kept, kept)], abs=0.01)


@pytest.mark.parametrize("d", [2, 3])
def test_grains_of_one_orientation_are_separate_bodies_of_one_crystal(tmp_path, d):
    solution = solve(cell(d, 2, crystals(tmp_path, [30] * 5, voronoi={"count": 5}), resolve=False))
    kept = [0, 1, 5] if d == 2 else range(6)
    exact = turned_copper(30)[np.ix_(kept, kept)]
    assert solution.summary["effective_stiffness"] == pytest.approx(exact, abs=1e-4)
    mesh = solution.states["xx"].mesh
    assert len(set(zip(mesh.body, mesh.grain, strict=True))) == len(mesh.body_phase) == 5


def test_overlapping_solids_of_one_stl_count_once(tmp_path):
    from trimesh import Trimesh

    faces = np.concatenate([box([x, 0, 0], [x + 1, 1, 1]) for x in (0, 0.5)])
    Trimesh(faces.reshape(-1, 3), np.arange(72).reshape(-1, 3)).export(tmp_path / "cubes.stl")
    insert = {"material": STIFF, "region": {"stl": str(tmp_path / "cubes.stl")}}
    case = cell(3, 2, {"matrix": {"material": SOFT}, "insert": insert})
    case["domain"]["box"] = [[-0.2, -0.2, -0.2], [1.7, 1.2, 1.2]]
    assert check(case)["phases"]["insert"]["volume"] == pytest.approx(1.5)


def test_specks_of_a_few_pixels_do_not_multiply_the_mesh(saved):
    specks = np.zeros(100 * 100, bool)
    specks[np.random.default_rng(0).choice(specks.size, 250, replace=False)] = True
    file = saved(np.kron(specks.reshape(100, 100), np.ones((2, 2))))
    summary = solve(
        cell(2, 8, {"a": {"material": SOFT}, "b": picked(STIFF, file, value=1)})
    ).summary
    assert summary["cells"] < 4 * 128
    assert summary["effective_stiffness"][0][0] == pytest.approx(1.392, 0.015)  # an FFT solve
    assert any("depends on `smoothing`" in w and "not cover" in w for w in summary["warnings"])


def test_refinement_is_reported_and_can_be_turned_off():
    dot = {"material": STIFF, "region": {"circle": {"center": [0.4, 0.45], "radius": 0.01}}}
    phases = {"matrix": {"material": SOFT}, "dot": dot}
    refined, kept = (check(cell(2, 4, phases, resolve=resolve)) for resolve in (True, False))
    assert refined["cells"] > 32 and not refined["warnings"]
    assert (refined["refinement"]["from_cells"], refined["refinement"]["bodies"]) == (32, 1)
    assert kept["cells"] == 32 and "refinement" not in kept
    assert (
        "1 of its bodies are smaller than a cell and domain.resolve is false" in kept["warnings"][0]
    )


def test_faces_that_the_quadrature_gives_up_on_reach_the_user(monkeypatch):
    bite = {"material": STIFF, "region": {"circle": {"center": [0.4, 0], "radius": 0.2}}}
    case = cell(2, 1, {"matrix": {"material": SOFT}, "bite": bite}, resolve=False)
    assert not any("faces of the mesh" in warning for warning in check(case)["warnings"])
    monkeypatch.setattr("lsfem_dolfinx.quadrature.faces.BUDGET", {1: 1})
    assert any("faces of the mesh" in warning for warning in check(case)["warnings"])


def test_three_ranks_give_the_same_cut_and_stiffness(tmp_path, mpirun):
    cases, solver = [], {"type": "direct", "petsc": {"lsfem_inner_pc_type": "redundant"}}
    for d in (3, 2):
        file = str(tmp_path / f"{d}.npy")
        np.save(file, 1 * (np.linalg.norm(np.indices((12,) * d) - 4, axis=0) < 5))
        copper = {"material": COPPER, "grains": {"voronoi": {"count": 12}}}
        phases = {"copper": copper, "ball": picked(STIFF, file, value=1)}
        cases.append(cell(d, 3, phases, resolve=d == 2) | {"solver": solver})
    (tmp_path / "cases.json").write_text(json.dumps(cases))
    done = mpirun(3, Path(__file__).with_name("on_ranks.py"), tmp_path / "cases.json")
    assert done.returncode == 0, done.stderr
    (facts, summary), serial = json.loads(done.stdout), check(cases[0])
    for key in ("dofs", "cut_cells", "warnings"):
        assert facts[key] == serial[key]
    assert facts["phases"]["ball"] == pytest.approx(serial["phases"]["ball"], 1e-12)
    assert np.abs(summary["effective_stiffness"] - stiffness(cases[1])).max() < 1e-5


def test_the_check_of_a_large_scan_estimates_and_says_so(saved, monkeypatch):
    inside = np.linalg.norm(np.indices((16,) * 3) - 7, axis=0) < 6
    case = cell(3, 4, {"a": {"material": SOFT}, "b": picked(STIFF, saved(inside), value=1)})
    cut = check(case)
    monkeypatch.setattr("lsfem_dolfinx.studies.large_scans.MOST_BORDER", 100)
    facts = check(case)
    assert facts["phases"]["b"]["volume"] == pytest.approx(inside.mean(), abs=2e-3)
    assert cut["cut_cells"] <= facts["cut_cells"] <= facts["cells"] == cut["cells"]
    assert "did not cut the mesh" in facts["warnings"][-1]
