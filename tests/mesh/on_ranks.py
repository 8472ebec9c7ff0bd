"""Run under mpirun by test_ranks.py: checks meshes, prints what must not depend on the ranks."""

import json
import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
from mesh_checks import boundary_points, box, check_box, check_mesh, fingerprint, measure

from lsfem_dolfinx.case.model import Domain
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh import build_background, rebalance, refine

comm = MPI.COMM_WORLD
results = {}

for dimension, how, periodic in [
    (2, {"cells": 1}, True),
    (2, {"cells": 4}, False),
    (2, {"size": 0.5}, True),
    (3, {"cells": 2}, True),
    (3, {"size": 1.0}, False),
]:
    domain = box(dimension, **how)
    background = build_background(domain, dimension, comm, periodic)
    check_box(background, domain)
    for _ in range(3):
        background = refine(background, (background.vertices == 1).all(axis=2).any(axis=1))
    check_box(background, domain)

    def weigh(b):
        return 1 + 4.0 * (b.vertices[:, :, 0].max(axis=1) > 0.9)

    balanced = rebalance(background, weigh(background))
    check_box(balanced, domain)
    assert fingerprint(balanced) == fingerprint(background)
    assert np.ptp(comm.allgather(weigh(balanced).sum())) <= 10
    results[f"{dimension} {how}"] = fingerprint(balanced)

# Compact parts of a strip meet along its short direction only.
strip = build_background(box(2, cells=(30, 3), low=0, high=[10, 1]), 2, comm)
first, last = strip.offsets[comm.rank : comm.rank + 2]
assert ((strip.neighbour >= last) | ((strip.neighbour >= 0) & (strip.neighbour < first))).sum() <= 8

for path in sorted(Path(sys.argv[1]).glob("*.[gxi]*")):
    try:
        background = build_background(Domain(mesh=path), 2, comm, level=1)
    except InputError as error:
        assert len(set(comm.allgather(str(error)))) == 1
        results[path.name] = str(error)
    else:
        check_mesh(background, volume=6, surface=12)
        results[path.name] = [
            background.warnings,
            fingerprint(background),
            measure(boundary_points(background, "5")),
        ]
        assert np.isclose(measure(boundary_points(background, "xmin")), 3)

if comm.rank == 0:
    print(json.dumps(results))
