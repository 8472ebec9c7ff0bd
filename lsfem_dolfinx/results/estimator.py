"""The error estimate: the terms of `virtual_work`, evaluated at the true quadrature points."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.cut.simplices import mode_count
from lsfem_dolfinx.elasticity.load_vectors import weighted_by_core
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.terms import SiteIntegral
from lsfem_dolfinx.fem.kernels import DATA, DISPLACEMENT, STRESS, VIRTUAL, Kernel, Key
from lsfem_dolfinx.forms import Term
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import Sample, squared, symmetric

# The natural norm of the error, squared, per unit of the functional. Fitted to exact solutions.
CALIBRATION = 2.0
# The part of f that no discrete divergence can match costs a stress error of about h/7 times its
# size, at every degree. This is the factor on its weight in J.
OSCILLATION = 0.03
# At a singularity on an interface, the slope of the jump far exceeds the error that it causes.
DISCOUNTS = {"slope": 0.2}
# A displacement with less strain than this, per unit of u/L, is a rigid motion.
RIGID = 1e-5
# Keeps the mass matrix of a sliver invertible, relative to its volume.
SLIVER_SHIFT = 1e-12


class Estimator:
    """Sums the squared indicators of the cells, and the squared natural norm."""

    def __init__(self, problem: Problem) -> None:
        """`problem` is under `virtual_work`; samples carry B⁻¹r as their virtual field."""
        self._problem = problem
        self._integrals = {id(integral.site): integral for integral in problem.integrals}
        self._kernels: dict[int, list[tuple[Term, Kernel, np.ndarray, bool]]] = {}
        self._length = np.ptp(problem.mesh.background.bounds, axis=0).max()
        self._squares = np.zeros(len(problem.mesh.background.vertices))
        self._norm = 0.0

    def add(self, sample: Sample) -> None:
        site, batch = sample.site, sample.batch
        values: dict[Key, np.ndarray] = dict(sample.features)
        values |= {(name, 0): array for name, array in sample.data.items()}
        corrections = {
            (DISPLACEMENT, side): a for (name, side), a in values.items() if name == VIRTUAL
        }
        total = np.zeros(len(batch.items))
        for term, kernel, weights, is_local in self._terms(self._integrals[id(site)]):
            given = values if is_local else corrections
            parts = [
                site.place.on_items(matrix, batch.items) @ given[key]
                for key, matrix in kernel.trial.items()
                if key in given
            ]
            z = sum(parts[1:], parts[0])
            squares = np.einsum("nrq,nrq->n", z, weighted_by_core(kernel, z, batch))
            if term.name == "equilibrium" and ("body_force", 0) in given:
                squares = self._without_oscillation(z, squares, sample)
            total += DISCOUNTS.get(term.name, 1.0) * weights[batch.items] * np.maximum(squares, 0.0)
        np.add.at(self._squares, site.place.cell[batch.items], CALIBRATION * total)
        if site.kind == "bulk":
            modulus = 2 * sample.loading.material(sample.phase).shear
            strain = squared(symmetric(sample.gradient()))
            strain += (RIGID / self._length) ** 2 * squared(sample.displacement())
            self._norm += sample.weights @ (squared(sample.stress()) / modulus + modulus * strain)

    def result(self) -> tuple[float, np.ndarray]:
        """The relative error, and each cell's part: their squares add up to its. Collective."""
        sums = np.array([self._squares.sum(), self._norm])
        error, norm = reduced(self._problem.mesh.comm, sums)
        scale = 1 / norm if norm > 0 else 0.0
        return float(np.sqrt(error * scale)), np.sqrt(self._squares * scale)

    def _terms(self, integral: SiteIntegral) -> list[tuple[Term, Kernel, np.ndarray, bool]]:
        """J's local terms, and the energy of the correction, which is rᵀB⁻¹r."""
        if id(integral) not in self._kernels:
            names = (STRESS, DISPLACEMENT, *DATA)
            self._kernels[id(integral)] = [
                (term, kernel, integral.maker.weights(term, integral.place), is_local)
                for terms, is_local in (
                    (integral.terms.local, True),
                    (integral.terms.energy, False),
                )
                for term in terms
                if (kernel := integral.maker.kernel(term, names, names)) is not None
            ]
        return self._kernels[id(integral)]

    def _without_oscillation(
        self, z: np.ndarray, squares: np.ndarray, sample: Sample
    ) -> np.ndarray:
        degree, batch = self._problem.spaces[STRESS].element.degree, sample.batch
        modes = batch.modes[:, : mode_count(batch.points.shape[2], degree - 1)]
        weighted = modes * batch.weights[:, None]
        mass = weighted @ modes.transpose(0, 2, 1)
        mass += (SLIVER_SHIFT * mass[:, :1, :1] + np.finfo(float).tiny) * np.eye(mass.shape[1])
        moments = weighted @ z.transpose(0, 2, 1)
        resolved = np.einsum("nar,nar->n", moments, np.linalg.solve(mass, moments))
        return resolved + OSCILLATION * (squares - resolved)
