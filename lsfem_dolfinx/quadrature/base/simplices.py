"""Measures of simplices, and the distances below which geometry is not told apart."""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, dot, norm

# A plane that enters a simplex by less than this share of its diameter does not cut it.
_FLAT_TOLERANCE = 1e-9
# The same for a curved surface: tighter, as a cap of depth t is about sqrt(t) wide.
_CURVED_TOLERANCE = 1e-12
# Neither goes below this many times the round-off of a coordinate, since fitting amplifies it.
_ROUND_OFF_MARGIN = 32
# A surface within this many tolerances is near: a neighbour's tolerance may be larger.
NEAR = 16
# Faces are cut more finely than cells, so that a face's rule finds all that a cell has kept.
FACE_SHARE = 0.25


def checked(vertices: ArrayLike, codimension: int) -> Floats:
    """Vertices of cells (codimension 0) or faces (1) as floats, or an error."""
    array = np.asarray(vertices, dtype=float)
    if array.shape[1:] not in ((3 - codimension, 2), (4 - codimension, 3)):
        wanted = "(n, d, d)" if codimension else "(n, d + 1, d)"
        raise InputError(f"vertices must have shape {wanted} with d = 2 or 3, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError("vertices must be finite")
    return array


@cache
def edges(k: int) -> Ints:
    """The vertex pairs (E, 2) of a k-simplex."""
    return np.array(list(combinations(range(k + 1), 2)))


@cache
def edge_first(k: int) -> Ints:
    """For each edge, an order of the vertices (E, k + 1) that starts with its ends."""
    return np.array([[a, b, *(set(range(k + 1)) - {a, b})] for a, b in edges(k)])


@cache
def sides(k: int) -> Ints:
    """The vertices (k + 1, k) of the side opposite each vertex."""
    return np.array([np.delete(np.arange(k + 1), i) for i in range(k + 1)])


def edge_lengths(vertices: Floats) -> Floats:
    """(n, k + 1, d) -> (n, E)."""
    a, b = edges(vertices.shape[1] - 1).T
    return norm(vertices.take(b, axis=1) - vertices.take(a, axis=1))


def diameters(vertices: Floats) -> Floats:
    """(n, k + 1, d) -> (n,)."""
    return edge_lengths(vertices).max(axis=1)


def measures(vertices: Floats) -> Floats:
    """Lengths, areas or volumes: (n, k + 1, d) -> (n,)."""
    e = vertices[:, 1:] - vertices[:, :1]
    if e.shape[1] == 1:
        return norm(e[:, 0])
    if e.shape[2] == 2:
        return np.abs(e[:, 0, 0] * e[:, 1, 1] - e[:, 0, 1] * e[:, 1, 0]) / 2
    across = np.cross(e[:, 0], e[:, 1])
    return norm(across) / 2 if e.shape[1] == 2 else np.abs(dot(across, e[:, 2])) / 6


def round_off(vertices: Floats) -> Floats:
    """The error (n,) of a position computed within each simplex."""
    return 8 * np.finfo(float).eps * np.abs(vertices).max(axis=(1, 2))


def finest(vertices: Floats) -> Floats:
    """The least distance (n,) that can be trusted within each simplex."""
    return _ROUND_OFF_MARGIN * round_off(vertices)


def flat_tolerance(vertices: Floats) -> Floats:
    """The depth (n,) to which a plane must enter each simplex to cut it."""
    return np.maximum(_FLAT_TOLERANCE * diameters(vertices), finest(vertices))


def curved_tolerance(vertices: Floats) -> Floats:
    """The depth (n,) to which a curved surface must enter each simplex to cut it."""
    return np.maximum(_CURVED_TOLERANCE * diameters(vertices), finest(vertices))
