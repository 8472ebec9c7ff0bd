"""Checking a case whose images would take minutes to cut."""

from __future__ import annotations

from typing import Any

import numpy as np

from lsfem_dolfinx.cut import Simplices
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.quadrature import near_surface
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.studies.study import Study
from lsfem_dolfinx.system import cost

# Sides of pixels between two labels that one core cuts in some twenty seconds.
MOST_BORDER = 400_000
# Points that measure the phases, to about a thousandth of the domain.
SAMPLES = 1_000_000


def size_of_large_scan(study: Study) -> dict[str, Any] | None:
    """What a check says, from the uncut mesh; None if the images are small enough. Collective."""
    case, comm, d = study.case, study.comm, study.case.dimension
    surfaces = Surfaces(case.regions, d)
    if (border := sum(image.border for image in surfaces.images)) <= MOST_BORDER:
        return None
    background = study.background()
    cells, vertices = int(background.offsets[-1]), background.vertices
    weights = np.random.default_rng(0).dirichlet(np.ones(d + 1), max(SAMPLES // cells, 1))
    with agreeing(comm):
        near = near_surface(vertices, case.regions)
        labels = surfaces.phases((weights @ vertices).reshape(-1, d))
    phase = np.searchsorted(surfaces.first_label, labels, side="right") - 1
    shares = np.repeat(Simplices.of(vertices).volume / len(weights), len(weights))
    volumes = reduced(comm, np.bincount(phase, shares, len(case.phases)).astype(float))
    cut_cells = comm.allreduce(int(near.sum()))
    estimate = cost.estimate_cost(case, cells, cut_cells, comm.size)
    warning = (
        f"the images have {border:,} sides of pixels between labels, so the check did not cut the "
        "mesh: its sizes and volumes are estimates, and supports and loads were not checked on it"
    )
    return {
        "dimension": d,
        "cells": cells,
        "cut_cells": cut_cells,
        "dofs": round(estimate.dofs),
        "memory_mb": estimate.memory / 1e6,
        "ranks_needed": cost.ranks_needed(case, cells, cut_cells),
        "mb_per_rank": cost.rank_memory(case) / 1e6,
        "solver": "direct" if cost.is_direct(case, estimate.dofs) else "iterative",
        "phases": {p.name: {"volume": float(v)} for p, v in zip(case.phases, volumes, strict=True)},
        **({"chosen": dict(study.chosen)} if study.chosen else {}),
        "warnings": [*case.warnings, warning],
    }
