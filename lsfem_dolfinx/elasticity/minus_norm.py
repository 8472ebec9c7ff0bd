"""The term rᵀB⁻¹r, with r = C x + r₀ on a P1 space."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.rigid import rigid_motions
from lsfem_dolfinx.elasticity.supports import fixed_entries
from lsfem_dolfinx.elasticity.terms import by_rows
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.fem import (
    DISPLACEMENT,
    VIRTUAL,
    Operator,
    Role,
    Space,
    assemble,
    constrain,
    lower_half,
    operator,
)
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers import (
    InnerSolver,
    Multigrid,
    inner_tolerance,
    masked,
    projector,
    to_petsc,
)

# Loads balance if what is left is this small beside their sum of magnitudes: above the error of
# the quadrature, and far below any load that was meant.
BALANCED = 1e-4
# However stiff or soft a phase is, its stress is solved to about this many times rtol.
PHASE_MARGIN = 1e2
# Up to these rows, a P1 matrix is factored sooner than its multigrid is set up.
SMALL = {2: 60_000, 3: 4_000}


def contrast(problem: Problem) -> float:
    """The largest ratio of the shear moduli of the solids that are present."""
    moduli = [law.shear for i, law in problem.laws.items() if i in problem.mesh.body_phase]
    return float(max(moduli) / min(moduli))


def smooth_motions(space: Space) -> np.ndarray:
    """The rigid motions of the whole, as the columns of owned rows."""
    low, high = space.mesh.background.bounds
    motions = rigid_motions(
        (space.coordinates() - (low + high) / 2) / (high - low).max(), space.rows
    )
    return motions.reshape(-1, motions.shape[2])


class LinearEnergy:
    """The matrix of a role's terms on a P1 space, and its multigrid. All calls are collective."""

    def __init__(self, problem: Problem, role: Role, space: Space) -> None:
        self.space = space
        held = fixed_entries(space, problem.sites if role == "energy" else [])
        self.free = ~held
        self._problem, self._role = problem, role
        alike, others = by_rows(problem.integrals)
        half = lower_half(operator(alike, role, {DISPLACEMENT: space}, one_row=True))
        self.rows = rows = constrain(
            assemble(operator(others, role, {DISPLACEMENT: space}), half), space, held
        )
        rows.eliminate_zeros()
        matrix = to_petsc(space.comm, rows, block=space.rows)
        self.levels = Multigrid(matrix, smooth_motions(space), SMALL[space.mesh.dimension])

    @cached_property
    def product(self) -> Operator:
        """The matrix, with the rows and columns of prescribed entries."""
        return operator(self._problem.integrals, self._role, {DISPLACEMENT: self.space})


class Gram(LinearEnergy):
    """B, and its solver."""

    def __init__(self, problem: Problem, role: Role, space: Space) -> None:
        super().__init__(problem, role, space)
        self._contrast = contrast(problem)
        # About the residual at which the stiffest and the softest phase are solved too.
        self._rtol = problem.case.solver.rtol * min(PHASE_MARGIN / self._contrast**0.5, 1.0)
        self._first = inner_tolerance(self._rtol, self._contrast)
        self.multigrid = InnerSolver(self.levels, self._first, bool(problem.case.homogenize))

    def follow(self, reached: float = 1.0, wanted: float = 1.0) -> None:
        """Suit the tolerance to an outer residual that has fallen so far, and has so far to go."""
        now = inner_tolerance(min(self._rtol, wanted), self._contrast, reached)
        self.multigrid.loosen(now / self._first)

    def solve(self, load: np.ndarray) -> np.ndarray:
        """The solution that is zero where the displacement is prescribed."""
        return masked(self.multigrid.solve, self.free)(load)


class MinusNorm:
    """B, C and Cᵀ. All calls are collective."""

    def __init__(self, problem: Problem, role: Role, space: Space) -> None:
        self.problem, self.virtual = problem, {VIRTUAL: space}
        self.gram = Gram(problem, role, space)
        self.c = operator(problem.integrals, "residual", self.virtual, problem.spaces)
        self.c_transposed = operator(
            problem.integrals, "residual", problem.spaces, self.virtual, True
        )

    @classmethod
    def of(cls, problem: Problem) -> MinusNorm | None:
        """The problem's minus norm, if its functional has one."""
        if problem.functional.gram_is_energy:
            return cls(problem, "energy", problem.linear_space)
        own = {i.site.place.phases[0] for i in problem.integrals if i.terms.residual}
        if tested := set().union(*problem.mesh.comm.allgather(own)):
            return cls(
                problem, "gram", problem.numbering.space(problem.linear_space.element, tested)
            )
        return None

    def balanced(self, work: np.ndarray) -> np.ndarray:
        """Columns of virtual work r₀, less their trace on unheld motions, which must be small."""
        unheld, space = self.problem.unheld, self.gram.space
        if not unheld.count or not self.problem.functional.gram_is_energy:
            return work
        motions = unheld.of_groups(space)
        resultants = reduced(space.comm, motions.T @ work)
        sizes = reduced(space.comm, abs(motions).T @ np.abs(work))
        for resultant, size in zip(resultants.T, sizes.T, strict=True):
            totals = size.reshape(len(unheld.groups.length), -1).max(axis=1)
            left = (unheld.modes @ (unheld.modes.T @ resultant)).reshape(len(totals), -1)
            # A body whose own loads are round-off beside the others' is unloaded.
            excess = np.abs(left).max(axis=1) - BALANCED * (totals + 1e-8 * totals.max())
            if excess.max() > 0:
                raise InputError(self._imbalance(int(excess.argmax()), left))
        return projector(space.comm, sparse.csr_array(motions @ unheld.modes))(work)

    def _imbalance(self, group: int, left: np.ndarray) -> str:
        groups, d = self.problem.unheld.groups, self.problem.case.components
        phases = np.unique(self.problem.mesh.body_phase[groups.of_body == group])
        names = ", ".join(self.problem.case.phases[i].name for i in phases)
        net = np.where(np.abs(left[group]) > 1e-9 * np.abs(left[group]).max(), left[group], 0.0)
        force, moment, center = (
            "[" + ", ".join(f"{c:.6g}" for c in vector) + "]"
            for vector in (net[:d], net[d:] * groups.length[group], groups.center[group])
        )
        return (
            f"boundary: the loads on a body ({names}) do not balance, and nothing holds it against "
            f"them: net force {force}, net moment {moment} about {center}. "
            "Balance the loads or prescribe a displacement"
        )
