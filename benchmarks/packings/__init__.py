"""Twenty small periodic packings with known stiffness, to which no constant was fitted.

`make_references.py` says how they were made. The matrix has E = 1, and 2D is plane strain.
"""

from __future__ import annotations

import json
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

FILE = Path(__file__).with_name("references.json")
PARTICLE_NU = 0.25


def references() -> dict[str, dict[str, Any]]:
    """By name: `particles`, `gap`, `contrast`, `nu`, `stiffness` and `good_to`."""
    return dict(json.loads(FILE.read_text()))


def case(packing: dict[str, Any], **more: Any) -> dict[str, Any]:
    """The case that homogenizes a packing, without a mesh."""
    from lsfem_dolfinx.geometry import Particles  # the peer's environment has no lsfem_dolfinx

    table, contrast = np.array(packing["particles"]), packing["contrast"]
    d, radius = table.shape[1] - 1, table[0, -1]
    centers = (table[:, None, :d] + list(product((-1, 0, 1), repeat=d))).reshape(-1, d)
    centers = centers[np.linalg.norm(centers - centers.clip(0, 1), axis=1) < radius]
    particles = {
        "material": {"E": contrast, "nu": PARTICLE_NU} if contrast else "void",
        "region": Particles(centers, np.full(len(centers), radius)),
    }
    return {
        "domain": {"box": [[0] * d, [1] * d]},
        "phases": {"matrix": {"material": {"E": 1, "nu": packing["nu"]}}, "particles": particles},
        "homogenize": "periodic",
        **more,
    }


def error(packing: dict[str, Any], matrix: ArrayLike) -> float:
    """The largest error of an entry, over the largest entry."""
    exact = np.array(packing["stiffness"])
    return float(np.abs(np.asarray(matrix) - exact).max() / np.abs(exact).max())
