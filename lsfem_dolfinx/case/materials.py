"""Elastic materials, reduced to the dimension and plane of a case."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

_VOIGT = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
_IN_PLANE, _OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]
_SYMMETRY = 1e-6  # relative; admits a matrix that was computed, and printed to seven digits
_PRINTED = 1e-3  # relative; a symmetry that a datasheet's matrix has but for its rounding
_DEFINITE = 1e-14  # least ratio of extreme eigenvalues that rounding cannot explain


def _mandel_basis() -> np.ndarray:
    """An orthonormal basis (6, 3, 3) of the symmetric tensors, in Voigt order."""
    basis = np.zeros((6, 3, 3))
    for k, (i, j) in enumerate(_VOIGT):
        basis[k, i, j] = basis[k, j, i] = 1.0 if i == j else math.sqrt(0.5)
    return basis


_BASIS = _mandel_basis()
_WEIGHTS = np.sqrt(np.outer([1.0, 1, 1, 2, 2, 2], [1.0, 1, 1, 2, 2, 2]))  # from Voigt to Mandel


@dataclass(frozen=True, eq=False)
class Law:
    """A material in 3D, before it is reduced to a plane."""

    voigt: np.ndarray | None  # (6, 6) if anisotropic
    compressibility: float | None  # 1/K if isotropic
    alpha: np.ndarray  # (3, 3)
    plane: str


@dataclass(frozen=True, eq=False)
class Material:
    """A linear elastic law in d dimensions: strain = compliance : stress + expansion ΔT."""

    shear: float  # μ, or a representative value if anisotropic
    compliance: np.ndarray  # (d, d, d, d), with the minor symmetries; finite at nu = 0.5
    stiffness: np.ndarray | None  # (d, d, d, d); None if incompressible in d dimensions
    expansion: np.ndarray  # (d, d), the plane-strain constraint counted
    has_expansion: bool
    # Out-of-plane stress (index 0) and strain (1), per in-plane stress and per temperature.
    lateral_by_stress: np.ndarray  # (2, 3, 3, d, d)
    lateral_by_temperature: np.ndarray  # (2, 3, 3)
    law: Law | None = None

    def turned(self, rotation: np.ndarray) -> Material:
        """The same material with its axes along the columns of `rotation` (3, 3)."""
        if self.law is None:
            raise TypeError("only a material from `isotropic` or `anisotropic` can be turned")
        law, dimension = self.law, len(self.expansion)
        alpha = rotation @ law.alpha @ rotation.T
        if law.voigt is None:
            return isotropic(self.shear, law.compressibility or 0.0, alpha, dimension, law.plane)
        turn = _BASIS.reshape(6, 9) @ (rotation @ _BASIS @ rotation.T).reshape(6, 9).T
        voigt = turn @ (law.voigt * _WEIGHTS) @ turn.T / _WEIGHTS
        return anisotropic(voigt, alpha, dimension, law.plane)

    def is_symmetric_under(self, rotation: np.ndarray) -> bool:
        """Whether turning leaves the stiffness and the expansion as they are, in 3D."""
        other = self.turned(rotation)
        pairs = [(getattr(self.law, key), getattr(other.law, key)) for key in ("voigt", "alpha")]
        return all(a is None or np.abs(a - b).max() <= _PRINTED * np.abs(a).max() for a, b in pairs)

    def out_of_plane(
        self, stress: np.ndarray, temperature: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The whole stress (n, 3, 3), and the strain's out-of-plane components alone (n, 3, 3).

        `stress` is (n, d, d) and `temperature` (n,). The lateral laws may have a leading axis n.
        """
        n, d = stress.shape[:2]
        if d == 3:
            return stress, np.zeros_like(stress)
        lateral = np.einsum("...aijkl,...kl->...aij", self.lateral_by_stress, stress, optimize=True)
        lateral += np.reshape(temperature, (n, 1, 1, 1)) * self.lateral_by_temperature
        lateral[:, 0, :d, :d] = stress
        return lateral[:, 0], lateral[:, 1]


def isotropic(
    shear: float, compressibility: float, alpha: np.ndarray, dimension: int, plane: str = "strain"
) -> Material:
    """The material with μ = `shear`, 1/K = `compressibility` and expansion `alpha` (3, 3)."""
    trace = np.array([1.0, 1, 1, 0, 0, 0])
    spherical = np.outer(trace, trace) / 3
    full = (np.eye(6) - spherical) / (2 * shear) + spherical * compressibility / 3
    # Closed forms, since eliminating the third direction would cancel digits near nu = 0.5.
    if dimension == 3:
        soft = compressibility
    elif plane == "strain":
        soft = compressibility / (1 + shear * compressibility / 3)
    else:
        soft = 1 / (3 * shear) + 4 * compressibility / 9
    volumetric, deviatoric = _projectors(dimension)
    return replace(
        _reduced(full, alpha, dimension, plane),
        shear=shear,
        compliance=deviatoric / (2 * shear) + volumetric * soft / dimension,
        stiffness=2 * shear * deviatoric + volumetric * dimension / soft if soft else None,
        law=Law(None, compressibility, alpha, plane),
    )


def anisotropic(
    voigt: np.ndarray, alpha: np.ndarray, dimension: int, plane: str = "strain"
) -> Material:
    """The material with a 6x6 Voigt stiffness (xx yy zz yz xz xy, engineering shear).

    Raises ValueError unless the matrix is symmetric and positive definite.
    """
    scale = np.abs(voigt).max()
    i, j = np.unravel_index(np.abs(voigt - voigt.T).argmax(), voigt.shape)
    if abs(voigt[i, j] - voigt[j, i]) > _SYMMETRY * scale:
        raise ValueError(
            f"is not symmetric: row {i + 1}, column {j + 1} is {voigt[i, j]:g}, "
            f"but row {j + 1}, column {i + 1} is {voigt[j, i]:g}"
        )
    voigt = (voigt + voigt.T) / 2
    smallest = np.linalg.eigvalsh(voigt)[0]
    if smallest <= _DEFINITE * scale:
        raise ValueError(f"is not positive definite: its smallest eigenvalue is {smallest:g}")
    full = np.linalg.inv(voigt * _WEIGHTS)
    material = _reduced(full, alpha, dimension, plane)
    basis = _basis(dimension)
    rows = basis.reshape(len(basis), -1)
    compliance = rows @ material.compliance.reshape(dimension**2, -1) @ rows.T
    stiffness = _tensor(np.linalg.inv(compliance), basis, basis)
    # The geometric mean of the Voigt and the Reuss average; μ itself if isotropic.
    deviatoric = _projectors(dimension)[1]
    ratio = np.vdot(deviatoric, stiffness) / np.vdot(deviatoric, material.compliance)
    law = Law(voigt, None, alpha, plane)
    return replace(material, shear=math.sqrt(ratio) / 2, stiffness=stiffness, law=law)


def _basis(dimension: int) -> np.ndarray:
    return _BASIS if dimension == 3 else _BASIS[_IN_PLANE, :2, :2]


def _tensor(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    flat = rows.reshape(len(rows), -1).T @ matrix @ columns.reshape(len(columns), -1)
    return flat.reshape(*rows.shape[1:], *columns.shape[1:])


@functools.cache
def _projectors(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Onto the volumetric and the deviatoric part of a symmetric tensor."""
    eye = np.eye(dimension)
    volumetric = np.multiply.outer(eye, eye) / dimension
    symmetric = (np.einsum("ik,jl->ijkl", eye, eye) + np.einsum("il,jk->ijkl", eye, eye)) / 2
    return volumetric, symmetric - volumetric


def _reduced(full: np.ndarray, alpha: np.ndarray, dimension: int, plane: str) -> Material:
    """A 6x6 Mandel compliance in d dimensions. The caller fills in shear and stiffness."""
    basis = _basis(dimension)
    # Strain from stress and, in the last column, from temperature.
    law = np.column_stack([full, np.einsum("aij,ij->a", _BASIS, alpha)])
    lateral = np.zeros((2, 3, len(basis) + 1))
    if dimension == 2:
        given = [*_IN_PLANE, 6]
        free_strain = law[np.ix_(_OUT_OF_PLANE, given)]
        if plane == "strain":
            lateral[0] = -np.linalg.solve(full[np.ix_(_OUT_OF_PLANE, _OUT_OF_PLANE)], free_strain)
        else:
            lateral[1] = free_strain
        law = law[np.ix_(_IN_PLANE, given)] + full[np.ix_(_IN_PLANE, _OUT_OF_PLANE)] @ lateral[0]
    outside = _BASIS[_OUT_OF_PLANE]
    return Material(
        shear=math.nan,
        compliance=_tensor(law[:, :-1], basis, basis),
        stiffness=None,
        expansion=np.tensordot(law[:, -1], basis, 1),
        has_expansion=bool(alpha.any()),
        lateral_by_stress=np.stack([_tensor(part[:, :-1], outside, basis) for part in lateral]),
        lateral_by_temperature=np.tensordot(lateral[:, :, -1], outside, 1),
    )
