"""The estimate, adaptivity and regular arrays, against known answers. The tests share its problems.

python -m benchmarks.accuracy [estimate] [corner] [cube] [arrays]
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import closed_forms as known
from benchmarks.problems import goodier
from lsfem_dolfinx import load_case, solve

CASES = Path(__file__).parent.parent / "cases"
Summary = dict[str, Any]


def shipped(name: str, *overrides: str) -> Summary:
    """The summary of a shipped case under the default functional."""
    case = load_case(CASES / f"{name}.yaml", ["method.functional=virtual_work", *overrides])
    return solve(case).summary


def meshed(case: dict[str, Any], cells: int, degree: int) -> Summary:
    """The summary of a case on a structured mesh of its box."""
    domain = {"box": case["domain"]["box"], "cells": cells}
    return solve(case | {"domain": domain, "method": {"degree": degree}}).summary


def rippled(dimension: int, waves: float) -> dict[str, Any]:
    """A stretch with a ripple on it, whose body force is large and whose stress is small."""
    k = 2 * np.pi * waves
    u = [f"x + 0.05*sin({k}*x)*sin({k}*y + 1)/{k}", "-y/3", 0][:dimension]
    inside = {"region": known.ball(0.57, [0] * dimension), "material": {"E": 3, "nu": 0.2}}
    return {
        "domain": {"box": [[0] * dimension, [1] * dimension]},
        "phases": {"a": {"material": {"E": 1, "nu": 0.3}, "exact": u}, "b": inside | {"exact": u}},
    }


def fluid_pores(dimension: int, centers: list[list[float]], radius: float) -> dict[str, Any]:
    """Pores of water in a wavy matrix, which has a body force and is held on a hole's rim."""
    u = ["sin(3*x + 2*y)/5 + x", "cos(4*x - y)/7 + y/2", "x*z/3"][:dimension]
    pores = {"union": [known.ball(radius, center) for center in centers]}
    water = {
        "material": {"mu": 1e-8, "nu": 0.5},
        "exact_pressure": "-2 - x",
        "exact": [0] * dimension,
    }
    return {
        "domain": {"box": [[0] * dimension, [1] * dimension]},
        "phases": {
            "matrix": {"material": {"E": 1, "nu": 0.25}, "exact": u},
            "water": {"region": pores, **water},
            "pin": {"region": known.ball(0.17, [1] * dimension), "material": "void"},
        },
        "boundary": {"pin": {"displacement": "exact"}, "all": {"traction": "exact"}},
    }


SIX_PORES = [[0.21, 0.2], [0.52, 0.17], [0.8, 0.27], [0.25, 0.55], [0.6, 0.53], [0.4, 0.83]]
THREE_PORES = [[0.27, 0.3], [0.71, 0.24], [0.42, 0.72]]
SHELLS = [(0.41, 70.0, 0.2, 1e-5), (0.63, 2.0, 0.4, 9e-5), (0.94, 10.0, 0.3, 3e-5)]

# By name, the summary at degree m. The estimate's constants were fitted on these.
VERIFICATION = {
    "circle, body force": lambda m: shipped(
        "circle", f"method.degree={m}", f"domain.cells={8 + 12 // m}"
    ),
    "circle, λ = 1e4": lambda m: shipped(
        "incompressible-circle", f"method.degree={m}", f"domain.size={0.05 + 0.05 * m}"
    ),
    "star": lambda m: shipped("star", f"method.degree={m}", "domain.size=0.2"),
    "singular corner": lambda m: shipped(
        "singular-corner", f"method.degree={m}", "domain.size=0.15"
    ),
    "fibre, contrast 1e6": lambda m: meshed(goodier((1e6, 0.3)), 12, m),
    "fibre, contrast 1e-6": lambda m: meshed(goodier((1e-6, 0.3)), 12, m),
    "glass in rubber, ν = 0.4999": lambda m: meshed(goodier((7e4, 0.22), (1.0, 0.4999)), 12, m),
    "orthotropic": lambda m: meshed(known.orthotropic(2, 6), 6, m),
    "ripple, 4 cells a wave": lambda m: meshed(rippled(2, 2), 8, m),
    "ripple, 1.3 cells a wave": lambda m: meshed(rippled(2, 6), 8, m),
    "fluid-filled pore": lambda m: meshed(known.incompressible_goodier(1e-6, 0.3), 12, m),
    "the same, contrast 1e-9, ν = 0.1": lambda m: meshed(
        known.incompressible_goodier(1e-9, 0.1), 9, m
    ),
    "six pores of water": lambda m: meshed(fluid_pores(2, SIX_PORES, 0.11), 7, m),
}
# And on none of these.
HELD_OUT = {
    "oil in rubber, ν = 0.45": lambda m: meshed(known.incompressible_goodier(1e-7, 0.45), 10, m),
    "three pores of water": lambda m: meshed(fluid_pores(2, THREE_PORES, 0.16), 8, m),
    "free hole": lambda m: meshed(known.kirsch(), 9, m),
    "tube under pressure": lambda m: meshed(known.lame(2, 7), 7, m),
    "coated fibre, cooled": lambda m: meshed(known.cooled_shells(2, 7, SHELLS, -100)[0], 7, m),
    "fibre on springs": lambda m: meshed(known.spring_fibre(30, 2), 9, m),
    "incompressible, contrast 20": lambda m: meshed(known.incompressible_goodier(20), 9, m),
}
VERIFICATION_3D = {
    "3D: pore of water": lambda m: meshed(fluid_pores(3, [[0.45, 0.4, 0.47]], 0.3), 4 - m, m),
    "3D: two pores of water": lambda m: meshed(
        fluid_pores(3, [[0.3, 0.31, 0.28], [0.68, 0.55, 0.7]], 0.22), 5 - m, m
    ),
    "3D: shell under pressure": lambda m: meshed(known.lame(3, 4), 5 - m, m),
    "3D: sphere, body force": lambda m: shipped(
        "sphere", f"method.degree={m}", f"domain.cells={6 if m == 1 else 3}"
    ),
    "3D: sphere, contrast 1e6": lambda m: meshed(known.eshelby((1e6, 0.3), 1)[0], 5 - m, m),
    "3D: sphere, contrast 1e-6": lambda m: meshed(known.eshelby((1e-6, 0.3), 1)[0], 5 - m, m),
    "3D: ripple": lambda m: meshed(rippled(3, 1.5), 5 - m, m),
}


def effectivity(summary: Summary) -> float:
    """The estimate over the true error."""
    return summary["estimate"] / summary["errors"]["natural_relative"]


def history(summary: Summary, exact: bool = True) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unknowns, errors (or estimates) and iterations of each level."""
    levels = summary["levels"]
    errors = [s["errors"]["natural_relative"] if exact else s["estimate"] for s in levels]
    iterations = [s["solver"]["iterations"] for s in levels]
    return np.array([s["dofs"] for s in levels]), np.array(errors), np.array(iterations)


def rate(dofs: np.ndarray, errors: np.ndarray) -> float:
    """The order in the number of unknowns, by least squares."""
    return -float(np.polyfit(np.log(dofs), np.log(errors), 1)[0])


def cube(cells: int = 4) -> dict[str, Any]:
    """An eighth of a box around a stiff cube, pulled in x."""
    inside = {"region": {"box": [[-1] * 3, [0.43] * 3]}, "material": {"E": 100, "nu": 0.2}}
    return {
        "domain": {"box": [[0] * 3, [1] * 3], "cells": cells},
        "phases": {"matrix": {"material": {"E": 1, "nu": 0.3}}, "cube": inside},
        "boundary": known.symmetry_planes(3) | {"xmax": {"traction": [1, 0, 0]}},
    }


def hexagonal_fibres(cells: int) -> dict[str, Any]:
    """The array of J. Bleyer's tour "Periodic homogenization of linear elasticity"."""
    height = 3**0.5
    centers = [[0, 0], [1, 0], [0.5, height / 2], [0, height], [1, height]]
    fibres = {"union": [known.ball(0.2, center) for center in centers]}
    return {
        "domain": {"box": [[0, 0], [1, height]], "cells": [cells, round(cells * height)]},
        "phases": {
            "matrix": {"material": {"E": 50e3, "nu": 0.2}},
            "fibres": {"region": fibres, "material": {"E": 210e3, "nu": 0.3}},
        },
        "homogenize": "periodic",
    }


def cubic_spheres(cells: int) -> dict[str, Any]:
    """The array of F. Willot, arXiv:1412.8398, section 5.3: C₁₁ = 1.208 ± 0.001."""
    sphere = known.ball((0.2 * 3 / (4 * np.pi)) ** (1 / 3), [0.5] * 3)
    return {
        "domain": {"box": [[0] * 3, [1] * 3], "cells": cells},
        "phases": {
            "matrix": {"material": {"K": 1, "mu": 0.6}},
            "spheres": {"region": sphere, "material": {"K": 1e-4, "mu": 0.6e-4}},
        },
        "homogenize": "periodic",
    }


def report_estimate() -> None:
    """The estimate over the true error, and in brackets that error, at each degree."""
    for problems, degrees in ((VERIFICATION | HELD_OUT, (1, 2, 3)), (VERIFICATION_3D, (1, 2))):
        for name, run in problems.items():
            cells = [
                f"{effectivity(s):.2f} ({s['errors']['natural_relative']:.1e})"
                for s in map(run, degrees)
            ]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


def report_corner() -> None:
    """Adaptive against uniform refinement at the singular corner."""
    for degree, tolerance in ((1, 3e-3), (2, 5e-4)):
        common = f"method.degree={degree}", "domain.size=0.4", "solver.type=iterative"
        for study in (f"adapt={{tolerance: {tolerance}}}", "convergence={levels: 3}"):
            summary = shipped("singular-corner", *common, study)
            dofs, errors, iterations = history(summary)
            print(f"m = {degree}, {study}: rate {rate(dofs[-6:], errors[-6:]):.2f}")
            _print_levels(dofs, errors, iterations)


def report_cube() -> None:
    """The same for a cube-shaped inclusion, by the estimate."""
    solver = {"solver": {"type": "iterative"}}
    for case in (
        cube(3) | {"adapt": {"tolerance": 1e-3, "max_dofs": 100_000}},
        cube(4) | {"convergence": {"levels": 2}},
    ):
        _print_levels(*history(solve(case | solver).summary, exact=False))


def report_arrays() -> None:
    """Regular arrays with published stiffnesses."""
    for case in (hexagonal_fibres(8), hexagonal_fibres(16), cubic_spheres(4), cubic_spheres(6)):
        summary = solve(case).summary
        print(f"{summary['dofs']} unknowns, estimate {summary['estimate']:.1e}")
        print(np.array2string(np.array(summary["effective_stiffness"]), 100, 4, True), flush=True)


def _print_levels(dofs: np.ndarray, errors: np.ndarray, iterations: np.ndarray) -> None:
    for row in zip(dofs, errors, iterations, strict=True):
        print("{:9,} unknowns, error {:.2e}, {} iterations".format(*row), flush=True)


REPORTS = {
    "estimate": report_estimate,
    "corner": report_corner,
    "cube": report_cube,
    "arrays": report_arrays,
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or REPORTS:
        REPORTS[chosen]()
