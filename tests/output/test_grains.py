"""A polycrystal's table and ParaView arrays, on a bicrystal in uniform tension."""

import csv

import numpy as np
import pytest
import pyvista as pv

from lsfem_dolfinx import load_case, solve

# With ν = 0 and its axes along x and y, a crystal in series with another has σ_xx = 3 and no more.
CRYSTAL = {
    "E1": 10,
    "E2": 2,
    "E3": 2,
    "G12": 1,
    "G13": 1,
    "G23": 1,
    "nu12": 0,
    "nu13": 0,
    "nu23": 0,
}


@pytest.mark.parametrize("d", [2, 3])
def test_grains_keep_their_labels_orientations_stresses_and_tractions(d, tmp_path):
    stripes = np.repeat([7, 40], [6, 10])
    np.save(tmp_path / "labels.npy", np.broadcast_to(stripes, (16,) * d).T)
    (tmp_path / "angles.csv").write_text("label,phi1,Phi,phi2\n40,90,0,0\n7,0,0,0\n")
    grains = {
        "image": {"file": str(tmp_path / "labels.npy")},
        "orientations": str(tmp_path / "angles.csv"),
    }
    case = {
        "domain": {"box": [[0] * d, [1] * d], "cells": 3},
        "phases": {"metal": {"material": CRYSTAL, "grains": grains}},
        "boundary": {"xmin": {"traction": [-3, 0, 0][:d]}, "xmax": {"traction": [3, 0, 0][:d]}},
        "output": {"pictures": False},
    }
    solution = solve(case)
    solution.write(tmp_path / "out")
    with (tmp_path / "out" / "grains.csv").open() as file:
        rows = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    assert [(row["label"], row["phi1"] + row["phi2"]) for row in rows] == [(7, 0), (40, 90)]
    assert [row["volume"] for row in rows] == pytest.approx([6 / 16, 10 / 16], abs=1e-3)
    for row in rows:
        assert (row["stress_xx"], row["stress_yy"]) == pytest.approx((3, 0), abs=1e-3)

    solid, boundary = (pv.read(tmp_path / "out" / f"{k}.pvd")[0] for k in ("solution", "interface"))
    strain = solid.point_data_to_cell_data()["strain"][:, 0]
    assert strain == pytest.approx(np.where(solid["grain"] == 7, 0.3, 1.5), abs=1e-2)
    assert set(boundary["first_grain"] + boundary["second_grain"]) == {47}
    assert boundary["normal_traction"] == pytest.approx(3, abs=1e-2)
    assert solution.summary["interfaces"][0]["between"] == ["metal", "metal"]

    grains["orientations"] = str(tmp_path / "out" / "grains.csv")
    again = load_case(case).phases[0].grains.rotations
    assert again == pytest.approx(solution.case.phases[0].grains.rotations)
