"""A field's smoother: how much its incomplete factors may drop, node by node.

On the band of cut cells, small cuts and the ghost penalty leave polynomials with little energy
beside the diagonal, the more so the higher the degree. There a factor must be nearly exact.
"""

from __future__ import annotations

from mpi4py import MPI

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.fem import DISPLACEMENT, STRESS, Space, constrain
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers import Apply, Dropping, Schwarz

# Drop tolerances: off the band, and on it for m = 1, 2, 3. With those of `virtual_work` the
# stress's factor has a condition number of about 1.4. The paper's ghost penalty is stronger.
BULK, BAND, PAPER_BAND = 1e-2, (1e-3, 2e-4, 1e-5), 1e-6
# Off the band, this share of the diagonal keeps a factor short where the matrix's inverse does
# not decay. What it hides is smooth or lowest-order, and left to the block's correction.
SHIFT = 0.02
# A polynomial that all but vanishes on a thin body has less energy than this. Round-off can make
# that negative, so no factor may magnify it by more than the inverse.
THIN_SHIFT = 1e-11
# The paper's stress needs this many more layers of cells in its band. In them the flux that
# leaves a cut cell can return, without the divergence that would hide it from the smoother.
LOOP_LAYERS = 3


def field_smoother(
    problem: Problem, name: str, rows: sparse.csr_array, fixed: np.ndarray, share: float
) -> Apply:
    """With a share of the tolerances. Uses up the matrix that the rows share. Collective."""
    space = problem.spaces[name]
    by_node = fixed.reshape(-1, space.rows)
    nodes = space.entity[: space.owned], space.coordinates(), _dropping(problem, name, share)
    # Components share their factors, unless a roller holds one and not the other.
    differ = reduced(space.comm, (by_node[:, :, None] != by_node[:, None]).any(axis=0), MPI.LOR)
    parts = []
    for group in map(np.flatnonzero, np.unique(~differ, axis=0)):
        own = rows.copy() if differ.any() else rows
        if name == DISPLACEMENT:
            own = constrain(own, space, by_node[:, group[0]])
        parts.append((group, Schwarz(space.comm, own, *nodes, len(group))))
    if len(parts) == 1:
        return parts[0][1]

    def smooth(residual: np.ndarray) -> np.ndarray:
        result = np.empty((*by_node.shape, *residual.shape[1:]))
        for group, part in parts:
            own = residual.reshape(result.shape)[:, group]
            result[:, group] = part(own.reshape(-1, *residual.shape[1:])).reshape(own.shape)
        return result.reshape(residual.shape)

    return smooth


def thin_shift(problem: Problem) -> float:
    """The share of the diagonal that all factors add, for the sake of thin bodies. Collective."""
    slenderness = max((max(site.slenderness) for site in problem.sites), default=1.0)
    degree = problem.spaces[DISPLACEMENT].element.degree
    least = problem.mesh.comm.allreduce(slenderness, MPI.MAX) ** -(2 * degree + 1)
    return THIN_SHIFT if least < THIN_SHIFT and problem.functional.gram_is_energy else 0.0


def _dropping(problem: Problem, name: str, share: float) -> Dropping:
    space, is_paper = problem.spaces[name], not problem.functional.gram_is_energy
    has_loops = is_paper and name == STRESS
    band = _band(problem, space, LOOP_LAYERS * has_loops)
    tight = PAPER_BAND if is_paper else BAND[problem.case.method.degree - 1]
    # The first function of a face carries its flux.
    carries = space.entity[: space.owned] == space.indices[: space.owned]
    shifted = ~band & (carries & has_loops | (name == DISPLACEMENT))
    return Dropping(
        share * np.where(band, tight, BULK), SHIFT * shifted + thin_shift(problem), has_loops
    )


def _band(problem: Problem, space: Space, layers: int) -> np.ndarray:
    """The owned nodes of cut pieces, of their partners in a strong ghost penalty, and around."""
    kinds = ("interface",) if problem.functional.gram_is_energy else ("interface", "ghost")
    count = np.zeros(space.local)
    for site in problem.sites:
        if site.kind in kinds or (site.kind == "bulk" and not site.place.is_whole_cell):
            count[space.nodes[site.place.pieces]] = 1
    nodes = space.nodes[space.pieces]
    for _ in range(layers):
        count = space.scatter(space.gather(count, 1), 1)
        count[nodes[count[nodes].any(axis=1)]] = 1
    return space.gather(count, 1) > 0
