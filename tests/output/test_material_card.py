"""`material.inp`, as CalculiX reads it."""

import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest

from lsfem_dolfinx import solve
from lsfem_dolfinx.output.material_card import material_card

PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
STRAIN = 1e-3 * np.array([[1.0, 0.4, -0.7], [0.4, -2.0, 0.3], [-0.7, 0.3, 0.5]])
CORNERS = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


def layers(**keys):
    """Two fully anisotropic layers, which any mesh solves exactly."""
    random, materials = np.random.default_rng(5), []
    for _ in range(2):
        root, alpha = random.normal(size=(6, 6)), 1e-5 * random.normal(size=(3, 3))
        stiffness = 1e3 * (root @ root.T + 2 * np.eye(6))
        materials.append({"stiffness": stiffness.tolist(), "alpha": (alpha + alpha.T).tolist()})
    return {
        "domain": {"box": [[0, 0], [1, 1]], "cells": 3, "plane": "generalized"},
        "phases": {
            "a": {"material": materials[0]},
            "b": {"material": materials[1], "region": {"box": [[-1, 0.2], [2, 0.6]]}},
        },
        "output": {"fields": False, "pictures": False},
        **keys,
    }


def one_element(folder, name, heat):
    """The stress of a cube under STRAIN."""
    held = [
        f"{node}, {i + 1}, {i + 1}, {STRAIN[i] @ corner:.10e}"
        for (node, corner), i in product(enumerate(CORNERS, 1), range(3))
    ]
    deck = [
        *("*NODE, NSET=ALL", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(CORNERS, 1))),
        *("*ELEMENT, TYPE=C3D8, ELSET=CUBE", "1, 1, 2, 3, 4, 5, 6, 7, 8"),
        *("*INCLUDE, INPUT=material.inp", f"*SOLID SECTION, ELSET=CUBE, MATERIAL={name}"),
        *("*INITIAL CONDITIONS, TYPE=TEMPERATURE", "ALL, 0", "*STEP", "*STATIC"),
        *("*BOUNDARY", *held, "*TEMPERATURE", f"ALL, {heat}"),
        *("*EL PRINT, ELSET=CUBE", "S", "*END STEP", ""),
    ]
    (folder / "cube.inp").write_text("\n".join(deck))
    done = subprocess.run(["ccx", "cube"], cwd=folder, capture_output=True, text=True, timeout=60)
    assert "*ERROR" not in done.stdout, done.stdout
    xx, yy, zz, xy, xz, yz = map(float, (folder / "cube.dat").read_text().split()[-6:])
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


@pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX")
def test_one_element_of_the_card_has_the_cells_stress(tmp_path):
    solve(layers(homogenize="periodic")).write(tmp_path)
    strain = {"xyz"[i] + "xyz"[j]: STRAIN[i, j] for i, j in PAIRS}
    for heat in (0, 50):
        summary = solve(layers(macro={"strain": strain}, temperature_change=heat)).summary
        mean = sum(p["volume"] * np.array(p["mean_stress"]) for p in summary["phases"].values())
        assert one_element(tmp_path, "case", heat) == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["ply\n*INCLUDE, INPUT=x", "a, TYPE=ISO", "*STEP", "3 µm\r*END", "", "x" * 300]
)
def test_a_name_cannot_add_a_keyword_or_a_parameter(name):
    lines = material_card(name, {"effective_stiffness": np.eye(6)}).splitlines()
    material, elastic = (line for line in lines if re.match(r"\s*\*[^*]", line))
    assert re.fullmatch(r"\*MATERIAL, NAME=[A-Za-z][\w-]{0,79}", material, re.ASCII)
    assert elastic == "*ELASTIC, TYPE=ANISOTROPIC"
