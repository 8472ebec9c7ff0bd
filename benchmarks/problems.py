"""Problems with known answers, as case dictionaries. The tests use them too."""

from __future__ import annotations

from typing import Any


def goodier(
    fibre: tuple[float, float],
    matrix: tuple[float, float] = (1.0, 0.3),
    center: tuple[float, float] = (0.113, -0.071),
    radius: float = 0.4,
) -> dict[str, Any]:
    """A bonded fibre under remote σ_xx = 1 in plane strain; materials are (E, ν).

    Muskhelishvili's potentials, with z in radii: φ = a z and ψ = b z inside, and
    φ = z/4 + c/z and ψ = −z/2 + g/z + c/z³ outside.
    """
    (mu0, k0), (mu1, k1) = ((e / (2 + 2 * nu), 3 - 4 * nu) for e, nu in (fibre, matrix))
    a = mu0 * (k1 + 1) / (4 * (2 * mu0 + (k0 - 1) * mu1))
    b = -mu0 * (k1 + 1) / (2 * (k1 * mu0 + mu1))
    c, g = (mu1 - mu0) / (2 * (k1 * mu0 + mu1)), 2 * a - 0.5
    x, y = (f"(({axis} - ({at!r}))/{radius!r})" for axis, at in zip("xy", center, strict=True))
    r2 = f"({x}^2 + {y}^2)"
    cubes = f"{x}*({x}^2 - 3*{y}^2)", f"{y}*(3*{x}^2 - {y}^2)"
    inside, outside = [], []
    for z, cube, sign in zip((x, y), cubes, (1, -1), strict=True):
        inside.append(f"{radius / (2 * mu0) * ((k0 - 1) * a - sign * b)!r}*{z}")
        outside.append(
            f"{radius / (2 * mu1)!r}*({(k1 - 1) / 4 + sign / 2!r}*{z}"
            f" + ({sign * k1 * c - g!r})*{z}/{r2} + ({c!r})*({r2} - 1)/{r2}^3*{cube})"
        )
    return {
        "domain": {"box": [[-1, -1], [1, 1]], "size": 0.1},
        "phases": {
            "matrix": {"material": {"E": matrix[0], "nu": matrix[1]}, "exact": outside},
            "fibre": {
                "region": {"circle": {"center": list(center), "radius": radius}},
                "material": {"E": fibre[0], "nu": fibre[1]},
                "exact": inside,
            },
        },
        "boundary": {"xmin": {"displacement": "exact"}, "all": {"traction": "exact"}},
    }


def cantilever() -> dict[str, Any]:
    """Two layers, ten times as long as high, with a parabolic shear at the tip."""
    return {
        "domain": {"box": [[0, -0.5], [10, 0.5]], "cells": [40, 4]},
        "phases": {
            "top": {"material": {"E": 1, "nu": 0.3}},
            "bottom": {
                "region": {"half_space": {"point": [0, 0.037], "normal": [0, 1]}},
                "material": {"E": 10, "nu": 0.3},
            },
        },
        "boundary": {
            "xmin": {"displacement": [0, 0]},
            "xmax": {"traction": [0, "-6*(0.25 - y^2)"]},
        },
        "output": {"probes": [[10, -0.25]]},
    }
