"""The estimate where fluids are enclosed: bodies that resist a change of volume and little else.

The natural norm weighs a stress by 1/2μ, so such a body's pressure outweighs everything, and the
error of its mean is then most of the error. No residual shows that error, since the walls set
the pressure. By reciprocity it is the residuals' work on the body's response to a swelling.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from ufl import dot

from lsfem_dolfinx.elasticity import (
    Curvature,
    Data,
    Loading,
    Problem,
    Site,
    load_vectors,
    volume_weights,
)
from lsfem_dolfinx.fem import Batch, operator
from lsfem_dolfinx.forms import Given, Side, Support, Term, Terms
from lsfem_dolfinx.forms import residuals as res
from lsfem_dolfinx.forms.stationary import Stationary
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.estimator import Estimate, estimated
from lsfem_dolfinx.results.samples import Fields
from lsfem_dolfinx.results.walks import walk
from lsfem_dolfinx.system import Answer, System

# A pressure is off by up to a tenth of its walls' relative error. That matters, and is worth a
# solve, where the norm weighs it this many times as much as their stress.
MATTERS = 100.0
# Up to this many bodies get a swelling each. More get a common one and the rest at random, whose
# mean square stands for all the other patterns.
MOST_SWELLINGS = 4
# Reciprocity misses the work of the two solutions' errors on each other, which is about this share
# of their norms' product. It counts where the rest cancels by chance. Fitted to exact solutions.
CORRELATION = 0.015


class _Complete(Stationary):
    """With body forces and weak supports too."""

    def bulk(self, side: Side, given: Given) -> Terms:
        force = Term("body force", 1.0, side.displacement, -2 * given.body_force)
        return super().bulk(side, given) + Terms(local=(force,))

    def boundary(self, side: Side, given: Given, support: Support) -> Terms:
        held = support.projector(given.normal)
        terms = [
            Term("load", 1.0, side.displacement, -2 * (given.traction - dot(held, given.traction)))
        ]
        if support.normal or (any(support.held) and not support.on_dofs):
            gap = dot(held, res.displacement_jump(side.displacement, given))
            terms.append(Term("support", 1.0, dot(side.stress, given.normal), -2 * gap))
        return Terms(local=tuple(terms[all(support.held) :]))


_COMPLETE = _Complete()


@dataclass(frozen=True, eq=False)
class _Swelling(Loading):
    """An eigenstrain of a size of its own in each piece, the same in all directions of the mesh."""

    sizes: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def is_unloaded(self, site: Site) -> bool:
        return site.kind != "bulk"

    def data(self, site: Site, batch: Batch, curvature: Curvature) -> Data:
        unit = np.diag(np.arange(self.case.components) < self.case.dimension).reshape(-1, 1)
        sizes = self.sizes[site.place.pieces[batch.items], None]
        return {"eigenstrain": sizes * unit * np.ones(batch.points.shape[1])}


def with_pressures(
    system: System, answers: Sequence[Answer], fields: Fields, estimates: list[Estimate]
) -> list[Estimate]:
    """The estimates, with what enclosed fluids add to them. Collective."""
    problem, mesh = system.problem, system.problem.mesh
    weights = volume_weights(problem)
    if not weights.any():
        return estimates
    bodies = np.flatnonzero(weights)
    volume = np.bincount(mesh.body[: mesh.owned], mesh.volume, len(weights)).astype(float)
    volume = reduced(mesh.comm, volume)[bodies]
    softness = np.array([0.5 / problem.laws[i].shear for i in mesh.body_phase[bodies].tolist()])
    give = 1 / (volume * weights[bodies])

    excess = np.zeros(len(weights))
    excess[bodies] = softness - give
    fluid = _pressure_squares(problem, fields, [answer.loading for answer in answers], excess)
    estimates = [replace(e, fluid_norm=float(f)) for e, f in zip(estimates, fluid, strict=True)]
    adapt = problem.case.adapt
    if (adapt is not None and adapt.goal != "fields") or (softness < MATTERS * give).all():
        return estimates

    patterns = np.zeros((len(weights), min(len(bodies), MOST_SWELLINGS)))
    scale = np.sqrt(problem.case.components * softness / volume) / mesh.dimension
    patterns[bodies] = scale[:, None] * _directions(
        np.sqrt(softness * volume), _order(problem, bodies)
    )
    swellings = [_Swelling(problem.case, bare=True, sizes=p[mesh.body]) for p in patterns.T]
    responses = system.solve(system.loads(swellings))
    squares = (_work(problem, answers, [response.x for response in responses]) ** 2).sum(axis=1)
    missed = CORRELATION**2 * sum(estimate.error for estimate in estimated(system, responses))
    squares += [missed * estimate.error for estimate in estimates]
    return [replace(e, fluid_error=float(s)) for e, s in zip(estimates, squares, strict=True)]


def _pressure_squares(
    problem: Problem, fields: Fields, loadings: list[Loading], weights: np.ndarray
) -> np.ndarray:
    """The sum over the bodies of weight × ∫ |spherical part of σ|², by load case."""
    c, total = problem.case.components, np.zeros(len(loadings))
    view = np.diag(np.arange(3) < c)[None] / c**0.5
    for sample in walk([site for site in problem.sites if site.kind == "bulk"], fields, loadings):
        if (own := weights[problem.mesh.body[sample.pieces()]]).any():
            total += own @ sample.squares(sample.stress(view))
    return reduced(problem.mesh.comm, total)


def _order(problem: Problem, bodies: np.ndarray) -> np.ndarray:
    """The bodies' places in an order that the partition does not change: along a skew line."""
    mesh, count = problem.mesh, len(problem.mesh.body_phase)
    height = mesh.cells.centroid[: mesh.owned] @ np.sqrt([2.0, 3.0, 5.0])[: mesh.dimension]
    sums = [np.bincount(mesh.body[: mesh.owned], w * mesh.volume, count) for w in (height, 1.0)]
    moment, volume = reduced(mesh.comm, np.array(sums, float))[:, bodies]
    return np.argsort(np.argsort(moment / volume))


def _directions(common: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Orthogonal columns, of such lengths that a vector's products with them estimate its own."""
    count, taken = len(common), min(len(common), MOST_SWELLINGS)
    random = np.random.default_rng(0).normal(size=(count, taken - 1))[order]
    directions = np.linalg.qr(np.column_stack([common, random]))[0]
    directions[:, 1:] *= np.sqrt((count - 1) / max(taken - 1, 1))
    return directions


def _work(problem: Problem, answers: Sequence[Answer], responses: list[np.ndarray]) -> np.ndarray:
    """(answers, responses): the stationary functional's slope at each, along each."""
    integrals, spaces = problem.with_functional(_COMPLETE).integrals, problem.spaces
    both = [operator(integrals, "local", spaces, transposed=flag) for flag in (False, True)]
    slopes = [
        sum(product(answer.x) for product in both)
        + load_vectors(integrals, answer.loading, [("local", spaces)])[0]
        for answer in answers
    ]
    return reduced(problem.mesh.comm, np.array(slopes) @ np.array(responses).T) / 2
