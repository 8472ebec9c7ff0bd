"""Prints the areas and forces of patches of every size and place, from a seed."""

import json

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx import solve


def patched(d, seed):
    """Loads from a cell down to a hundredth of one, on a side and a hole; and a small support."""
    rng, h = np.random.default_rng(seed), 0.25 if d == 2 else 0.5
    boundary, forces = {}, {}
    for i, size in enumerate([1, 0.1, 0.01]):
        way = np.abs(rng.normal(size=d)) + 0.3
        places = {"side": np.r_[0.3 + 0.3 * i, 1, rng.uniform(0.3, 0.7)][:d]}
        places["hole"] = 0.45 * way / np.linalg.norm(way)
        for name, center in places.items():
            half = size * h / 2
            forces[f"{name} {size}"] = force = rng.uniform(-1, 1, d).tolist()
            box = [(center - half).tolist(), (center + half).tolist()]
            boundary[f"{name} {size}"] = {"within": {"box": box}, "force": force}
    foot = {"center": [1, 0.37, 0.61][:d], "radius": h * (0.005, 0.4)[seed % 2]}
    boundary["foot"] = {"within": {"sphere": foot}, "displacement": [0] * d}
    hole = {"material": "void", "region": {"sphere": {"center": [0] * d, "radius": 0.45}}}
    summary = solve(
        {
            "domain": {"box": [[0] * d, [1] * d], "cells": round(1 / h)},
            "phases": {"solid": {"material": {"E": 200, "nu": 0.3}}, "hole": hole},
            "boundary": boundary,
            # Reactions balance however early the iteration stops.
            "solver": {"rtol": 1e-3, "petsc": {"lsfem_inner_pc_type": "redundant"}},
        }
    ).summary
    return {"given": forces, "found": summary["boundaries"]}


results = [patched(2, 0), patched(2, 1), patched(3, 2)]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(results))
