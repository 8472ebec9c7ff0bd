"""The outer preconditioner: block Gauss–Seidel over the stress and the displacement.

The stress block is taken with λ = 0. Its rows then decouple and share one matrix, and the
iteration count stays bounded as λ grows. `direct` factors that matrix and the displacement's;
`iterative` smooths them and corrects on the lowest-order spaces.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity import LinearEnergy, MinusNorm, Problem
from lsfem_dolfinx.fem import DISPLACEMENT, STRESS, constrain, elements, interpolation, operator
from lsfem_dolfinx.solvers import (
    Apply,
    Cholesky,
    PETSc,
    Rows,
    bounds,
    cycles,
    exact_solver,
    projector,
    to_petsc,
    to_scipy,
)
from lsfem_dolfinx.system.auxiliary_spaces import divergence_correction
from lsfem_dolfinx.system.diagonal_blocks import Blocks
from lsfem_dolfinx.system.pressure import nearly_incompressible, with_soft_pressures
from lsfem_dolfinx.system.smoothers import field_smoother, thin_shift

# The share of a block's error that its Chebyshev steps may leave. With it the outer count is
# within a few steps of that with exact blocks, however the mesh is shared out.
# Where only equilibrium holds a pressure, a displacement's error counts for more.
LEFT, LEFT_IF_INCOMPRESSIBLE = 0.3, 0.15
# Where the ranks overlap, a few eigenvalues double. In a solve to this rtol or more they cost less
# as outer steps than as Chebyshev steps, so a single one may leave this many times that share.
BRIEF_RTOL, SINGLE_IF_BRIEF = 1e-3, 3.0
# Overlapping parts and corrections add up to less than this. A larger eigenvalue means that a
# factor dropped too much; it is then made again, with these shares of its tolerances.
SOUND, RETRIES = 16.0, (1.0, 3e-2, 1e-3)
# In 3D, MUMPS factors a matrix of more rows than this faster than our own loops.
LARGE_FRONTS = 20_000


def block_preconditioner(blocks: Blocks, direct: bool, norm: MinusNorm | None) -> Apply:
    """The preconditioner, zero on the prescribed unknowns. Collective."""
    problem = blocks.problem
    stress, displacement = ({name: problem.spaces[name]} for name in (STRESS, DISPLACEMENT))
    split = stress[STRESS].owned * stress[STRESS].rows
    on_stress, fixed = np.split(problem.fixed, [split])
    if direct:
        inverses = _factor(blocks, STRESS), _factor(blocks, DISPLACEMENT, fixed)
    else:
        loops = None if problem.functional.gram_is_energy else divergence_correction(problem)
        inverses = (
            _cycle(blocks, STRESS, on_stress, loops),
            _cycle(blocks, DISPLACEMENT, fixed, _linear_correction(problem, norm)),
        )
    bulk = [integral for integral in problem.integrals if integral.site.kind == "bulk"]
    to_stress = operator(bulk, "local", stress, displacement)
    to_displacement = operator(bulk, "local", displacement, stress)
    return cycles.block_gauss_seidel(
        split, with_soft_pressures(problem, inverses[0]), inverses[1], to_stress, to_displacement
    )


def unheld_motions(problem: Problem) -> sparse.csr_array:
    """As the columns of owned displacements, zero where those are prescribed."""
    space, unheld = problem.spaces[DISPLACEMENT], problem.unheld
    size = space.owned * space.rows
    if not unheld.count:
        return sparse.csr_array((size, 0))
    free = ~problem.fixed[len(problem.fixed) - size :, None]
    return sparse.csr_array((unheld.of_groups(space) @ unheld.modes).multiply(free))


def _factor(blocks: Blocks, name: str, fixed: np.ndarray | None = None) -> Apply:
    """A block's inverse. Without `fixed` entries, its rows share one matrix."""
    space = blocks.problem.spaces[name]
    width = space.rows if fixed is None else 1
    if fixed is None:
        rows = blocks.shared_rows(name)
    else:
        rows = constrain(blocks.all_rows(name), space, fixed)
    solve: Apply
    shift = thin_shift(blocks.problem)
    if space.comm.size > 1 or (space.mesh.dimension == 3 and rows.shape[0] > LARGE_FRONTS):
        solve = Cholesky(to_petsc(space.comm, rows), width, shift)
    else:
        solve = exact_solver(rows, space.entity.repeat(space.rows // width), width, shift)
    return solve if fixed is None else cycles.masked(solve, ~fixed)


def _cycle(blocks: Blocks, name: str, fixed: np.ndarray, correction: Apply | None) -> Apply:
    """Chebyshev steps on a block, over its smoother and a correction."""
    problem, space = blocks.problem, blocks.problem.spaces[name]
    # The outer solve never meets the unheld motions, so they must not cost steps here.
    project = projector(space.comm, unheld_motions(problem)) if name == DISPLACEMENT else np.asarray
    for share in RETRIES:
        rows = blocks.shared_rows(name)
        matrix = cycles.masked(blocks.block(name), ~fixed)
        diagonal = np.repeat(rows.diagonal(space.offsets[space.comm.rank]), space.rows)
        smoother = field_smoother(problem, name, rows, fixed, share)
        if correction is not None:
            smoother = cycles.added(smoother, correction)
        smoother = cycles.masked(smoother, ~fixed)
        low, high = bounds(space.comm, matrix, smoother, diagonal, project)
        if high < SOUND:
            break
    is_critical = name == DISPLACEMENT and nearly_incompressible(problem).any()
    is_brief = space.comm.size > 1 and problem.case.solver.rtol >= BRIEF_RTOL
    left = LEFT_IF_INCOMPRESSIBLE if is_critical else LEFT
    single = SINGLE_IF_BRIEF if is_brief else cycles.SINGLE
    return cycles.chebyshev(space.comm, matrix, smoother, low, high, left, single)


def _linear_correction(problem: Problem, norm: MinusNorm | None) -> Apply:
    """One multigrid cycle on P1 displacements."""
    space = problem.spaces[DISPLACEMENT]
    if norm is not None and problem.functional.gram_is_energy:
        coarse: LinearEnergy = norm.gram
    else:
        coarse = LinearEnergy(problem, "energy", problem.linear_space)
    embed = elements.embedding(coarse.space.element, space.element)
    comm, up = space.comm, interpolation(space, coarse.space, embed[None])
    down = to_scipy(to_petsc(comm, up, coarse.space.owned).transpose(PETSc.Mat()))
    return cycles.in_subspace(
        Rows(comm, up, coarse.space.offsets, space.rows),
        cycles.masked(coarse.levels.cycle, coarse.free),
        Rows(comm, down, space.offsets, space.rows),
    )
