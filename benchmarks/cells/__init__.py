"""Periodic cells of glass in epoxy, and their stiffness matrices.

| cell         | fraction | least gap  |
| ------------ | -------- | ---------- |
| `fibres-30`  | 55%      | 0.1 radii  |
| `sphere-1`   | 30%      | 0.41 radii |
| `spheres-20` | 25%      | 0.1 radii  |

The particles wrap around the unit box, and 2D is plane strain. `reference.json` has each Voigt
matrix, from `peers/ngsolve_fitted.py` at a high degree, and the error up to which it can be
trusted. In `fibres-30` under a unit xx strain, the same solver puts the largest normal traction
at (0.856, 0.707). `three-spheres` has no reference.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

FOLDER = Path(__file__).parent
EPOXY, GLASS = {"E": 3.5, "nu": 0.35}, {"E": 72.0, "nu": 0.22}
PEAK_TRACTION = 44.70


def table(name: str) -> Path:
    """The file of a cell's particles: x, y, (z,) radius."""
    return FOLDER / f"{name}.csv"


def reference(name: str) -> np.ndarray:
    """A cell's Voigt matrix."""
    return np.array(json.loads((FOLDER / "reference.json").read_text())[name]["stiffness"])


def error(name: str, matrix: ArrayLike) -> float:
    """The largest error of an entry, over the largest entry."""
    exact = reference(name)
    return float(np.abs(np.asarray(matrix) - exact).max() / np.abs(exact).max())


def cell(name: str) -> dict[str, Any]:
    """The case that homogenizes a cell, without a mesh."""
    return glass_in_epoxy({"particles": str(table(name))}, 2 if name.startswith("fibres") else 3)


def glass_in_epoxy(region: dict[str, Any], dimension: int) -> dict[str, Any]:
    """The same for any region."""
    return {
        "domain": {"box": [[0] * dimension, [1] * dimension]},
        "phases": {"epoxy": {"material": EPOXY}, "glass": {"material": GLASS, "region": region}},
        "homogenize": "periodic",
    }
