"""The error estimate: the terms of `virtual_work`, and the energy of the correction B⁻¹r."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.fem import DISPLACEMENT, STRESS, VIRTUAL, Kernel
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.results.samples import Fields, Sample
from lsfem_dolfinx.results.tensors import entries, symmetric_basis
from lsfem_dolfinx.results.walks import stacked, walk
from lsfem_dolfinx.system import Answer, System

# The natural norm of the error, squared, per unit of the functional. Fitted to exact solutions.
CALIBRATION = 2.0
# The part of f that no discrete divergence can match costs a stress error of about h/7 times its
# size, at every degree. This is the factor on its weight in J.
OSCILLATION = 0.03
# A displacement with less strain than this, per unit of u/L, is a rigid motion.
RIGID = 1e-5
# Keeps the mass matrix of a sliver invertible, relative to its volume.
SLIVER_SHIFT = 1e-12

# Gets each sample, and by name its terms (items, load cases) before `CALIBRATION`.
Listener = Callable[[Sample, dict[str, np.ndarray]], None]


@dataclass(frozen=True)
class Estimate:
    """Squares of the natural norm, for one load case."""

    cells: np.ndarray  # of the error that the residuals show, by owned cell
    error: float  # their sum over all ranks
    norm: float  # of the solution
    fluid_error: float = 0.0  # what the mean pressures of enclosed fluids add to the error
    fluid_norm: float = 0.0  # the part of `norm` that their low shear moduli put there

    @property
    def relative(self) -> float:
        return _root(self.error + self.fluid_error, self.norm)

    @property
    def of_solids(self) -> float:
        """The relative error, if a fluid's pressure counts only as much as its walls' stress."""
        return _root(self.error, self.norm - self.fluid_norm)

    @property
    def indicator(self) -> np.ndarray:
        """Each cell's part of the relative error: their squares add up to its."""
        return np.sqrt(self.cells) * _root(self.relative**2, self.error)


def _root(square: float, whole: float) -> float:
    return float(np.sqrt(square / whole)) if whole > 0 else 0.0


def estimated(
    system: System,
    answers: Sequence[Answer],
    fields: Fields | None = None,
    listener: Listener | None = None,
) -> list[Estimate]:
    """Each load case's estimate, for its own unknowns unless `fields` has others. Collective."""
    problem, space = system.balance.problem, system.balance.gram.space
    fields = fields or stacked([answer.x for answer in answers], problem.spaces)
    fields = {**fields, **stacked([answer.correction for answer in answers], {VIRTUAL: space})}
    estimator = _Estimator(problem, len(answers), listener)
    with agreeing(problem.mesh.comm):
        for sample in walk(problem.sites, fields, [answer.loading for answer in answers]):
            estimator.add(sample)
    return estimator.result()


class _Estimator:
    """Sums the squared indicators of the cells, and the squared natural norm."""

    def __init__(self, problem: Problem, count: int, listener: Listener | None) -> None:
        """`problem` is under `virtual_work`; samples carry B⁻¹r as their virtual field."""
        self._problem, self._listener = problem, listener
        self._integrals = {id(integral.site): integral for integral in problem.integrals}
        self._kernels: dict[int, list[tuple[str, Kernel, np.ndarray]]] = {}
        self._length = np.ptp(problem.mesh.background.bounds, axis=0).max()
        self._squares = np.zeros((count, len(problem.mesh.background.vertices)))
        self._norm = np.zeros(count)

    def add(self, sample: Sample) -> None:
        items, c = sample.batch.items, self._problem.case.components
        parts: dict[str, np.ndarray] = {}
        for name, kernel, weights in self._terms(sample):
            z = sample.mapped(kernel.trial)
            squares = sample.squares(z, kernel)
            if name == "equilibrium" and "body_force" in sample.data and not sample.is_uniform:
                resolved = self._resolved(z, sample)
                squares = resolved + OSCILLATION * (squares - resolved)
            parts[name] = parts.get(name, 0.0) + weights[items, None] * np.maximum(squares, 0.0)
        if self._listener is not None:
            self._listener(sample, parts)
        total = sum(parts.values(), np.zeros((len(items), len(self._norm))))
        for row, column in zip(self._squares, total.T, strict=True):
            np.add.at(row, sample.site.place.cell[items], CALIBRATION * column)
        if sample.site.kind == "bulk":
            modulus = 2 * self._problem.laws[sample.phase].shear
            strain = sample.squares(sample.gradient(symmetric_basis(c)))
            strain += (RIGID / self._length) ** 2 * sample.squares(sample.displacement())
            stress = sample.squares(sample.stress(entries(c)))
            self._norm += (stress / modulus + modulus * strain).sum(axis=0)

    def result(self) -> list[Estimate]:
        """By load case. Collective."""
        sums = np.column_stack([self._squares.sum(axis=1), self._norm])
        sums = reduced(self._problem.mesh.comm, sums).tolist()
        return [Estimate(cells, *own) for cells, own in zip(self._squares, sums, strict=True)]

    def _terms(self, sample: Sample) -> list[tuple[str, Kernel, np.ndarray]]:
        """J's local terms, and the energy of the correction, which is rᵀB⁻¹r."""
        if id(sample.site) not in self._kernels:
            integral = self._integrals[id(sample.site)]
            terms, maker = integral.terms, integral.maker
            found = self._kernels[id(sample.site)] = []
            roles = {"": terms.local, "correction ": terms.energy}
            for prefix, own in roles.items():
                names = (DISPLACEMENT,) if prefix else (STRESS, DISPLACEMENT, *sample.data)
                for term in own:
                    if (kernel := maker.kernel(term, names, names)) is None:
                        continue
                    if prefix:
                        virtual = {(VIRTUAL, side): a for (_, side), a in kernel.trial.items()}
                        kernel = replace(kernel, trial=virtual)
                    weights = maker.weights(term, integral.place)
                    found.append((prefix + term.name, kernel, weights))
        return self._kernels[id(sample.site)]

    def _resolved(self, z: np.ndarray, sample: Sample) -> np.ndarray:
        """∫ |z|² of the part of z that a discrete divergence can match."""
        moments = sample.tested(z, self._problem.spaces[STRESS].element.degree - 1)
        modes = sample.batch.modes[:, : moments.shape[3]]
        mass = (modes * sample.batch.weights[:, None]) @ modes.transpose(0, 2, 1)
        mass += (SLIVER_SHIFT * mass[:, :1, :1] + np.finfo(float).tiny) * np.eye(mass.shape[1])
        columns = moments.reshape(len(z), -1, mass.shape[1]).swapaxes(1, 2)
        products = columns * np.linalg.solve(mass, columns)
        return products.reshape(len(z), -1, z.shape[2]).sum(axis=1)
