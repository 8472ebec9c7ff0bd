"""Orientations, as matrices (..., 3, 3) whose columns are the material's axes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def from_angles(degrees: ArrayLike) -> np.ndarray:
    """Turns (..., 3) about the fixed x, y and z axes, in that order."""
    x, y, z = np.moveaxis(np.radians(degrees), -1, 0)
    return _about(2, z) @ _about(1, y) @ _about(0, x)


def from_bunge(degrees: ArrayLike) -> np.ndarray:
    """Bunge's angles (..., 3): φ1 about z, Φ about the new x, and φ2 about the new z."""
    first, tilt, last = np.moveaxis(np.radians(degrees), -1, 0)
    return _about(2, first) @ _about(0, tilt) @ _about(2, last)


def to_bunge(rotations: np.ndarray) -> np.ndarray:
    """Bunge's angles (..., 3) in degrees, with φ1 and φ2 in [0, 360] and Φ in [0, 180]."""
    x, y, z = np.moveaxis(rotations[..., 2], -1, 0)
    first, tilt = np.arctan2(x, 0.0 - y), np.arctan2(np.hypot(x, y), z)
    # From what is left to turn, since near Φ = 0 only the sum of φ1 and φ2 is determined.
    rest = _about(0, -tilt) @ _about(2, -first) @ rotations
    last = np.arctan2(rest[..., 1, 0], rest[..., 0, 0])
    return np.degrees(np.stack([first, tilt, last], axis=-1)) % 360


def from_quaternion(quaternions: ArrayLike) -> np.ndarray:
    """Quaternions (..., 4) of any length but zero, as DAMASK has them.

    The real part comes first, and (cos θ/2, n sin θ/2) turns the material by θ about n.
    """
    unit = np.asarray(quaternions) / np.linalg.norm(quaternions, axis=-1, keepdims=True)
    cross = np.cross(np.eye(3), unit[..., None, 1:])
    return np.eye(3) + 2 * unit[..., 0, None, None] * cross + 2 * cross @ cross


def _about(axis: int, radians: np.ndarray) -> np.ndarray:
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*np.shape(radians), 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., i, i] = matrices[..., j, j] = np.cos(radians)
    matrices[..., j, i] = np.sin(radians)
    matrices[..., i, j] = -np.sin(radians)
    return matrices
