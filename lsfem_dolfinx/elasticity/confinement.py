"""The balance of volume of each soft, nearly incompressible body that stiff walls enclose.

J weighs a body's strains by its own shear modulus, so it would trade the pressure in a rubber
particle or a fluid pore for a little less residual elsewhere. One more square for each such body
prevents that: its whole defect of volume, weighted by the stiffness that a change of volume
really meets. The same weight point by point would lock.
"""

from __future__ import annotations

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.right_sides import load_columns
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem import VIRTUAL, operator
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers import scaled

# A body gets the term if its volume meets this many times its own modulus 2μ.
CONFINED = 10.0
# A boundary lets a body swell if its normal has a free part larger than round-off.
FREE_NORMAL = 1e-6


def yielding_items(site: Site) -> np.ndarray:
    """Whether each item of a site lets the bodies beside it swell: a free surface or a spring."""
    yields = np.full(len(site.place), bool(site.interface and site.interface.stiffness))
    if site.boundary is not None and not site.boundary.support.normal:
        free = ~np.array(site.boundary.support.held[: site.place.host.dimension])
        for batch in site.place.batches(0, 0):
            assert batch.normals is not None
            yields[batch.items] = np.abs(batch.normals * free).max(axis=(1, 2)) > FREE_NORMAL
    return yields


class Confinement:
    """Σ weight D² over those bodies, with D = D₀ + the defects of x. All calls are collective."""

    def __init__(self, problem: Problem, weights: np.ndarray) -> None:
        space, self._problem, self._weights = problem.linear_space, problem, weights
        # The hat functions of a body add up to one on it.
        self._tests, self._body = (
            {VIRTUAL: space},
            space.at_nodes(problem.mesh.body[space.pieces, None]),
        )
        self._defects = operator(problem.integrals, "volume", self._tests, problem.spaces)
        self._transposed = operator(problem.integrals, "volume", problem.spaces, self._tests, True)

    @classmethod
    def of(cls, problem: Problem) -> Confinement | None:
        """The term, if the functional has it and some body needs it."""
        weights = volume_weights(problem) if problem.functional.gram_is_energy else np.zeros(0)
        return cls(problem, weights) if weights.any() else None

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Its matrix times an owned vector."""
        return self._gradient(self._defects(x))

    def loads(self, loadings: Sequence[Loading]) -> np.ndarray:
        """Half its gradient at x = 0, in a column for each load case."""
        return self._gradient(
            *load_columns(self._problem.integrals, loadings, [("volume", self._tests)])
        )

    def _gradient(self, tested: np.ndarray) -> np.ndarray:
        d = self._problem.case.components
        defects = np.zeros((len(self._weights), *tested.shape[1:]))
        np.add.at(defects, self._body, tested[::d])
        pressures = scaled(self._weights, reduced(self._problem.mesh.comm, defects))
        return self._transposed(np.repeat(pressures[self._body], d, axis=0))


def volume_weights(problem: Problem) -> np.ndarray:
    """For each body 1/(volume × (1/K + 1/2μ of the softest wall)), or zero if it needs no term."""
    mesh, by_phase = problem.mesh, np.tile([0.0, 1.0], (len(problem.case.phases), 1))
    for i, law in problem.laws.items():
        by_phase[i] = 1 / (2 * law.shear), law.compressibility
    softness, own = by_phase[mesh.body_phase].T
    if not (CONFINED * own < softness).any():
        return np.zeros(0)
    wall = np.zeros(len(own))
    for site in problem.sites:
        bodies = mesh.body[site.place.pieces]
        if site.kind == "interface":
            np.maximum.at(wall, bodies, softness[bodies[:, ::-1]])
        wall[bodies[yielding_items(site)]] = np.inf
    give = np.maximum(own, 0.0) + reduced(mesh.comm, wall, MPI.MAX)
    volume = reduced(
        mesh.comm, np.bincount(mesh.body[: mesh.owned], mesh.volume, len(own)).astype(float)
    )
    # With no give at all the pressure is undetermined, and there is nothing to weigh.
    chosen = (CONFINED * give < softness) & (give > 1e-12 * softness)
    return np.divide(1, volume * give, out=np.zeros(len(own)), where=chosen)
