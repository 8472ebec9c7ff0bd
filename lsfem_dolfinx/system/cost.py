"""What a problem will cost, before the work starts: the choice of solver, and the memory."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.elasticity import choose_elements
from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.forms import FUNCTIONALS
from lsfem_dolfinx.memory import memory_limits
from lsfem_dolfinx.quadrature import near_surface
from lsfem_dolfinx.solvers import PETSc

# Vertices, edges, ... for each cell of a large simplex mesh.
ENTITIES_PER_CELL = {2: (0.5, 1.5, 1.0), 3: (1 / 6, 7 / 6, 2.0, 1.0)}
# `auto` factors the blocks up to this many unknowns; beyond, the iterative solver is faster.
# The paper's stress block costs that solver far more.
DIRECT_LIMIT, PAPER_DIRECT_LIMIT = {2: 100_000, 3: 10_000}, {2: 1_500_000, 3: 25_000}
# A solve to more than this rtol is too short to repay its factors, and in a generalized plane they
# couple three rows. Then this share of the limit holds.
SHORT_RTOL, POOR_SHARE = 1e-5, 0.3
# Measured bytes: of a process at rest, and for an unknown away from the band of cut cells; for one
# in the band at m = 1, 2, 3, and what the wider band of the paper's functionals adds to that.
BASE, BULK = 300e6, {2: 400, 3: 550}
BAND, PAPER_BAND = {2: (2000, 2000, 2500), 3: (3000, 4500, 9000)}, {2: 1000, 3: 4000}
# The factors of `direct` add this many bytes times N log₂N in 2D and N^(4/3) in 3D.
FACTOR = {2: 40, 3: 60}
# Bytes for a pixel of an image: what each rank keeps, and what it holds while it loads the file.
PIXEL, LOADING_PIXEL = 4, 9
# Bytes for an unknown in each further load case, and the most entries on one rank of the load
# cases that are solved together.
LOAD_CASE, MOST_ENTRIES = 130, 16_000_000
# The share of the memory that a suggested mesh would take.
HEADROOM = 0.8
# The bytes that a cluster usually has for a core, by which ranks are suggested.
RANK_MEMORY = 2e9
# Cells that stand for a mesh too large to make. If one in a hundred is cut, they say so to 5%.
SAMPLES = 40_000


@dataclass(frozen=True)
class Cost:
    """Estimates for all ranks together."""

    dofs: float
    memory: float  # bytes


class TooLarge(SolveError):
    """A mesh that this run cannot hold. `counts` has its cells, and those cut if that is known."""

    counts: tuple[float, float]


def is_direct(case: Case, dofs: float) -> bool:
    """Whether the blocks are factored."""
    if case.solver.type == "auto":
        if _is_paper(case):
            return dofs <= PAPER_DIRECT_LIMIT[case.dimension]
        is_poor = case.solver.rtol > SHORT_RTOL or case.components > case.dimension
        return dofs <= DIRECT_LIMIT[case.dimension] * (POOR_SHARE if is_poor else 1)
    return case.solver.type == "direct"


def estimate_cost(case: Case, cells: float, cut_cells: float, ranks: int) -> Cost:
    """From the number of background cells, and of those that are cut."""
    d = case.dimension
    per_cell = case.components * sum(
        dofs * entities
        for element in choose_elements(case)
        for dofs, entities in zip(element.entity_dofs, ENTITIES_PER_CELL[d], strict=True)
    )
    bulk, band = per_cell * (cells - cut_cells), per_cell * 2 * cut_cells
    dofs = bulk + band
    in_band = BAND[d][case.method.degree - 1] + PAPER_BAND[d] * _is_paper(case)
    memory = _rank_bytes(case) * ranks + BULK[d] * bulk + in_band * band
    if case.homogenize:
        further = math.comb(case.components + 1, 2) - 1
        memory += LOAD_CASE * min(further * dofs, MOST_ENTRIES * max(ranks, 1))
    if is_direct(case, dofs):
        memory += FACTOR[d] * dofs * (math.log2(dofs) if d == 2 else dofs ** (1 / 3))
    return Cost(dofs, memory)


def available_memory(comm: MPI.Comm) -> float:
    """The bytes that all the run's machines have for it. Collective."""
    machines: dict[str, list[dict[str, float]]] = {}
    for name, limits in comm.allgather((MPI.Get_processor_name(), memory_limits())):
        machines.setdefault(name, []).append(limits)
    total = 0.0
    for ranks in machines.values():
        # Ranks may each have a limit of their own, within those that they share.
        tightest = dict(min(limits.items(), key=lambda item: item[1]) for limits in ranks)
        shared = [size for group, size in ranks[0].items() if all(group in r for r in ranks)]
        total += min(sum(tightest.values()), *shared)
    return total


def require_indices(dofs: float) -> None:
    """Refuse more unknowns than PETSc can number."""
    if dofs > (most := np.iinfo(PETSc.IntType).max):
        raise SolveError(
            f"{dofs:,.0f} unknowns are more than the {most:,} that this PETSc can number: "
            "use a coarser mesh, or a PETSc configured --with-64-bit-indices"
        )


def require_memory(case: Case, cells: float, cut_cells: float, comm: MPI.Comm) -> None:
    """Refuse a mesh that cannot fit, and name one that would. Collective."""
    cost, available = estimate_cost(case, cells, cut_cells, comm.size), available_memory(comm)
    if cost.memory <= available:
        return require_indices(cost.dofs)
    d, ratio = case.dimension, 1.0
    # If the cut cells are not known yet, allow for a surface about as large as the box's.
    cut = cut_cells or min(d * math.factorial(d) * cells ** (1 - 1 / d), cells)
    while (fewer := cells / ratio**d) > 1:
        coarser = estimate_cost(case, fewer, min(cut / ratio ** (d - 1), fewer), comm.size)
        if coarser.memory < HEADROOM * available:
            break
        ratio *= 1.05
    refusal = TooLarge(
        f"this case needs about {cost.memory / 1e9:,.1f} GB of memory for {cost.dofs:,.0f} "
        f"unknowns, and there are {available / 1e9:,.1f} GB; {_advice(case, ratio)}. "
        "`lsfem check` gives the ranks that it needs on a cluster"
    )
    refusal.counts = cells, cut_cells
    raise refusal


def ranks_needed(case: Case, cells: float, cut_cells: float) -> int:
    """The fewest ranks of `rank_memory` each that hold the problem."""
    shared = estimate_cost(case, cells, cut_cells, 0).memory
    return math.ceil(shared / (HEADROOM * rank_memory(case) - _rank_bytes(case)))


def rank_memory(case: Case) -> float:
    """The bytes to ask a cluster for, for each rank."""
    return RANK_MEMORY + LOADING_PIXEL * _pixels(case)


def size_without_cutting(case: Case, refusal: TooLarge, comm: MPI.Comm) -> dict[str, Any]:
    """What a check can say of a mesh that is too large for its machine. Collective."""
    cells, cut_cells = refusal.counts
    if not cut_cells and case.domain.box is not None:
        cut_cells = cells * _cut_share(case, cells)
    ranks = ranks_needed(case, cells, cut_cells)
    cost = estimate_cost(case, cells, cut_cells, ranks)
    warnings = [
        f"this machine has {available_memory(comm) / 1e9:,.1f} GB, so the mesh was not cut: its "
        "sizes are estimates, and the geometry, supports and loads were not checked on it"
    ]
    try:
        require_indices(cost.dofs)
    except SolveError as error:
        warnings.append(str(error))
    return {
        "dimension": case.dimension,
        "cells": round(cells),
        "cut_cells": round(cut_cells),
        "dofs": round(cost.dofs),
        "memory_mb": cost.memory / 1e6,
        "ranks_needed": ranks,
        "mb_per_rank": rank_memory(case) / 1e6,
        "solver": "direct" if is_direct(case, cost.dofs) else "iterative",
        "phases": {},
        "warnings": [*case.warnings, *warnings],
    }


def _cut_share(case: Case, cells: float) -> float:
    """The share of a box's cells that lie at a surface, from some picked at random."""
    d, rng = case.dimension, np.random.default_rng(0)
    low, high = np.asarray(case.domain.box, float)
    if case.domain.cells is None:
        side = (np.prod(high - low) * math.factorial(d) / cells) ** (1 / d)
        counts = np.maximum(np.round((high - low) / side), 1)
    else:
        counts = np.broadcast_to(case.domain.cells, d)
    # A simplex of a cube is a path along its edges, one in each direction.
    axes = rng.permuted(np.tile(np.arange(d), (SAMPLES, 1)), axis=1)
    paths = axes[:, None, :] < np.arange(d + 1)[:, None]
    vertices = np.floor(rng.random((SAMPLES, 1, d)) * counts) + paths
    return float(near_surface(low + vertices * (high - low) / counts, case.regions).mean())


def _pixels(case: Case) -> int:
    return sum(math.prod(image["pixels"]) for image in case.images)


def _rank_bytes(case: Case) -> float:
    """What every rank holds, whatever the mesh."""
    return BASE + PIXEL * _pixels(case)


def _is_paper(case: Case) -> bool:
    return not FUNCTIONALS[case.method.functional].gram_is_energy


def _advice(case: Case, ratio: float) -> str:
    if case.domain.cells is not None:
        counts = [max(int(n / ratio), 1) for n in case.domain.cells]
        advice = f"domain.cells={counts[0] if len(set(counts)) == 1 else counts} would fit"
    elif case.domain.size is not None:
        advice = f"domain.size={case.domain.size * ratio:.2g} would fit"
    else:
        advice = f"a mesh {ratio:.1f} times coarser would fit"
    return advice + (", or try solver.type=iterative" if case.solver.type == "direct" else "")
