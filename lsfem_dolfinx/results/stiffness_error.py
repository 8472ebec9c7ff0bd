"""How far the stationary value of a load case may be off, from the terms of the estimate.

Its error is a difference of two energies. What is left of equilibrium makes the box too stiff;
strains that do not fit the stress, and jumps, make it too soft. The larger one bounds it.
"""

from __future__ import annotations

import math

import numpy as np

from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import Sample
from lsfem_dolfinx.results.tensors import symmetric_basis

# What each term adds to the two energies. Fitted, with a margin, to 21 packings that are not among
# those of benchmarks/packings. A change of the functional's weights calls for that benchmark.
WEIGHTS = {
    "constitutive": (0.6, 0.2),
    "traction": (7.0, 0.0),
    "correction strain": (8.0, 0.0),
    "jump": (0.0, 3.0),
    "correction jump": (0.0, 3.0),
    "spring": (2.0, 3.0),
    "correction spring": (5.0, 3.0),
}
# The estimate weighs a misfit of strain by 2μ. Where it is smooth it meets the whole stiffness, as
# in a nearly incompressible gap: this is the weight of the energy of its mean on each piece.
MISFIT = 1.4
# P1 is too stiff where thin walls bend, so the correction misses some of their error. Its weight
# grows with the root of the wall's modulus over the box's softest, up to this factor.
LOCKING = 10.0
# No body meets more stiffness than its surroundings have: at most this many times the box's.
CONFINEMENT = 10.0


class StiffnessError:
    """Listens to the estimator, for load cases with unit mean strains."""

    def __init__(self, problem: Problem, largest: float, softest: float, count: int) -> None:
        """For the first `count` load cases, given the stiffness's largest entry and least mode."""
        self._mesh, c = problem.mesh, problem.case.components
        self._scale = largest * np.ptp(problem.mesh.background.bounds, axis=0).prod()
        self._energies = np.zeros((len(problem.mesh.background.vertices), count, 2))
        self._basis = symmetric_basis(c)
        basis = self._basis[:, :c, :c]
        self._compliance = {
            phase: np.einsum("aij,gijkl,bkl->gab", basis, law.compliance, basis, optimize=True)
            for phase, law in problem.laws.items()
        }
        give = np.eye(len(basis)) / (CONFINEMENT * largest)
        self._stiffness = {i: np.linalg.inv(a + give) for i, a in self._compliance.items()}
        self._locking = {
            i: math.sqrt(
                2 * law.shear / np.clip(softest, 2 * law.shear / LOCKING**2, 2 * law.shear)
            )
            for i, law in problem.laws.items()
        }
        self._eigenstrain = {("eigenstrain", 0): basis.reshape(len(basis), -1)}

    def __call__(self, sample: Sample, parts: dict[str, np.ndarray]) -> None:
        cells, count = sample.site.place.cell[sample.batch.items], self._energies.shape[1]
        energies = np.zeros((len(cells), len(sample.loadings), 2))
        for name in filter(parts.__contains__, WEIGHTS):
            factor = self._locking[sample.phase] if name == "correction strain" else 1.0
            energies += factor * parts[name][..., None] * WEIGHTS[name]
        if sample.site.kind == "bulk":
            energies[..., 1] += MISFIT * self._misfit(sample)
        np.add.at(self._energies, cells, energies[:, :count])

    def result(self) -> tuple[float, np.ndarray]:
        """The error over the largest entry, and where it arises, by owned cell. Collective."""
        totals = reduced(self._mesh.comm, self._energies.sum(axis=0))
        # Of two energies the larger counts, but the other must not be left behind.
        return float(totals.max() / self._scale), np.tensordot(self._energies, totals, 2)

    def _misfit(self, sample: Sample) -> np.ndarray:
        pieces = sample.pieces()
        grain = self._mesh.grain[pieces] if len(self._stiffness[sample.phase]) > 1 else 0
        misfit = self._compliance[sample.phase][grain] @ sample.integral(sample.stress(self._basis))
        misfit -= sample.integral(sample.gradient(self._basis, with_macro=False))
        if "eigenstrain" in sample.data:
            misfit += sample.integral(sample.mapped(self._eigenstrain))
        energy = (misfit * (self._stiffness[sample.phase][grain] @ misfit)).sum(axis=1)
        return energy / (self._mesh.volume[pieces, None] + np.finfo(float).tiny)
