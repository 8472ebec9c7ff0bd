"""Affine simplices and their orthonormal polynomials, in which every integral is written."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import basix
import numpy as np

from lsfem_dolfinx.quadrature.base.gauss import gauss_rule as gauss_rule
from lsfem_dolfinx.small_products import product

CELL_TYPES = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}


def mode_count(dimension: int, degree: int) -> int:
    """The dimension of P_degree. Modes are sorted by degree, so lower spaces come first."""
    return math.comb(degree + dimension, dimension)


def _monomials(coordinates: np.ndarray, degree: int) -> np.ndarray:
    """All monomials about the centroid, by degree: (d, n) to (modes, n)."""
    d = len(coordinates)
    centred = coordinates - 1 / (d + 1)
    values = np.empty((mode_count(d, degree), coordinates.shape[1]))
    values[0] = 1.0
    row: dict[tuple[int, ...], int] = {(): 0}
    for power in range(1, degree + 1):
        for axes in combinations_with_replacement(range(d), power):
            row[axes] = len(row)
            np.multiply(values[row[axes[:-1]]], centred[axes[-1]], out=values[row[axes]])
    return values


@cache
def orthonormalizer(dimension: int, degree: int) -> np.ndarray:
    """The modes in terms of the monomials about the centroid: lower triangular."""
    points, weights = gauss_rule(dimension, 2 * degree)
    r = np.linalg.qr((_monomials(points.T, degree) * np.sqrt(weights)).T, mode="r")
    return np.linalg.inv(r * np.sign(np.diag(r))[:, None]).T


def reference_modes(points: np.ndarray, degree: int) -> np.ndarray:
    """The orthonormal polynomials at points (n, d) of the reference simplex: (modes, n)."""
    return orthonormalizer(points.shape[1], degree) @ _monomials(points.T, degree)


@dataclass(frozen=True)
class Simplices:
    """A batch of maps x = origin + jacobian ξ, of either orientation."""

    origin: np.ndarray  # (n, d)
    jacobian: np.ndarray  # (n, d, d)
    inverse: np.ndarray  # (n, d, d)
    determinant: np.ndarray  # (n,), signed

    @classmethod
    def of(cls, vertices: np.ndarray) -> Simplices:
        """From vertices (n, d + 1, d)."""
        edges = vertices[:, 1:] - vertices[:, :1]
        # By cofactors: a call of LAPACK for each cell would cost ten times as much.
        if edges.shape[1] == 2:
            adjugate = edges[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
        else:
            adjugate = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]])
        determinant = np.einsum("ni,ni->n", adjugate[:, 0], edges[:, 0])
        jacobian = np.ascontiguousarray(edges.transpose(0, 2, 1))
        inverse = np.ascontiguousarray(adjugate / determinant[:, None, None])
        return cls(vertices[:, 0], jacobian, inverse, determinant)

    def __getitem__(self, index: np.ndarray | slice) -> Simplices:
        arrays = self.origin, self.jacobian, self.inverse, self.determinant
        if isinstance(index, np.ndarray) and index.dtype != bool:
            return Simplices(*(array.take(index, axis=0) for array in arrays))  # faster than []
        return Simplices(*(array[index] for array in arrays))

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def dimension(self) -> int:
        return self.origin.shape[1]

    @property
    def volume(self) -> np.ndarray:
        return np.abs(self.determinant) / math.factorial(self.dimension)

    @property
    def centroid(self) -> np.ndarray:
        return self.origin + self.jacobian.sum(axis=2) / (self.dimension + 1)

    def moved(self, shift: np.ndarray) -> Simplices:
        """The same simplices, translated."""
        return Simplices(self.origin + shift, self.jacobian, self.inverse, self.determinant)

    def points(self, reference: np.ndarray) -> np.ndarray:
        """Reference points (q, d) in every simplex: (n, q, d)."""
        n, d = self.origin.shape
        steps = self.jacobian.reshape(n * d, d) @ reference.T
        return self.origin[:, None] + steps.reshape(n, d, len(reference)).swapaxes(1, 2)

    def modes(self, points: np.ndarray, degree: int) -> np.ndarray:
        """Each simplex's orthonormal polynomials at its points (n, q, d): (n, modes, q)."""
        n, q, d = points.shape
        reference = product(self.inverse, (points - self.origin[:, None]).transpose(0, 2, 1))
        values = reference_modes(reference.transpose(1, 0, 2).reshape(d, n * q).T, degree)
        return values.reshape(len(values), n, q).transpose(1, 0, 2)
