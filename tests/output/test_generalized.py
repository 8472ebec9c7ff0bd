"""A section with three components, in the files and the queries, under a known uniform stress."""

import dolfinx.fem
import numpy as np
import pytest
import pyvista as pv
import ufl

from benchmarks.closed_forms import ball
from lsfem_dolfinx import solve

STRESS = np.array([[1.0, 0.4, -0.7], [0.4, -2.0, 0.3], [-0.7, 0.3, 5.0]])
STRAIN = (1.25 * STRESS - 0.25 * np.trace(STRESS) * np.eye(3)) / 2 + 0.1 * np.eye(3)
VON_MISES = np.sqrt(1.5 * ((STRESS - np.trace(STRESS) / 3 * np.eye(3)) ** 2).sum())


def test_all_three_components_reach_the_summary_the_queries_and_the_files(tmp_path):
    material = {"E": 2, "nu": 0.25, "alpha": 0.01}
    given = {"xyz"[i] + "xyz"[j]: STRESS[i, j] for i, j in zip(*np.triu_indices(3), strict=True)}
    solution = solve(
        {
            "domain": {"box": [[0, 0], [1, 1]], "cells": 4, "plane": "generalized"},
            "phases": {
                "a": {"material": material},
                "b": {"material": material, "region": ball(0.3, [0.5, 0.5])},
            },
            "macro": {"stress": given},
            "temperature_change": 10,
            "output": {"pictures": False, "probes": [[0.5, 0.6]]},
        }
    )
    phase = solution.summary["phases"]["b"]
    assert phase["mean_stress"] == pytest.approx(STRESS, abs=1e-5)
    assert phase["mean_strain"] == pytest.approx(STRAIN, abs=1e-5)
    assert [phase["max_von_mises"], *phase["von_mises_percentiles"].values()] == pytest.approx(
        [VON_MISES] * 4, rel=1e-5
    )
    assert solution.summary["probes"][0]["stress"] == pytest.approx(STRESS, abs=1e-5)

    values = solution.evaluate([[0.2, 0.5], [0.7, 0.5]])
    assert values.strain[0] == pytest.approx(STRAIN, abs=1e-5)
    along_x = 2 * (values.displacement[1] - values.displacement[0])
    assert along_x == pytest.approx(STRAIN[0] * [1, 1, 2], abs=1e-5)  # nothing varies along z
    (part,) = solution.fields["b"]
    force = dolfinx.fem.assemble_scalar(dolfinx.fem.form(part.weight * part.stress[2, 2] * ufl.dx))
    assert force == pytest.approx(STRESS[2, 2] * np.pi * 0.09, rel=1e-5)

    solution.write(tmp_path)
    solid, interface = (pv.read(tmp_path / f"{k}.pvd")[0] for k in ("solution", "interface"))
    assert np.abs(solid["stress"] - STRESS.ravel()).max() < 1e-4
    assert np.abs(solid["strain"] - STRAIN.ravel()).max() < 1e-4
    normals = (interface.points - [0.5, 0.5, 0]) / 0.3
    assert np.abs(interface["traction"] - normals @ STRESS).max() < 1e-3
    shear = np.linalg.norm(np.cross(normals @ STRESS, normals), axis=1)
    assert interface["shear_traction"] == pytest.approx(shear, abs=1e-3)
    assert solution.summary["interfaces"][0]["max_shear_traction"] == pytest.approx(
        shear.max(), rel=1e-2
    )
