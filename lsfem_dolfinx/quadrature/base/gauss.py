"""Gauss rules on the unit interval and on simplices."""

from functools import cache

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.quadrature.base.arrays import Floats


def check_order(order: int, name: str = "order") -> None:
    """Refuse a number of Gauss points, or a degree, that is not a positive integer."""
    if not isinstance(order, int | np.integer) or order < 1:
        raise InputError(f"{name} must be a positive integer, not {order!r}")


@cache
def gauss(order: int, left: int = 0, right: int = 0) -> tuple[Floats, Floats]:
    """Points in (0, 1) and weights of sum 1, for the density t^left (1 - t)^right."""
    from scipy.special import roots_jacobi

    points, weights = roots_jacobi(order, right, left)
    return (points + 1) / 2, weights / weights.sum()


@cache
def gauss_rule(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """Points (q, d) and positive weights of a rule on the reference simplex."""
    import basix

    cell = basix.CellType[("interval", "triangle", "tetrahedron")[dimension - 1]]
    points, weights = map(np.asarray, basix.make_quadrature(cell, max(degree, 1)))
    return (points, weights) if weights.min() > 0 else gauss_rule(dimension, degree + 1)


@cache
def simplex_columns(k: int, order: int) -> tuple[Floats, Floats, Floats]:
    """Lines along the first edge of a k-simplex whose Gauss points are exact to 2 order - 1.

    Returns the lines' barycentric starts (Q, k + 1), their lengths relative to that edge (Q,),
    and their shares of the simplex (Q,).
    """
    if k == 1:
        return np.array([[1.0, 0.0]]), np.ones(1), np.ones(1)
    u, shares = gauss(order, 1, k - 2)
    if k == 2:
        return np.column_stack([u, 0 * u, 1 - u]), u, shares
    v, weights = gauss(order)
    u, v = np.repeat(u, order), np.tile(v, order)
    starts = np.column_stack([u, 0 * u, (1 - u) * v, (1 - u) * (1 - v)])
    return starts, u, np.outer(shares, weights).ravel()
