"""Where atoms meet: on curved surfaces within a leaf, and on the portals between leaves."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, Rows, dot, norm
from lsfem_dolfinx.quadrature.base.simplices import FACE_SHARE, measures
from lsfem_dolfinx.quadrature.heights.atoms import Atoms
from lsfem_dolfinx.quadrature.heights.columns import BUDGET, Segments, segments_of
from lsfem_dolfinx.quadrature.subdivision.splitting import Problem


@dataclass(frozen=True)
class Contacts(Rows):
    """Quadrature points between two atoms.

    Attributes:
        atoms: (N, 2).
        points, weights: (N, d) and (N,).
        normals: (N, d) out of the first atom.
        surface: (N,) the curved surface, or -1 on a plane.
    """

    atoms: Ints
    points: Floats
    weights: Floats
    normals: Floats
    surface: Ints


def curved_contacts(atoms: Atoms, segments: Segments, atom: Ints, volumes: Floats) -> Contacts:
    """The points where a column passes from one atom (S,) to the next.

    `volumes` (T,) are those of the partition's simplices.
    """
    partition = atoms.partition
    real = np.flatnonzero(atom >= 0)
    column = np.cumsum(segments.entry < 0)[real]
    step = np.flatnonzero(column[1:] == column[:-1])
    before, after = real[step], real[step + 1]
    entered = segments.take(after)
    leaf = partition.simplex_leaf[entered.item]
    surface = partition.functions.surface[partition.table[leaf, entered.entry]]
    size = norm(entered.direction)
    gradients = partition.functions.surfaces.gradients(surface, entered.start, size)
    with np.errstate(all="ignore"):
        normals = gradients / norm(gradients)[:, None]
        rise = dot(normals, entered.direction)
        weights = volumes[entered.item] * entered.section / np.abs(rise)
    # Columns of a rough leaf may graze the surface, where a weight has no bound.
    steep = np.abs(rise) > 0.05 * norm(entered.direction)
    valid = np.isfinite(weights) & (weights > 0) & (steep | ~partition.rough[leaf])
    pairs = np.column_stack([atom[before], atom[after]])
    contacts = Contacts(pairs, entered.start, weights, normals * np.sign(rise)[:, None], surface)
    return contacts if valid.all() else contacts.take(valid)


def portal_contacts(atoms: Atoms, portals: Ints, order: int) -> tuple[Contacts, Ints, Floats]:
    """Points on the chosen portals that respect the curved surfaces, and the portal of each.

    Also returns each cell's area (n,) of portals on which subdivision gave up.
    """
    partition = atoms.partition
    simplices, portal = partition.portal_simplices(portals)
    rough = partition.rough[partition.portal_leaves[portal]].any(axis=1)
    budget = np.where(rough, 1, BUDGET[simplices.shape[1] - 1])
    functions = partition.functions.tightened(FACE_SHARE)
    problem = Problem(simplices, partition.portal_table(portal), functions, budget)
    segments, inaccurate = segments_of(problem, order)
    areas, cell = measures(simplices), partition.cell[partition.portal_leaves[portal, 0]]
    # Beside a rough leaf nothing was tried, and that leaf counts already.
    doubtful = np.bincount(cell, areas * inaccurate * ~rough, len(partition.size))
    segments = segments.take(segments.extended)
    points, shares = segments.points(order)
    item = np.repeat(segments.item, order)
    portal = portal[item]
    pairs = np.column_stack([atoms.at(leaf, points) for leaf in partition.portal_leaves[portal].T])
    normals = partition.portal_normals(portal)
    weights = shares * areas[item]
    return Contacts(pairs, points, weights, normals, np.full(len(item), -1)), portal, doubtful
