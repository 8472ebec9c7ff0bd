"""The cost of a cut cell by shape, beside a sphere's. Exits 1 if a target is missed.

The time is all that the solver spends on cutting a mesh at degree 1: the rules in cells and on the
boundary, and the links across faces. It is the least CPU time of a few runs.
"""

from __future__ import annotations

import argparse
import sys
import time
from math import pi
from typing import Any

from mpi4py import MPI

import numpy as np

from benchmarks import cells
from benchmarks.paper.report import Check, number, table
from lsfem_dolfinx import load_case
from lsfem_dolfinx.cut.mesh import cut_mesh
from lsfem_dolfinx.mesh import build_background

MESHES = 6, 12
ORDER, DEGREE = 5, 4
MOST_SPHERES, MOST_ERROR = 3.0, 1e-7
CENTER, AXIS = np.array([0.513, 0.481, 0.467]), np.array([2, 1, 2]) / 3


def _at(step: float) -> list[float]:
    return (CENTER + step * AXIS).tolist()


def _balls(radius: float, *centers: list[float]) -> dict[str, Any]:
    return {"union": [{"sphere": {"center": center, "radius": radius}} for center in centers]}


_SQUARES = [f"({x} - {c})^2" for x, c in zip("xyz", CENTER, strict=True)]
_TRIANGLE = [(CENTER + 0.3 * (np.eye(3)[i] - 1 / 3)).tolist() for i in range(3)]
# Each region, and its volume where a closed form has it.
SHAPES: dict[str, tuple[dict[str, Any], float | None]] = {
    "sphere": (_balls(0.3, _at(0)), 0.036 * pi),
    "ellipsoid": (
        {"ellipsoid": {"center": _at(0), "radii": [0.42, 0.3, 0.2], "rotation": [20, 30, 40]}},
        0.0336 * pi,
    ),
    "flake, 8 : 7 : 1": (
        {"ellipsoid": {"center": _at(0), "radii": [0.4, 0.35, 0.05], "rotation": [20, 30, 40]}},
        0.028 / 3 * pi,
    ),
    "cylinder": (
        {"cylinder": {"point": _at(0), "axis": [1, 0.2, 0.1], "radius": 0.27}},
        0.27**2 * 1.05**0.5 * pi,
    ),
    "capsule": (
        {"capsule": {"from": _at(-0.27), "to": _at(0.27), "radius": 0.19}},
        0.19**2 * (4 / 3 * 0.19 + 0.54) * pi,
    ),
    "two balls that overlap": (_balls(0.27, _at(-0.16), _at(0.16)), 2 / 3 * 0.43**2 * 0.38 * pi),
    "three balls, 0.02 radii apart": (_balls(0.21, *_TRIANGLE), 4 * 0.21**3 * pi),
    "sphere as a `levelset`": ({"levelset": f"{' + '.join(_SQUARES)} - 0.09"}, 0.036 * pi),
    "torus as a `levelset`": (
        {"levelset": f"(sqrt({' + '.join(_SQUARES[:2])}) - 0.31)^2 + {_SQUARES[2]} - 0.14^2"},
        2 * pi**2 * 0.31 * 0.14**2,
    ),
    "gyroid": ({"lattice": {"kind": "gyroid", "fraction": 0.3}}, None),
}


def measure(name: str, count: int, repeats: int) -> tuple[int, float, float | None]:
    """The cut cells, the milliseconds for each, and the relative error of the volume."""
    region, volume = SHAPES[name]
    given = cells.glass_in_epoxy(region, 3) | {"homogenize": "displacement"}
    given["domain"]["cells"] = count
    case = load_case(given)
    background, seconds = build_background(case.domain, 3, MPI.COMM_SELF), []
    for _ in range(repeats):
        start = time.process_time()
        mesh = cut_mesh(background, case.regions, ORDER, degree=DEGREE)
        seconds.append(time.process_time() - start)
    cut = len(np.unique(mesh.cut.piece_cell[~mesh.cut.piece_full]))
    error = volume and abs(mesh.volume[mesh.phase == 1].sum() / volume - 1)
    return cut, 1e3 * min(seconds) / cut, error


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.cuts", description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each cut")
    repeats = parser.parse_args().repeats
    measure("gyroid", MESHES[0], 1)  # loads the compiled loops
    found = {name: [measure(name, count, repeats) for count in MESHES] for name in SHAPES}
    rows, checks = [], []
    for name, runs in found.items():
        shares = [own[1] / sphere[1] for own, sphere in zip(runs, found["sphere"], strict=True)]
        errors = [error for _, _, error in runs if error is not None]
        costs = (
            f"{cut:,} | {ms:.2f} | {x:.1f}" for (cut, ms, _), x in zip(runs, shares, strict=True)
        )
        rows.append((name, *costs, number(max(errors, default=None), ".0e")))
        checks.append(Check(f"{name}: at most {MOST_SPHERES:g} spheres", shares, high=MOST_SPHERES))
        if errors:
            claim = f"{name}: volume to {number(MOST_ERROR, '.0e')}"
            checks.append(Check(claim, errors, high=MOST_ERROR, style=".0e"))
    heads = [head for n in MESHES for head in (f"cut cells of {n}³", "ms each", "in spheres")]
    print(table(("shape", *heads, "error of volume"), rows))
    for check in checks:
        print(f"{check.verdict:<11}{check.claim}: {check.measured}")
    return int(any(check.verdict != "pass" for check in checks))


if __name__ == "__main__":
    sys.exit(main())
