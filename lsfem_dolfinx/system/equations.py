"""A problem's linear system on PETSc: set up once, solved for any number of load cases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity.confinement import Confinement
from lsfem_dolfinx.elasticity.load_vectors import load_vectors
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.minus_norm import MinusNorm
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.supports import prescribed_values
from lsfem_dolfinx.fem.assembly import diagonal
from lsfem_dolfinx.fem.kernels import DISPLACEMENT, STRESS
from lsfem_dolfinx.fem.operators import Role, Spaces, operator, split
from lsfem_dolfinx.forms import FUNCTIONALS
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers import cycles
from lsfem_dolfinx.solvers.krylov import ConjugateGradients
from lsfem_dolfinx.solvers.matrices import (
    Apply,
    PETSc,
    Shell,
    action,
    case_options,
    shell_matrix,
)
from lsfem_dolfinx.solvers.projection import projector
from lsfem_dolfinx.solvers.shell import least_squares_matrix
from lsfem_dolfinx.solvers.spectrum import condition_number
from lsfem_dolfinx.system import pressure
from lsfem_dolfinx.system.cost import require_indices
from lsfem_dolfinx.system.preconditioners import block_preconditioner

# However stiff or soft a phase is, its stress is solved to about this many times rtol.
PHASE_MARGIN = 1e2


@dataclass(frozen=True)
class Loads:
    """One load case, as owned vectors."""

    loading: Loading
    lift: np.ndarray  # the prescribed displacements
    right_side: np.ndarray
    work: np.ndarray  # r₀ of `virtual_work`, whatever the functional


@dataclass(frozen=True)
class Answer:
    """One load case, solved."""

    loading: Loading
    x: np.ndarray
    residuals: list[float]
    work: np.ndarray  # the residual's virtual work r
    correction: np.ndarray  # B⁻¹r: the P1 displacement that would restore equilibrium
    warnings: tuple[str, ...] = ()  # where the solve fell short of what was asked


class System:
    """The MatShell and its solver. All calls are collective."""

    def __init__(self, problem: Problem, direct: bool) -> None:
        require_indices(problem.dofs)
        self.problem, self.direct, self._free = problem, direct, ~problem.fixed
        self.local = operator(problem.integrals, "local", problem.spaces)
        comm, free = problem.mesh.comm, self._free
        PETSc.garbage_cleanup(comm)  # in parallel, an earlier system's objects wait for this
        self._confinement = confined = Confinement.of(problem)
        self._explicit = self.local if confined is None else cycles.added(self.local, confined)
        context = Shell(cycles.masked(self._explicit, free))
        self.matrix = shell_matrix(comm, (len(free), len(free)), context)
        with case_options(problem.case.solver.petsc):
            self.norm = norm = MinusNorm.of(problem)
            # Reactions and the estimate rest on `virtual_work`, under the paper's functionals too.
            working = problem.with_functional(FUNCTIONALS["virtual_work"])
            balance = norm if working is problem else MinusNorm.of(working)
        assert balance is not None
        self.balance = balance
        if norm is not None:
            context = Shell(lambda x: norm.c(free * x), lambda r: free * norm.c_transposed(r))
            c = shell_matrix(comm, (len(norm.gram.free), len(free)), context)
            self.matrix = least_squares_matrix(self.matrix, c, norm.gram.solve)

    @cached_property
    def undetermined(self) -> np.ndarray:
        """For each body, the label of the pressure that nothing determines in it, or -1."""
        return pressure.undetermined_pressures(self.problem)

    @cached_property
    def solver(self) -> ConjugateGradients:
        """The outer solver; building its preconditioner is most of the set-up."""
        settings = self.problem.case.solver
        with case_options(settings.petsc):
            blocks = block_preconditioner(self.problem, self.direct, self.norm)
            if correct := pressure.pressure_correction(self.problem, action(self.matrix)):
                blocks = cycles.added(blocks, correct)
            project = self._projector
            return ConjugateGradients(
                self.matrix,
                lambda residual: project(blocks(project(residual))),
                settings.rtol,
                settings.max_iterations,
            )

    def loads(self, loadings: Sequence[Loading]) -> list[Loads]:
        """Integrate load cases. Loads that nothing can carry raise InputError."""
        if isinstance(loadings, Loading):
            return self._loads(loadings)
        return [self._loads(loading) for loading in loadings]

    def solve(self, loads: list[Loads]) -> list[Answer]:
        """An answer for each load case. Raises SolveError if the iteration does not converge."""
        if isinstance(loads, Loads):
            return self._solve(loads)
        return [self._solve(one) for one in loads]

    def _loads(self, loading: Loading) -> Loads:
        problem, norm, balance = self.problem, self.norm, self.balance
        lift = np.zeros(len(self._free))
        split(lift, problem.spaces)[DISPLACEMENT][:] = prescribed_values(
            problem.spaces[DISPLACEMENT], problem.sites, problem.boundaries, loading
        )
        wanted: list[tuple[Role, Spaces]] = [("local", problem.spaces)]
        wanted += [] if norm is None else [("residual", norm.virtual)]
        gradient, *residual = load_vectors(problem.integrals, loading, wanted)
        if norm is balance:
            residual[0] = work = balance.balanced(residual[0])
        else:
            (work,) = load_vectors(
                balance.problem.integrals, loading, [("residual", balance.virtual)]
            )
            work = balance.balanced(work)
        gradient += self._explicit(lift)
        if self._confinement is not None:
            gradient += self._confinement.load(loading)
        if norm is not None:
            gradient += norm.c_transposed(norm.gram.solve(residual[0] + norm.c(lift)))
        return Loads(loading, lift, -gradient * self._free, work)

    def _solve(self, loads: Loads) -> Answer:
        scale = self._strictest_scale if self.problem.functional.gram_is_energy else None
        inner = None if self.norm is None else self.norm.gram.multigrid
        outcome = self.solver.solve(loads.right_side, scale, inner)
        x = outcome.x + loads.lift
        work = loads.work + self.balance.c(x)
        return Answer(loads.loading, x, outcome.residuals, work, self.balance.gram.solve(work))

    def condition_number(self) -> float:
        """Of the whole operator off its null space, scaled by the diagonal of A_local."""
        project = self._projector
        return condition_number(
            self.problem.mesh.comm,
            action(self.matrix),
            lambda load: self.solver.solve(project(load)).x,
            diagonal(self.local),
            self._free,
        )

    @cached_property
    def _projector(self) -> Apply:
        """Away from the null space: unheld motions and undetermined pressures."""
        problem = self.problem
        vectors = pressure.pressure_vectors(problem, self.undetermined)
        if problem.unheld.count:
            motions = problem.unheld.of_groups(problem.spaces[DISPLACEMENT]) @ problem.unheld.modes
            above = sparse.csr_array((len(self._free) - motions.shape[0], motions.shape[1]))
            motions = sparse.vstack([above, motions]).multiply(self._free[:, None])
            vectors = sparse.csr_array(sparse.hstack([vectors, motions]))
        return projector(problem.mesh.comm, vectors)

    def _strictest_scale(self, x: np.ndarray) -> float:
        """The energy norm of an error that would matter in the stiffest or the softest phase.

        That is the body's typical stress, put in the stiffest one, or its typical strain, put in
        the softest. At a high contrast either is far below the norm of the solution.
        """
        problem, stress = self.problem, self.problem.spaces[STRESS]
        mesh, pieces = problem.mesh, stress.pieces
        local = stress.scatter(split(x, problem.spaces)[STRESS])
        means = stress.features(local, pieces, modes=1)[:, :, : mesh.dimension]
        squares = (
            (means**2).sum(axis=(1, 2, 3)) * mesh.volume[pieces] * math.factorial(mesh.dimension)
        )
        moduli = np.array([2 * p.material.shear if p.material else 0 for p in problem.case.phases])
        present = moduli[np.intersect1d(mesh.body_phase, list(stress.phases))]
        sums = squares.sum(), (squares / moduli[mesh.phase[pieces]] ** 2).sum()
        stresses, strains = reduced(mesh.comm, np.array(sums))
        return PHASE_MARGIN * math.sqrt(min(stresses / present.max(), strains * present.min()))
