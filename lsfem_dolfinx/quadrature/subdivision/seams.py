"""The planes at which a trimmed quadric ends, as a capsule's cylinder does at its caps.

Two surfaces that touch along a curve can never be told apart by bisection. So simplices are split
at those planes, and each part keeps only the surface that holds there.
"""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Rows, dot
from lsfem_dolfinx.quadrature.base.simplices import edges, flat_tolerance
from lsfem_dolfinx.quadrature.base.surfaces import SurfaceFunctions, Surfaces
from lsfem_dolfinx.quadrature.subdivision.functions import Functions

# A quadric that bends this little along an axis, relative to across it, does so by round-off.
_STRAIGHT = 1e-12


@dataclass(frozen=True)
class Seams(Rows):
    """How n simplices lie to the ends of their surfaces.

    Attributes:
        beyond: (n,) whether it lies where the surface is not needed.
        crossed: (n,) whether an end crosses it.
        edge, place: (n,) where to split it then.
    """

    beyond: Bools
    crossed: Bools
    edge: Ints
    place: Floats


def trimmed_reach(surfaces: Surfaces) -> Floats:
    """How far (m,) from its centre each cylinder that is trimmed along its axis reaches; or inf."""
    bend = np.abs(dot(surfaces.maps, surfaces.axes[:, None])).max(axis=1, initial=0)
    with np.errstate(divide="ignore"):
        radius = 1 / surfaces.inverse_radii[:, -2]
    reach = np.hypot(radius, np.abs(surfaces.ranges).max(axis=1, initial=0))
    return np.where(bend < _STRAIGHT * surfaces.inverse_radii[:, 0], reach, np.inf)


def seams_of(functions: Functions, rows: Ints, vertices: Floats) -> Seams | None:
    """For the functions (n,) on their simplices (n, k + 1, d); None if no surface is trimmed."""
    if not isinstance(functions, SurfaceFunctions) or np.isinf(functions.surfaces.ranges).all():
        return None
    n, surfaces = len(rows), functions.surfaces
    seams = Seams(np.zeros(n, bool), np.zeros(n, bool), np.zeros(n, np.int64), np.zeros(n))
    at = np.flatnonzero(functions.quadratic[rows])
    surface, vertices = functions.surface[rows[at]], vertices[at]
    shift = 0.0 if functions.shift is None else functions.shift[rows[at]]
    along = dot(
        vertices - (surfaces.centers[surface] - shift)[:, None], surfaces.axes[surface, None]
    )
    least = flat_tolerance(vertices)[:, None]
    a, b = edges(vertices.shape[1] - 1).T
    low, high = surfaces.ranges[surface].T[:, :, None]
    for past in (low - along, along - high):
        outside, inside = past > least, past < -least
        seams.beyond[at] |= outside.any(axis=1) & ~inside.any(axis=1)
        crosses = (outside[:, a] & inside[:, b]) | (inside[:, a] & outside[:, b])
        cut = np.flatnonzero(crosses.any(axis=1))
        start, end = past[cut][:, a], past[cut][:, b]
        clearance = np.where(crosses[cut], np.minimum(np.abs(start), np.abs(end)), -1)
        best = np.arange(len(cut)), clearance.argmax(axis=1)
        seams.crossed[at[cut]], seams.edge[at[cut]] = True, best[1]
        seams.place[at[cut]] = start[best] / (start[best] - end[best])
    return seams
