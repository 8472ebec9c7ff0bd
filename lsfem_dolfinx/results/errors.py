"""Errors against the exact solution."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import Sample, squared, symmetric

_QUANTITIES = ("displacement", "gradient", "stress", "divergence", "natural", "traction")


class Errors:
    """Sums, for each phase, the squares of the errors and of the exact solution."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sums = np.zeros((len(_QUANTITIES), len(problem.case.phases), 2))

    def add(self, sample: Sample) -> None:
        loading, phase, points, site = sample.loading, sample.phase, sample.points, sample.site
        if site.boundary is not None and site.boundary.is_outer:
            return
        stress = loading.exact_stress(phase, points)
        if site.kind != "bulk":
            normals = sample.normals[:, :, None]
            self._add("traction", sample, sample.stress() @ normals, stress @ normals)
            return
        exact, modulus = loading.exact(phase), 2 * loading.material(phase).shear
        gradient, computed = exact.gradient()(points), sample.gradient()
        self._add("displacement", sample, sample.displacement(), exact(points))
        self._add("gradient", sample, computed, gradient)
        if loading.case.phases[phase].body_force is None:  # then the load is the exact force
            force = sample.given("body_force", points.shape[1])
        else:
            force = loading.exact_force(phase, points)
        self._add("divergence", sample, sample.divergence(), -force)
        squares = self._add("stress", sample, sample.stress(), stress)
        self._sums[_QUANTITIES.index("natural"), phase] += squares / modulus
        self._add("natural", sample, symmetric(computed), symmetric(gradient), modulus)

    def result(self) -> tuple[dict[str, float | None], list[float | None]]:
        """The summary's `errors`, and each phase's relative stress error. Collective."""
        by_phase = dict(zip(_QUANTITIES, reduced(self._problem.mesh.comm, self._sums), strict=True))
        sums = {name: values.sum(axis=0) for name, values in by_phase.items()}
        errors = {
            "displacement_l2": float(np.sqrt(sums["displacement"][0])),
            "stress_l2": float(np.sqrt(sums["stress"][0])),
            "energy": float(np.sqrt(sum(sums[name][0] for name in _QUANTITIES[:4]))),
        }
        relative = {
            f"{name}_relative": _ratio(sums[name]) for name in ("stress", "traction", "natural")
        }
        return {**errors, **relative}, [_ratio(values) for values in by_phase["stress"]]

    def _add(
        self,
        name: str,
        sample: Sample,
        computed: np.ndarray,
        exact: np.ndarray,
        weight: float = 1.0,
    ) -> np.ndarray:
        squares = np.array([sample.weights @ squared(a) for a in (computed - exact, exact)])
        self._sums[_QUANTITIES.index(name), sample.phase] += weight * squares
        return squares


def _ratio(squares: np.ndarray) -> float | None:
    """None where the exact solution vanishes."""
    return float(np.sqrt(squares[0] / squares[1])) if squares[1] > 0 else None
