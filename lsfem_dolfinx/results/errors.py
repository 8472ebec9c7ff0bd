"""Errors against the exact solution."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from lsfem_dolfinx.elasticity import Loading, Problem
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.results.samples import Fields, PointSample
from lsfem_dolfinx.results.tensors import entries, symmetric
from lsfem_dolfinx.results.walks import walk_loads

_QUANTITIES = ("displacement", "gradient", "stress", "divergence", "natural", "traction")


def true_errors(
    problem: Problem, fields: Fields, loading: Loading
) -> tuple[dict[str, float | None], list[float | None]]:
    """The summary's `errors`, and each phase's relative stress error. Collective."""
    squares = np.zeros((len(_QUANTITIES), len(problem.case.phases), 2))
    sites = [site for site in problem.sites if site.boundary is None or not site.boundary.is_outer]
    with agreeing(problem.mesh.comm):
        for sample in walk_loads(sites, fields, [loading]):
            for name, weight, computed, exact in _comparisons(sample, loading):
                sums = [weight * sample.squares(z).sum() for z in (computed - exact, exact)]
                squares[_QUANTITIES.index(name), sample.phase] += sums
    by_phase = dict(zip(_QUANTITIES, reduced(problem.mesh.comm, squares), strict=True))
    total = {name: values.sum(axis=0) for name, values in by_phase.items()}
    errors = {
        "displacement_l2": float(np.sqrt(total["displacement"][0])),
        "stress_l2": float(np.sqrt(total["stress"][0])),
        "energy": float(np.sqrt(sum(total[name][0] for name in _QUANTITIES[:4]))),
    }
    relative = {f"{k}_relative": _ratio(total[k]) for k in ("stress", "traction", "natural")}
    return {**errors, **relative}, [_ratio(values) for values in by_phase["stress"]]


def _comparisons(
    sample: PointSample, loading: Loading
) -> Iterator[tuple[str, float, np.ndarray, np.ndarray]]:
    """Each quantity's weight, its computed values and its exact ones."""
    phase, (n, q, d) = sample.phase, sample.batch.points.shape
    stress = sample.at_points(partial(loading.exact_stress, phase))
    if sample.site.kind != "bulk":
        traction = np.einsum("nijq,njq->niq", stress.reshape(n, -1, d, q), sample.normals)
        yield "traction", 1.0, sample.tractions(), traction[:, :, None]
        return
    exact, modulus, view = loading.exact(phase), 2 * loading.material(phase).shear, entries(d)
    gradient, computed = sample.at_points(exact.gradient()), sample.stress(view)
    if loading.case.phases[phase].body_force is None:  # then the load is the exact force
        force = sample.data["body_force"]
    else:
        force = sample.at_points(partial(loading.exact_force, phase))
    yield "displacement", 1.0, sample.displacement(), sample.at_points(exact)
    yield "gradient", 1.0, sample.gradient(view), gradient
    yield "divergence", 1.0, sample.divergence(), -force
    yield "stress", 1.0, computed, stress
    yield "natural", 1 / modulus, computed, stress
    strain = (gradient + gradient[:, np.arange(d * d).reshape(d, d).T.ravel()]) / 2
    yield "natural", modulus, sample.gradient(symmetric(view)), strain


def _ratio(squares: np.ndarray) -> float | None:
    """None where the exact solution vanishes."""
    return float(np.sqrt(squares[0] / squares[1])) if squares[1] > 0 else None
