"""Fixing what the problem leaves open: unheld motions and undetermined pressures.

Their means become zero, or those of the exact solution where the case has one.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.fem.kernels import DISPLACEMENT
from lsfem_dolfinx.fem.operators import scatter, split
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.results.samples import LocalFields, Sample, squared, walk
from lsfem_dolfinx.system.equations import Answer, System
from lsfem_dolfinx.system.pressure import pressure_vectors

# An enclosed body keeps its volume if its mean dilatation is this small beside its strain.
VOLUME_KEPT = 1e-3
# Under pressure alone there is no strain: this part of σ/μ then stands in for it.
PRESSURE = 1e-2


def gauged(system: System, answer: Answer) -> np.ndarray:
    """The unknowns with their open parts fixed. Collective."""
    problem, x = system.problem, answer.x.copy()
    fields = local_fields(problem, answer.x)
    if problem.unheld.count:
        split(x, problem.spaces)[DISPLACEMENT][:] -= _mean_motion(problem, fields, answer.loading)
        x[problem.fixed] = answer.x[problem.fixed]
    if system.undetermined.max() >= 0:
        means = _mean_stresses(problem, fields, answer.loading, system.undetermined)
        x -= pressure_vectors(problem, system.undetermined) @ means
    return x


def local_fields(problem: Problem, x: np.ndarray) -> LocalFields:
    """The stress and the displacement of an owned vector. Collective."""
    return {name: (problem.spaces[name], v) for name, v in scatter(x, problem.spaces).items()}


def _mean_motion(problem: Problem, fields: LocalFields, loading: Loading) -> np.ndarray:
    """The L² projection of the displacement onto the unheld motions, as an owned vector."""
    mesh, groups, modes = problem.mesh, problem.unheld.groups, problem.unheld.modes
    sums = np.zeros((len(groups.length), groups.width, groups.width + 1))
    with agreeing(mesh.comm):
        for sample in walk([s for s in problem.sites if s.kind == "bulk"], fields, loading):
            batch, u = sample.batch, sample.displacement()
            if problem.case.has_exact:
                u = u - loading.exact(sample.phase)(sample.points)
            group = groups.of_body[mesh.body[sample.site.place.pieces[batch.items, 0]]]
            motions = groups.motions(group, batch.points)
            columns = np.concatenate([motions, u.reshape(*motions.shape[:3], 1)], axis=3)
            weighted = (batch.weights[..., None, None] * motions).reshape(
                len(group), -1, groups.width
            )
            products = weighted.transpose(0, 2, 1) @ columns.reshape(
                len(group), -1, groups.width + 1
            )
            np.add.at(sums, group, products)
    sums = reduced(mesh.comm, sums)
    diagonal = np.arange(len(sums) + 1)
    blocks = sparse.bsr_array((sums[..., :-1].copy(), diagonal[:-1], diagonal))
    mass = sparse.csc_array(modes.T @ blocks @ modes)
    amounts = np.atleast_1d(spsolve(mass, modes.T @ sums[..., -1].ravel()))
    return problem.unheld.of_groups(problem.spaces[DISPLACEMENT]) @ (modes @ amounts)


def _mean_stresses(
    problem: Problem, fields: LocalFields, loading: Loading, label: np.ndarray
) -> np.ndarray:
    """The mean of tr σ / d under each label. Refuses a change of volume that cannot happen."""
    mesh, d = problem.mesh, problem.case.components
    sums = np.zeros((4, label.max() + 2))
    with agreeing(mesh.comm):
        for sample in walk(problem.sites, fields, loading):
            own = label[mesh.body[sample.site.place.pieces[sample.batch.items, 0]]] + 1
            np.add.at(sums[0], own, -_volume_defects(sample))
            if sample.site.kind == "bulk":
                stress, shear = sample.stress(), loading.material(sample.phase).shear
                size = np.sqrt(squared(sample.gradient()) + squared(PRESSURE * stress / shear))
                if problem.case.has_exact:
                    stress = stress - loading.exact_stress(sample.phase, sample.points)
                for row, values in enumerate((1.0, np.einsum("nii->n", stress), size), 1):
                    np.add.at(sums[row], own, sample.by_item(values))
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


def _volume_defects(sample: Sample) -> np.ndarray:
    """For each item, the volume that the stress asks for less that which the displacement gives.

    Summed over a body and its surface, the body's own displacement drops out.
    """
    site, d = sample.site, sample.loading.case.components
    if site.kind == "bulk":
        swelling = np.einsum("giikl->gkl", sample.loading.laws[sample.phase].compliance)
        strain = sample.given("eigenstrain", d * d).reshape(-1, d, d) - sample.own_gradient()
        defects = np.einsum("...ij,...ij->...", sample.stress(), swelling[sample.grains()])
        defects += np.einsum("nii->n", strain)
    elif site.boundary is not None and site.boundary.is_outer and not site.boundary.support.normal:
        return np.zeros(len(sample.batch.items))
    else:
        jump = sample.displacement() - sample.given("offset", d)
        if site.boundary is None:
            jump -= sample.displacement(1)
        defects = np.einsum("ni,ni->n", jump, sample.normals)
    return sample.by_item(defects)
