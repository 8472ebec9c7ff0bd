"""The work that solved load cases do on each other. All calls are collective."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lsfem_dolfinx.cut import reference_modes
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.right_sides import data_exactness, is_uniform, load_columns
from lsfem_dolfinx.fem import operator
from lsfem_dolfinx.forms.stationary import Stationary
from lsfem_dolfinx.parallel import agreeing, reduced

STATIONARY = Stationary()


def mutual_work(
    problem: Problem, loadings: Sequence[Loading], unknowns: Sequence[np.ndarray]
) -> np.ndarray:
    """The symmetric G for which cᵀGc is twice the functional of the sum with amounts c.

    A row of a unit strain holds each load case's ∫σ in that component, and a row of a unit stress
    holds minus its ∫ε. A load case with jumps has no meaningful entry on the diagonal.
    """
    stationary = problem.with_functional(STATIONARY)
    fields = operator(stationary.integrals, "local", problem.spaces)
    x = np.column_stack(unknowns)
    work = x.T @ (fields(x) + _loads(stationary, loadings)) + _axial_work(problem, loadings)
    return reduced(problem.mesh.comm, work + work.T) / 2


def axial_forces(
    problem: Problem, stretch: Loading, loading: Loading, unknowns: Sequence[np.ndarray]
) -> np.ndarray:
    """∫σ_zz in a generalized plane, under a unit axial strain and under another load case."""
    load = _loads(problem.with_functional(STATIONARY), [stretch])[:, 0]
    forces = _axial_work(problem, [stretch, loading])[0] + [x @ load / 2 for x in unknowns]
    return reduced(problem.mesh.comm, forces)


def _loads(stationary: Problem, loadings: Sequence[Loading]) -> np.ndarray:
    return load_columns(stationary.integrals, loadings, [("local", stationary.spaces)])[0]


def _axial_work(problem: Problem, loadings: Sequence[Loading]) -> np.ndarray:
    """This rank's ∫ ε*_zz ε*_zz / A_zzzz: what eliminating σ_zz leaves in a generalized plane."""
    work = np.zeros((len(loadings),) * 2)
    is_generalized = problem.case.components > problem.case.dimension
    with agreeing(problem.mesh.comm):
        for site in (s for s in problem.sites if is_generalized and s.kind == "bulk"):
            phase = site.place.phases[0]
            axial = problem.laws[phase].axial
            assert axial is not None
            place, is_even = site.place, all(is_uniform(loading, site) for loading in loadings)
            for batch in (
                [place.lumped(0)] if is_even else place.batches(0, data_exactness(place.degree))
            ):
                points, grain = batch.points.reshape(-1, 2), site.grains(batch)
                strains = np.zeros((len(loadings), len(points)))
                for row, loading in zip(strains, loadings, strict=True):
                    if (free := loading.eigenstrain(phase, points, grain=grain)) is not None:
                        row[:] = free[:, 2, 2]
                weights = batch.weights * batch.modes[:, 0] / reference_modes(np.zeros((1, 2)), 0)
                work += strains * (weights.ravel() / axial[grain, 2, 2]) @ strains.T
    return work
