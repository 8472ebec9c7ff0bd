"""Small operations on stresses and strains."""

from __future__ import annotations

from functools import cache

import numpy as np

_HALF = 0.5**0.5
#: The squares of a stress's products with these add up to the square of its von Mises stress.
DEVIATORS = 1.5**0.5 * np.array(
    [
        np.diag([1, 1, -2]) / 6**0.5,
        np.diag([_HALF, -_HALF, 0]),
        *(_HALF * np.abs(np.cross(np.eye(3), axis)) for axis in np.eye(3)[::-1]),
    ]
)


@cache
def entries(size: int) -> np.ndarray:
    """Tensors (size², 3, 3) that pick the entries of the leading block, row by row."""
    return np.eye(9).reshape(3, 3, 3, 3)[:size, :size].reshape(-1, 3, 3)


@cache
def symmetric_basis(size: int) -> np.ndarray:
    """An orthonormal basis (k, 3, 3) of the symmetric tensors in the leading block."""
    rows, columns = np.triu_indices(size)
    tensors = symmetric(entries(size)[rows * size + columns])
    return tensors / np.sqrt(squared(tensors))[:, None, None]


def symmetric(tensors: np.ndarray) -> np.ndarray:
    """The symmetric parts of tensors (..., d, d)."""
    return (tensors + tensors.swapaxes(-1, -2)) / 2


def squared(values: np.ndarray) -> np.ndarray:
    """Each row's sum of squares."""
    flat = values.reshape(len(values), np.prod(values.shape[1:], dtype=int))
    return np.einsum("ni,ni->n", flat, flat)


def von_mises(stress: np.ndarray) -> np.ndarray:
    """Of stresses (n, 3, 3)."""
    return np.sqrt(squared(stress.reshape(-1, 9) @ DEVIATORS.reshape(-1, 9).T))


def split_traction(traction: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal part, with tension positive, and the size of the shear part.

    Axis 1 has the components; the normals may lack the third.
    """
    d = normals.shape[1]
    normal = np.einsum("ni...,ni...->n...", traction[:, :d], normals)
    shear = traction.copy()
    shear[:, :d] -= normal[:, None] * normals
    return normal, np.sqrt(np.einsum("ni...,ni...->n...", shear, shear))
