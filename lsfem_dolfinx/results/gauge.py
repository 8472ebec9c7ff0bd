"""Fixing what the problem leaves open: unheld motions and undetermined pressures.

Their means become zero, or those of the exact solution where the case has one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lsfem_dolfinx.cut import reference_modes
from lsfem_dolfinx.elasticity import Loading, Problem
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.fem import DISPLACEMENT, scatter, split
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.results.samples import Fields, PointSample
from lsfem_dolfinx.results.state import LocalFields
from lsfem_dolfinx.results.tensors import entries
from lsfem_dolfinx.results.walks import stacked, walk, walk_loads
from lsfem_dolfinx.small_products import product
from lsfem_dolfinx.system import Answer, System, pressure_vectors

# An enclosed body keeps its volume if its mean dilatation is this small beside its strain.
VOLUME_KEPT = 1e-3
# Under pressure alone there is no strain: this part of σ/μ then stands in for it.
PRESSURE = 1e-2


def gauged(system: System, answers: Sequence[Answer]) -> list[np.ndarray]:
    """Each load case's unknowns, with their open parts fixed. Collective."""
    problem, unknowns = system.problem, [answer.x.copy() for answer in answers]
    if problem.unheld.count:
        fields = stacked(unknowns, problem.spaces)
        motions = _mean_motions(problem, fields, [answer.loading for answer in answers])
        for x, motion, answer in zip(unknowns, motions.T, answers, strict=True):
            split(x, problem.spaces)[DISPLACEMENT][:] -= motion
            x[problem.fixed] = answer.x[problem.fixed]
    if system.undetermined.max() >= 0:
        vectors = pressure_vectors(problem, system.undetermined)
        for x, answer in zip(unknowns, answers, strict=True):
            fields = stacked([answer.x], problem.spaces)
            x -= vectors @ _mean_stresses(problem, fields, answer.loading, system.undetermined)
    return unknowns


def local_fields(problem: Problem, x: np.ndarray) -> LocalFields:
    """The stress and the displacement of an owned vector. Collective."""
    return {name: (problem.spaces[name], v) for name, v in scatter(x, problem.spaces).items()}


def _mean_motions(problem: Problem, fields: Fields, loadings: list[Loading]) -> np.ndarray:
    """The L² projections of the displacements onto the unheld motions, as owned columns."""
    mesh, groups, modes = problem.mesh, problem.unheld.groups, problem.unheld.modes
    width, corners = groups.width, np.eye(mesh.dimension + 1, mesh.dimension, -1)
    to_modes = np.linalg.inv(reference_modes(corners, 1))
    sums: np.ndarray = np.zeros((len(groups.length), width * (width + len(loadings))))
    with agreeing(mesh.comm):
        for sample in walk([s for s in problem.sites if s.kind == "bulk"], fields, loadings):
            u, group = sample.displacement(), groups.of_body[mesh.body[sample.pieces()]]
            if isinstance(sample, PointSample) and problem.case.has_exact:
                u = u - sample.at_points(loadings[0].exact(sample.phase))
            vertices = mesh.background.vertices[sample.site.place.cell[sample.batch.items]]
            motions = np.tensordot(groups.motions(group, vertices), to_modes, (1, 0))
            tested = np.concatenate([sample.tested(z, 1) for z in (sample.lifted(motions), u)], 2)
            products = product(motions, tested.swapaxes(2, 3)).reshape(-1, sums.shape[1])
            index = np.repeat(group, u.shape[1])
            owner = np.ones(len(index)), index, np.arange(len(index) + 1)
            sums += sparse.csc_array(owner, (len(sums), len(index))) @ products
    sums = reduced(mesh.comm, sums).reshape(len(sums), width, -1)
    diagonal = np.arange(len(sums) + 1)
    blocks = sparse.bsr_array((sums[..., :width].copy(), diagonal[:-1], diagonal))
    mass = splu(sparse.csc_array(modes.T @ blocks @ modes))
    amounts = mass.solve(modes.T @ sums[..., width:].reshape(-1, len(loadings)))
    return problem.unheld.of_groups(problem.spaces[DISPLACEMENT]) @ (modes @ amounts)


def _mean_stresses(
    problem: Problem, fields: Fields, loading: Loading, label: np.ndarray
) -> np.ndarray:
    """The mean of tr σ / d under each label. Refuses a change of volume that cannot happen."""
    mesh, d = problem.mesh, problem.case.components
    sums = np.zeros((4, label.max() + 2))
    with agreeing(mesh.comm):
        for sample in walk_loads(problem.sites, fields, [loading]):
            own, rows = label[mesh.body[sample.pieces()]] + 1, [-_volume_defects(sample, loading)]
            if sample.site.kind == "bulk":
                stress, shear = sample.stress(entries(d)), loading.material(sample.phase).shear
                squares = sample.gradient(entries(d)) ** 2 + (PRESSURE * stress / shear) ** 2
                if problem.case.has_exact:
                    stress = stress - sample.at_points(partial(loading.exact_stress, sample.phase))
                trace = stress[:, :: d + 1].sum(axis=1)
                rows += [np.ones_like(trace), trace, np.sqrt(squares.sum(axis=1))]
            for row, values in zip(sums, rows, strict=False):
                np.add.at(row, own, (values[:, 0] * sample.batch.weights).sum(axis=1))
    swelling, volume, trace, size = reduced(mesh.comm, sums)[:, 1:]
    if (forced := np.abs(swelling) > VOLUME_KEPT * size).any():
        worst = int(forced.argmax())
        name = problem.case.phases[mesh.body_phase[label == worst][0]].name
        raise InputError(
            f"phases.{name}.material: it is incompressible and enclosed, but the supports and "
            f"eigenstrains change its volume by {swelling[worst] / volume[worst]:.3g} of itself, "
            "which no finite stress can do; use nu below 0.5 or free a side"
        )
    return trace / (d * volume)


def _volume_defects(sample: PointSample, loading: Loading) -> np.ndarray:
    """(n, 1, q): the volume that the stress asks for, less that which the displacement gives.

    Summed over a body and its surface, the body's own displacement drops out.
    """
    site, c, data = sample.site, loading.case.components, sample.data
    if site.kind == "bulk":
        swelling = np.einsum("giikl->gkl", loading.laws[sample.phase].compliance).reshape(-1, c * c)
        grain = sample.fields[DISPLACEMENT][0].mesh.grain[sample.pieces()]
        strain = data.get("eigenstrain", 0.0) - sample.gradient(entries(c), with_macro=False)
        asked = np.einsum("nk,nklq->nlq", swelling[grain], sample.stress(entries(c)))
        return asked + strain[:, :: c + 1].sum(axis=1)
    if site.boundary is not None and site.boundary.on_dofs and not site.boundary.support.normal:
        return np.zeros_like(sample.batch.weights[:, None])
    jump = sample.displacement() - data.get("offset", 0.0)
    if site.boundary is None:
        jump -= sample.displacement(1)
    return np.einsum("nilq,niq->nlq", jump[:, : sample.normals.shape[1]], sample.normals)
