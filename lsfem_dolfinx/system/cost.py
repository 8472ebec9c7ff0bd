"""What a problem will cost, before the work starts: the choice of solver, and the memory."""

from __future__ import annotations

import math
from dataclasses import dataclass

from mpi4py import MPI

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.elasticity.problem import choose_elements
from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.forms import FUNCTIONALS
from lsfem_dolfinx.memory import machine_memory

# Vertices, edges, ... for each cell of a large simplex mesh.
ENTITIES_PER_CELL = {2: (0.5, 1.5, 1.0), 3: (1 / 6, 7 / 6, 2.0, 1.0)}
# `auto` factors the blocks up to this many unknowns; beyond, the iterative solver is faster.
# The paper's stress block costs that solver far more.
DIRECT_LIMIT, PAPER_DIRECT_LIMIT = {2: 100_000, 3: 10_000}, {2: 1_500_000, 3: 25_000}
# Measured bytes: of a process at rest, and for an unknown away from the band of cut cells; for one
# in the band at m = 1, 2, 3, and what the wider band of the paper's functionals adds to that.
BASE, BULK = 300e6, {2: 400, 3: 550}
BAND, PAPER_BAND = {2: (2000, 2000, 2500), 3: (3000, 4500, 9000)}, {2: 1000, 3: 4000}
# The factors of `direct` add this many bytes times N log₂N in 2D and N^(4/3) in 3D.
FACTOR = {2: 40, 3: 60}
# The share of the memory that a suggested mesh would take.
HEADROOM = 0.8


@dataclass(frozen=True)
class Cost:
    """Estimates for all ranks together."""

    dofs: float
    memory: float  # bytes


def is_direct(case: Case, dofs: float) -> bool:
    """Whether the blocks are factored."""
    if case.solver.type == "auto":
        return dofs <= (PAPER_DIRECT_LIMIT if _is_paper(case) else DIRECT_LIMIT)[case.dimension]
    return case.solver.type == "direct"


def estimate_cost(case: Case, cells: float, cut_cells: float, ranks: int) -> Cost:
    """From the number of background cells, and of those that are cut."""
    d = case.dimension
    per_cell = d * sum(
        dofs * entities
        for element in choose_elements(case)
        for dofs, entities in zip(element.entity_dofs, ENTITIES_PER_CELL[d], strict=True)
    )
    bulk, band = per_cell * (cells - cut_cells), per_cell * 2 * cut_cells
    dofs = bulk + band
    in_band = BAND[d][case.method.degree - 1] + PAPER_BAND[d] * _is_paper(case)
    memory = BASE * ranks + BULK[d] * bulk + in_band * band
    if is_direct(case, dofs):
        memory += FACTOR[d] * dofs * (math.log2(dofs) if d == 2 else dofs ** (1 / 3))
    return Cost(dofs, memory)


def available_memory(comm: MPI.Comm) -> float:
    """The bytes that all the run's machines have. Collective."""
    own = machine_memory()
    return sum(dict(comm.allgather((MPI.Get_processor_name(), own))).values())


def require_memory(case: Case, cells: float, cut_cells: float, comm: MPI.Comm) -> None:
    """Refuse a mesh that cannot fit, and name one that would. Collective."""
    cost, available = estimate_cost(case, cells, cut_cells, comm.size), available_memory(comm)
    if cost.memory <= available:
        return
    d, ratio = case.dimension, 1.0
    # If the cut cells are not known yet, allow for a surface about as large as the box's.
    cut = cut_cells or min(d * math.factorial(d) * cells ** (1 - 1 / d), cells)
    while (fewer := cells / ratio**d) > 1:
        coarser = estimate_cost(case, fewer, min(cut / ratio ** (d - 1), fewer), comm.size)
        if coarser.memory < HEADROOM * available:
            break
        ratio *= 1.05
    raise SolveError(
        f"this case needs about {cost.memory / 1e9:,.1f} GB of memory for {cost.dofs:,.0f} "
        f"unknowns, and there are {available / 1e9:,.1f} GB; {_advice(case, ratio)}"
    )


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
