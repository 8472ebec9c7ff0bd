"""A problem's linear system on PETSc: set up once, solved for any number of load cases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity import (
    PHASE_MARGIN,
    Confinement,
    Loading,
    MinusNorm,
    Problem,
    contrast,
    load_columns,
    prescribed_values,
)
from lsfem_dolfinx.fem import (
    DISPLACEMENT,
    STRESS,
    Operator,
    Role,
    Spaces,
    diagonal,
    operator,
    split,
)
from lsfem_dolfinx.forms import FUNCTIONALS
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers import (
    Apply,
    ConjugateGradients,
    Outcome,
    PETSc,
    case_options,
    condition_number,
    cycles,
    least_squares,
    projector,
    stacked_matrix,
)
from lsfem_dolfinx.system import pressure
from lsfem_dolfinx.system.cost import MOST_ENTRIES, require_indices
from lsfem_dolfinx.system.diagonal_blocks import Blocks
from lsfem_dolfinx.system.preconditioners import block_preconditioner, unheld_motions

# Beyond this contrast, a stress that is lost in the solver's error may be a true one.
EXTREME = 1e8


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
        PETSc.garbage_cleanup(problem.mesh.comm)  # in parallel, earlier objects wait for this
        self._confinement, self._blocks = Confinement.of(problem), Blocks(problem)
        with case_options(problem.case.solver.petsc):
            self.norm = norm = MinusNorm.of(problem)
            # Reactions and the estimate rest on `virtual_work`, under the paper's functionals too.
            working = problem.with_functional(FUNCTIONALS["virtual_work"])
            balance = norm if working is problem else MinusNorm.of(working)
        assert balance is not None
        self.balance = balance

    @cached_property
    def local(self) -> Operator:
        """A_local. It is built late, to take over terms that the preconditioner has assembled."""
        return self._blocks.local()

    @cached_property
    def matrix(self) -> Any:
        """The MatShell, for one vector."""
        return stacked_matrix(self.problem.mesh.comm, self._whole, len(self._free), 1)

    @cached_property
    def undetermined(self) -> np.ndarray:
        """For each body, the label of the pressure that nothing determines in it, or -1."""
        return pressure.undetermined_pressures(self.problem)

    def loads(self, loadings: Sequence[Loading]) -> list[Loads]:
        """Integrate load cases. Loads that nothing can carry raise InputError."""
        return [loads for group in self._groups(loadings) for loads in self._loads(group)]

    def solve(self, loads: Sequence[Loads]) -> list[Answer]:
        """An answer for each load case. Raises SolveError if the iteration does not converge."""
        return [answer for group in self._groups(loads) for answer in self._solve(group)]

    def condition_number(self) -> float:
        """Of the whole operator off its null space, scaled by the diagonal of A_local."""
        project, solver = self._projector, self._solver(1)
        return condition_number(
            self.problem.mesh.comm,
            self._whole,
            lambda load: solver.solve(project(load))[0].x[:, None],
            diagonal(operator(self.problem.integrals, "local", self.problem.spaces)),
            self._free,
        )

    def _explicit(self, x: np.ndarray) -> np.ndarray:
        """The product without the minus norm."""
        y = self.local(x)
        return y if self._confinement is None else y + self._confinement(x)

    def _whole(self, x: np.ndarray) -> np.ndarray:
        """The product, between the free entries."""
        apply: Apply = self._explicit
        if (norm := self.norm) is not None:
            apply = least_squares(apply, norm.c, norm.gram.solve, norm.c_transposed)
        return cycles.masked(apply, self._free)(x)

    def _groups[T](self, cases: Sequence[T]) -> list[Sequence[T]]:
        """The load cases that go together, in groups of about one size."""
        most = max(MOST_ENTRIES * self.problem.mesh.comm.size // max(self.problem.dofs, 1), 1)
        count = -(-len(cases) // most)
        return [
            cases[len(cases) * i // count : len(cases) * (i + 1) // count] for i in range(count)
        ]

    def _loads(self, loadings: Sequence[Loading]) -> list[Loads]:
        problem, norm, balance = self.problem, self.norm, self.balance
        lifts = np.zeros((len(self._free), len(loadings)))
        for lift, loading in zip(lifts.T, loadings, strict=True):
            split(lift, problem.spaces)[DISPLACEMENT][:] = prescribed_values(
                problem.spaces[DISPLACEMENT], problem.sites, problem.boundaries, loading
            )
        wanted: list[tuple[Role, Spaces]] = [("local", problem.spaces)]
        wanted += [] if norm is None else [("residual", norm.virtual)]
        gradient, *residual = load_columns(problem.integrals, loadings, wanted)
        if norm is balance:
            residual[0] = work = balance.balanced(residual[0])
        else:
            (work,) = load_columns(
                balance.problem.integrals, loadings, [("residual", balance.virtual)]
            )
            work = balance.balanced(work)
        if is_lifted := problem.mesh.comm.allreduce(bool(lifts.any())):
            gradient += operator(problem.integrals, "local", problem.spaces)(lifts)
            gradient += 0 if self._confinement is None else self._confinement(lifts)
        if self._confinement is not None:
            gradient += self._confinement.loads(loadings)
        if norm is not None:
            left = residual[0] + norm.c(lifts) if is_lifted else residual[0]
            if problem.mesh.comm.allreduce(bool(left.any())):
                gradient += norm.c_transposed(norm.gram.solve(left))
        gradient[problem.fixed] = 0.0
        return list(map(Loads, loadings, lifts.T, -gradient.T, work.T))

    def _solve(self, loads: Sequence[Loads]) -> list[Answer]:
        scale = self._strictest_scale if self.problem.functional.gram_is_energy else None
        gram = (self.norm or self.balance).gram
        right_sides = np.column_stack([one.right_side for one in loads])
        outcomes = self._solver(len(loads)).solve(right_sides, scale, gram.follow)
        gram.follow()
        x = [outcome.x + one.lift for outcome, one in zip(outcomes, loads, strict=True)]
        work = np.column_stack([one.work for one in loads]) + self.balance.c(np.column_stack(x))
        works, corrections = work.T.copy(), self.balance.gram.solve(work).T.copy()
        return [
            Answer(one.loading, x[i], o.residuals, works[i], corrections[i], self._shortfall(o))
            for i, (one, o) in enumerate(zip(loads, outcomes, strict=True))
        ]

    def _solver(self, count: int) -> ConjugateGradients:
        """The outer solver for so many load cases."""
        settings, comm = self.problem.case.solver, self.problem.mesh.comm
        matrix = stacked_matrix(comm, self._whole, len(self._free), count)
        with case_options(settings.petsc):
            return ConjugateGradients(
                matrix, self._preconditioner, count, settings.rtol, settings.max_iterations
            )

    @cached_property
    def _preconditioner(self) -> Apply:
        """Building it is most of the set-up."""
        blocks, project = (
            block_preconditioner(self._blocks, self.direct, self.norm),
            self._projector,
        )
        if correct := pressure.pressure_correction(self.problem, self._whole):
            blocks = cycles.added(blocks, correct)
        return lambda residual: project(blocks(project(residual)))

    def _shortfall(self, outcome: Outcome) -> tuple[str, ...]:
        """The warning for a solve that stopped before it had what was asked."""
        rtol, reached = self.problem.case.solver.rtol, outcome.residuals[-1]
        # A body that only moves or swells has no stress, and no digits of it to lose.
        is_unstressed = outcome.wanted < PHASE_MARGIN * rtol**2
        if reached <= outcome.wanted or (is_unstressed and contrast(self.problem) < EXTREME):
            return ()
        error = PHASE_MARGIN * rtol * reached / max(outcome.wanted, np.finfo(float).tiny)
        return (
            f"the linear solve stopped at a residual of {reached:.0e}, where solver.rtol asks for "
            f"{outcome.wanted:.0e}: the stress in the stiffest or the softest phase may be off by "
            f"{min(error, 1):.0e} of the typical one. Lower solver.rtol, down to about 1e-10, or "
            "the contrast between the phases",
        )

    @cached_property
    def _projector(self) -> Apply:
        """Away from the null space: unheld motions and undetermined pressures."""
        problem = self.problem
        vectors = pressure.pressure_vectors(problem, self.undetermined)
        if problem.unheld.count:
            motions = unheld_motions(problem)
            above = sparse.csr_array((len(self._free) - motions.shape[0], motions.shape[1]))
            motions = sparse.vstack([above, motions])
            vectors = sparse.csr_array(sparse.hstack([vectors, motions]))
        return projector(problem.mesh.comm, vectors)

    def _strictest_scale(self, x: np.ndarray) -> np.ndarray:
        """By column: the energy of an error that would matter in the stiffest or softest phase.

        That is the body's typical stress, put in the stiffest one, or its typical strain, put in
        the softest. At a high contrast either is far below the norm of the solution.
        """
        problem, stress = self.problem, self.problem.spaces[STRESS]
        mesh, pieces, d = problem.mesh, stress.pieces, problem.mesh.dimension
        local = stress.scatter(split(x, problem.spaces)[STRESS])
        means = stress.features(local, pieces, modes=1)[..., :d, 0]
        squares = (means**2).sum(axis=(2, 3)) * mesh.volume[pieces] * math.factorial(d)
        moduli = np.zeros(len(problem.case.phases))
        moduli[list(problem.laws)] = [2 * law.shear for law in problem.laws.values()]
        present = moduli[np.intersect1d(mesh.body_phase, list(stress.phases))]
        sums = squares.sum(axis=1), squares @ moduli[mesh.phase[pieces]] ** -2.0
        stresses, strains = reduced(mesh.comm, np.array(sums))
        return PHASE_MARGIN * np.sqrt(np.minimum(stresses / present.max(), strains * present.min()))
