"""Smooth pressures in incompressible bodies, which the functional hardly sees or not at all."""

from __future__ import annotations

import math
from dataclasses import replace

from mpi4py import MPI

import numpy as np
from scipy import sparse

from lsfem_dolfinx.cut import reference_modes
from lsfem_dolfinx.elasticity import Problem, joined, widened, yielding_items
from lsfem_dolfinx.fem import STRESS, constant_dofs, hat_dofs, interpolation, operator
from lsfem_dolfinx.forms import Term, Terms
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers import Apply, action, cycles, to_petsc

# A body counts as nearly incompressible if a pressure strains it this much less than a shear.
NEARLY = 0.05
# Below the first of these ratios, raising the pressures saves more steps than it costs. At the
# second a phase needs none of it.
HARD, YIELDING = 0.35, 0.7
# Each correction vector costs one product with the operator; past this, bodies share them.
MOST_VECTORS = 24
# So many products are taken together; more would raise the peak of memory.
AT_ONCE = 8
# Between clamped walls and stiff bodies, pressures up to this degree have little energy.
# It gives some 35 vectors in either dimension. A solve looser than this is too short to repay them.
SMOOTH_DEGREE, FULL_RTOL = {2: 7, 3: 4}, 1e-8
# Equilibrium alone gives a pressure a third of its mass or less as energy. So its correction may
# grow by this many times itself before it becomes the largest eigenvalue.
BOOST = 3.0
# A pressure with less energy than this, relative to a shear of its size, is undetermined.
UNDETERMINED = 1e-11


def pressure_vectors(problem: Problem, label: np.ndarray) -> sparse.csr_array:
    """Owned vectors with τ = I on the bodies of each label; the label -1 is for none."""
    stress, mesh = problem.spaces[STRESS], problem.mesh
    column = np.repeat(label[stress.at_nodes(mesh.body[stress.pieces, None])], stress.rows)
    shape = len(problem.fixed), int(label.max()) + 1
    if not shape[1]:
        return sparse.csr_array(shape)
    dofs = constant_dofs(stress.element, mesh.cells[stress.pieces])
    values = stress.at_nodes(widened(dofs, stress.rows)).ravel()
    rows = np.flatnonzero(column >= 0)
    return sparse.csr_array((values[rows], (rows, column[rows])), shape)


def undetermined_pressures(problem: Problem) -> np.ndarray:
    """A label for each enclosed set of incompressible bodies; -1 for the rest. Collective."""
    mesh = problem.mesh
    rigid = [p.material is not None and p.material.stiffness is None for p in problem.case.phases]
    if not any(rigid):
        return np.full(len(mesh.body_phase), -1)
    open_to_swell = ~np.array(rigid)[mesh.body_phase]
    for site in problem.sites:
        open_to_swell[mesh.body[site.place.pieces[yielding_items(site)]]] = True
    bonds = [site for site in problem.sites if site.kind == "interface"]
    cluster = joined(mesh, bonds)
    return _numbered(
        cluster, ~np.isin(cluster, cluster[reduced(mesh.comm, open_to_swell, MPI.LOR)])
    )


def with_soft_pressures(problem: Problem, inverse: Apply) -> Apply:
    """The stress block's inverse S⁻¹, plus a multiple of S⁻¹TS⁻¹, with T the pressure's mass.

    The block is taken with λ = 0, which overrates the energy of a pressure in a phase that is
    hard to compress. This raises the pressures that are smooth within a cell, and no others.
    """
    ratios, boost = _ratios(problem), _boost(problem)
    if not boost or ratios[problem.mesh.body_phase].min() > HARD:
        return inverse
    shares = np.maximum(1 - ratios / YIELDING, 0.0)
    soft = [
        replace(i, terms=Terms(pressure=_weighted(i.terms.pressure, boost * shares[phase])))
        for i in problem.integrals
        if shares[phase := i.site.place.phases[0]]
    ]
    mass = operator(soft, "pressure", {STRESS: problem.spaces[STRESS]})
    return lambda residual: inverse(residual + mass(inverse(residual)))


def pressure_correction(problem: Problem, matrix: Apply) -> Apply | None:
    """The Galerkin correction on smooth pressures, or None if no body needs it. Collective."""
    mesh, d, stress = problem.mesh, problem.mesh.dimension, problem.spaces[STRESS]
    # The energy of a unit pressure per volume, as the stress block's preconditioner has it.
    density, nearly = np.zeros(len(problem.case.phases)), nearly_incompressible(problem)
    for i, law in problem.laws.items():
        density[i] = d * problem.functional.modulus_of(law.shear) / (2 * law.shear) ** 2
    if not nearly[mesh.body_phase].any():
        return None
    vertices = problem.linear_space
    hats = hat_dofs(stress.element, mesh.cells[stress.pieces])
    hats = widened(hats.swapaxes(2, 3), stress.rows).swapaxes(2, 3)
    hats = hats.reshape(len(hats), len(stress.element.table) * stress.rows, d + 1)
    rows = interpolation(stress, vertices, hats, (stress.rows, 1))
    rows.resize(len(problem.fixed), rows.shape[1])
    transfer = to_petsc(mesh.comm, rows, vertices.owned)
    prolong, restrict = action(transfer), action(transfer, transposed=True)

    lumped = np.zeros(vertices.local)
    weights = (mesh.volume * density[mesh.phase[: mesh.owned]])[vertices.pieces, None] / (d + 1)
    np.add.at(lumped, vertices.nodes[vertices.pieces], weights)
    basis = _smooth_pressures(problem, nearly)
    lumped = vertices.gather(lumped, 1)
    gram = basis.T @ (lumped[:, None] * basis)
    basis = basis @ _inverse_root(reduced(mesh.comm, gram))
    batches = np.split(basis, range(AT_ONCE, basis.shape[1], AT_ONCE), axis=1)
    energy = basis.T @ np.hstack([restrict(matrix(prolong(p))) for p in batches])
    values, vectors = np.linalg.eigh(reduced(mesh.comm, energy))
    # The blocks already correct each mode by this factor; only the rest is added.
    done = 1 + _boost(problem)
    kept = (values > UNDETERMINED) & (values < 1 / done)
    basis = basis @ vectors[:, kept] * np.sqrt(1 / values[kept] - done)
    return cycles.in_subspace(prolong, lambda r: basis @ reduced(mesh.comm, basis.T @ r), restrict)


def nearly_incompressible(problem: Problem) -> np.ndarray:
    """A flag for each phase."""
    return _ratios(problem) < NEARLY


def _weighted(terms: tuple[Term, ...], factor: float) -> tuple[Term, ...]:
    return tuple(replace(term, weight=float(factor) * term.weight) for term in terms)


def _ratios(problem: Problem) -> np.ndarray:
    """By phase: how much a pressure strains it, over how much a shear does."""
    ratios = np.ones(len(problem.case.phases))
    for i, law in problem.laws.items():
        ratios[i] = 2 * law.shear * law.compressibility / problem.mesh.dimension
    return ratios


def _boost(problem: Problem) -> float:
    """In the paper's functionals the divergence holds every pressure but a constant one."""
    return BOOST if problem.functional.gram_is_energy else 0.0


def _smooth_pressures(problem: Problem, nearly: np.ndarray) -> np.ndarray:
    """Columns of P1 values: polynomials on each nearly incompressible phase, and constants.

    A pressure continues into the other phases, so those have a constant too.
    """
    mesh, vertices = problem.mesh, problem.linear_space
    body = vertices.at_nodes(mesh.body[vertices.pieces, None])
    low, high = mesh.background.bounds
    unit = (vertices.coordinates() - low) / (high - low)
    effort = min(math.log(problem.case.solver.rtol) / math.log(FULL_RTOL), 1.0)
    degree = int(SMOOTH_DEGREE[mesh.dimension] * effort**2)
    columns = [
        reference_modes(unit, degree * int(nearly[phase])) * (mesh.body_phase[body] == phase)
        for phase in sorted(vertices.phases)
    ]
    bodies = np.flatnonzero(nearly[mesh.body_phase])
    if 1 < len(bodies) <= MOST_VECTORS:
        columns.append(body == bodies[:, None])
    return np.concatenate(columns).T


def _inverse_root(gram: np.ndarray) -> np.ndarray:
    """Combinations that are orthonormal in this Gram matrix, without its null space."""
    lengths = np.sqrt(np.diag(gram))
    scale = np.divide(1, lengths, out=np.zeros(len(gram)), where=lengths > 0)
    values, vectors = np.linalg.eigh(scale[:, None] * gram * scale)
    kept = values > UNDETERMINED
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def _numbered(keys: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Labels 0, 1, ... for the distinct keys of the chosen, and -1 for the rest."""
    label = np.full(len(keys), -1)
    label[chosen] = np.unique(keys[chosen], return_inverse=True)[1]
    return label
