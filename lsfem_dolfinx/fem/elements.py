"""Basix elements, tabulated in the orthonormal modes of the reference cell.

Every element has d + 1 features for each of a field's rows: the value and the divergence
in H(div), the value and the gradient in H¹. Cells list their vertices in one global order, so no
dof needs a permutation or a sign.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import basix
import numpy as np
from scipy.linalg import block_diag, eigh

from lsfem_dolfinx.cut import CELL_TYPES, Simplices, gauss_rule, reference_modes

# A cell with all edges 1. Bases that are well conditioned on it are so on any decent cell.
REGULAR_CELL = np.array([[1, 0.5, 0.5], [0, 0.75**0.5, 12**-0.5], [0, 0, (2 / 3) ** 0.5]])


@dataclass(frozen=True, eq=False)
class Element:
    """One row of a field on the reference cell."""

    is_flux: bool  # H(div), not H¹
    degree: int  # of its polynomials
    entity_dofs: tuple[int, ...]  # on each vertex, edge, ...; dofs are listed in that order
    table: np.ndarray  # (dofs, features, modes)
    nodes: np.ndarray  # (dofs, d) in H¹, where dofs are point values

    @property
    def dimension(self) -> int:
        return self.table.shape[1] - 1

    @property
    def value_features(self) -> int:
        """How many of the features, at the front, are values and not derivatives."""
        return self.dimension if self.is_flux else 1

    def push_forward(self, cells: Simplices) -> np.ndarray:
        """Matrices (n, features, features) from reference features to physical ones."""
        d = self.dimension
        maps = np.zeros((len(cells), d + 1, d + 1))
        if self.is_flux:
            maps[:, :d, :d], maps[:, d, d] = cells.jacobian, 1.0
            return maps / cells.determinant[:, None, None]
        maps[:, 0, 0], maps[:, 1:, 1:] = 1.0, cells.inverse.transpose(0, 2, 1)
        return maps


@cache
def lagrange(dimension: int, degree: int) -> Element:
    """Continuous P_degree."""
    element = _basix_lagrange(dimension, degree)
    points, projection = _projection(dimension, degree)
    features = element.tabulate(1, points)[..., 0].transpose(2, 0, 1)
    return Element(False, degree, _entity_dofs(element), features @ projection, element.points)


@cache
def flux(dimension: int, family: str, degree: int, divergence_weight: float) -> Element:
    """BDM or RT of this polynomial degree.

    Each face function is extended into the cell with the least ‖τ‖² + weight h²‖div τ‖², and the
    cell's own functions are orthogonal in both terms. So the matrix is close to its diagonal,
    whatever the weight, and a factor may drop its small entries.
    """
    d = dimension
    element = basix.create_element(
        getattr(basix.ElementFamily, family),
        CELL_TYPES[d],
        degree,
        basix.LagrangeVariant.legendre,
    )
    points, projection = _projection(d, degree)
    values = element.tabulate(1, points)
    divergence = sum(values[1 + axis, :, :, axis : axis + 1] for axis in range(d))
    table = np.concatenate([values[0], divergence], axis=2).transpose(1, 2, 0) @ projection

    weighted = np.concatenate(
        [REGULAR_CELL[:d, :d] @ table[:, :d], divergence_weight**0.5 * table[:, d:]], axis=1
    ).reshape(len(table), -1)
    entity_dofs = _entity_dofs(element)
    on_faces = (d + 1) * entity_dofs[d - 1]
    if entity_dofs[d]:
        excess = np.linalg.lstsq(weighted[on_faces:].T, weighted[:on_faces].T)[0]
        table[:on_faces] -= np.tensordot(excess.T, table[on_faces:], 1)
        values = (REGULAR_CELL[:d, :d] @ table[on_faces:, :d]).reshape(entity_dofs[d], -1)
        divergence = table[on_faces:, d]
        combinations = eigh(divergence @ divergence.T, values @ values.T)[1]
        table[on_faces:] = np.tensordot(combinations.T, table[on_faces:], 1)
    return Element(True, degree, entity_dofs, table, np.empty((0, d)))


def embedding(coarse: Element, fine: Element) -> np.ndarray:
    """The fine dofs of each coarse basis function: (fine dofs, coarse dofs)."""
    padded = np.zeros((len(coarse.table), *fine.table.shape[1:]))
    padded[:, :, : coarse.table.shape[2]] = coarse.table
    basis, wanted = (table.reshape(len(table), -1).T for table in (fine.table, padded))
    return np.linalg.lstsq(basis, wanted)[0]


@cache
def face_interpolation(
    dimension: int, degree: int, face: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Lagrange dofs on a face, reference points, and the matrix from values there to dofs.

    It keeps vertex values and the moments on edges and on the face. Plain nodal values would
    miss the flux through the boundary, and λ would amplify that error.
    """
    element, cell = _basix_lagrange(dimension, degree), CELL_TYPES[dimension]
    corners, topology = basix.geometry(cell), basix.topology(cell)
    points = [np.delete(corners, face, axis=0)]
    moments = [np.eye(dimension)]
    for dim in range(1, min(dimension, degree)):
        rule, weights = gauss_rule(dim, 2 * degree + 2)
        for entity in (e for e in topology[dim] if face not in e):
            points.append(corners[entity[0]] + rule @ (corners[entity[1:]] - corners[entity[0]]))
            moments.append(reference_modes(rule, degree - dim - 1) * weights)
    number = next(i for i, e in enumerate(topology[dimension - 1]) if face not in e)
    dofs = np.array(element.entity_closure_dofs[dimension - 1][number])
    all_points, functionals = np.concatenate(points), block_diag(*moments)
    basis = element.tabulate(0, all_points)[0, :, :, 0][:, dofs]
    return dofs, all_points, np.linalg.solve(functionals @ basis, functionals)


def _basix_lagrange(dimension: int, degree: int) -> basix.finite_element.FiniteElement:
    variant = basix.LagrangeVariant.gll_warped
    return basix.create_element(basix.ElementFamily.P, CELL_TYPES[dimension], degree, variant)


def _projection(dimension: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and the matrix (points, modes) from a polynomial's values there to its modes."""
    points, weights = gauss_rule(dimension, 2 * degree)
    return points, (reference_modes(points, degree) * weights).T


def _entity_dofs(element: basix.finite_element.FiniteElement) -> tuple[int, ...]:
    return tuple(counts[0] for counts in element.num_entity_dofs)


def constant_dofs(element: Element, cells: Simplices) -> np.ndarray:
    """The dofs (n, dofs, d) of the d unit vector fields, in an H(div) element on each cell."""
    return reference_constants(element) @ (cells.determinant[:, None, None] * cells.inverse)


def hat_dofs(element: Element, cells: Simplices) -> np.ndarray:
    """The dofs (n, dofs, d, vertices) of each hat function times each unit vector, in H(div)."""
    d = element.dimension
    hats = lagrange(d, 1).table
    table = np.zeros((d + 1, d, d + 1, hats.shape[2]))
    for axis in range(d):
        table[:, axis, axis], table[:, axis, d] = hats[:, 0], hats[:, 1 + axis]
    fields = Element(True, 1, (), table.reshape(-1, *table.shape[2:]), element.nodes)
    pulled_back = cells.determinant[:, None, None] * cells.inverse
    dofs = embedding(fields, element).reshape(-1, d) @ pulled_back
    return dofs.reshape(len(cells), len(element.table), d + 1, d).swapaxes(2, 3)


def reference_constants(element: Element) -> np.ndarray:
    """The same on the reference cell: (dofs, d)."""
    d = element.dimension
    table = np.zeros((d, d + 1, 1))
    table[:, :d, 0] = np.eye(d) / reference_modes(np.zeros((1, d)), 0)
    return embedding(Element(True, 0, (), table, element.nodes), element)


@cache
def edge_curls() -> tuple[Element, np.ndarray]:
    """An element with the dofs of lowest-order Nédélec, and its basis's constant curls (3, 6)."""
    nedelec = basix.create_element(basix.ElementFamily.N1E, CELL_TYPES[3], 1)
    slope = nedelec.tabulate(1, np.zeros((1, 3)))[1:, 0]
    curls = np.array([slope[i, :, j] - slope[j, :, i] for i, j in ((1, 2), (2, 0), (0, 1))])
    return Element(False, 0, _entity_dofs(nedelec), np.zeros((6, 4, 1)), np.empty((0, 3))), curls
