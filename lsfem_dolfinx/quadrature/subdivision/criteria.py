"""When a simplex is fine enough for a height-function rule, and where to split it if not."""

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Signs
from lsfem_dolfinx.quadrature.base.simplices import edges
from lsfem_dolfinx.quadrature.subdivision.functions import Functions, along
from lsfem_dolfinx.quadrature.subdivision.models import Models

# The three limits below give about 1e-7 of a cell with 5 Gauss points a direction.
# The variation of the slope, relative to the slope: keeps the height function's branch points away.
SLOPE_VARIATION = 1.15
# The angle by which the normal turns: keeps the surface measure smooth.
TURN = 1.1
# The model's error, relative to the slope: keeps kinks and ripples out.
_MODEL_ERROR = 1e-3
# A smooth function's model errs far less than its slope varies. One that errs by more than this
# share of that has a kink, which Gauss points do not forgive: it gets the second, tighter limit.
_KINK_RATIO, _KINK_ERROR = 0.01, 1e-7
# In 2D points are cheap, and errors do not average out over a second direction.
_STRICTER_IN_2D = 1.45
# An image is only as exact as its pixels, and its spline has two continuous derivatives.
_GRIDDED_VARIATION, _GRIDDED_ERROR = 2.0, 0.1
# A sign, or the sign of a slope, is trusted if it clears this many times the model's error.
_TRUST = 3
# A parabola grazes zero if it dips below by less than this share of its bend.
_GRAZING = 1e-3
# A kink nearer than this share of an edge to its end is at that end.
_KINK_CLEARANCE = 1e-9


def settled_sign(models: Models, tolerance: Floats) -> Signs:
    """The sign (n,) that a function keeps on its simplex, up to the tolerance; else 0."""
    margin = _TRUST * models.error - tolerance
    settled = (models.low > margin) | (models.high < -margin)
    return (settled * np.where(models.low + models.high < 0, -1, 1)).astype(np.int8)


def strain(
    models: Models, tolerance: Floats, noise: Floats, gridded: Bools, lengths: Floats | None
) -> Floats:
    """How ill each edge (n, E) serves as the direction of columns; up to 1 is good enough.

    `lengths` (n, E) of the edges are given where the surface itself is to be integrated.
    """
    least = np.maximum(models.slope_low, -models.slope_high) - _TRUST * models.error[:, None]
    variation = models.slope_high - models.slope_low
    if least.shape[1] == 1:
        # A slope of the wrong sign hides a dip of about its square over the variation.
        hidden = np.minimum(tolerance, noise + np.sqrt(noise * variation[:, 0]))
        return np.where(least > -hidden[:, None], 0.0, np.inf)
    curving = np.sqrt(variation * variation.max(axis=1, keepdims=True)) / SLOPE_VARIATION
    if lengths is not None:
        lengths = np.where(lengths > 0, lengths, np.inf)  # clipping may collapse an edge
        steepest = (np.abs(models.slope_high + models.slope_low) / 2 / lengths).max(axis=1)
        turn = (variation / lengths).max(axis=1) / np.maximum(steepest, np.finfo(float).tiny ** 0.5)
        curving = np.maximum(curving, least * turn[:, None] / TURN)
        curving *= _STRICTER_IN_2D if least.shape[1] == 3 else 1
    curving /= np.where(gridded, _GRIDDED_VARIATION, 1)[:, None]
    error = np.maximum(models.error - tolerance, 0)
    kinked = error > _KINK_RATIO * variation.max(axis=1)
    smooth = _MODEL_ERROR / (
        _STRICTER_IN_2D**4 if lengths is not None and least.shape[1] == 3 else 1
    )
    ripple = error / np.where(gridded, _GRIDDED_ERROR, np.where(kinked, _KINK_ERROR, smooth))
    worst = np.maximum(np.maximum(curving, ripple[:, None]), tolerance[:, None])
    with np.errstate(over="ignore"):
        return np.divide(worst, least, out=np.full_like(worst, np.inf), where=least > 0)


def bends(models: Models) -> Floats:
    """How much each edge (n, E) accounts for the function's departure from linearity, in [0, 1]."""
    bend = np.abs(np.diff(models.on_edges, 2, axis=2)).sum(axis=2)
    return bend / (bend.max(axis=1) + models.error / 4 + np.finfo(float).tiny)[:, None]


def extrema(on_edges: Floats) -> tuple[Floats, Floats]:
    """Where in [0, 1] the parabola through each edge's ends and middle turns, and its value."""
    start, middle, end = on_edges[..., 0], on_edges[..., 2], on_edges[..., 4]
    a, b = 2 * (start - 2 * middle + end), 4 * middle - 3 * start - end
    t = np.clip(-b / np.where(a == 0, np.inf, 2 * a), 0, 1)
    return t, start + t * (b + t * a)


def parting_edges(
    functions: Functions, rows: Ints, vertices: Floats, models: Models
) -> tuple[Ints, Ints, Floats]:
    """Edges whose ends lie on one side of the surface but are parted by it within the simplex.

    Returns the entries that have one, the edge, and a place on it that lies on the other side.
    """
    start, end = models.on_edges[:, :, 0], models.on_edges[:, :, 4]
    t, turning = extrema(models.on_edges)
    side, least = np.sign(start), functions.tolerance[rows, None]
    same = (side * start > least) & (side * end > least)
    dips = same & (side * turning < -least)
    k = vertices.shape[1] - 1
    a, b = edges(k).T
    at, edge = np.nonzero(dips)
    # The parabola only proposes the place.
    origin, direction = vertices[at, a[edge]], vertices[at, b[edge]] - vertices[at, a[edge]]
    found = along(functions, rows[at], origin, direction, t[at, edge, None])[:, 0]
    dips[at, edge] = side[at, edge] * found < -least[at, 0]
    at = np.flatnonzero(dips.any(axis=1))
    joined = np.tile(np.eye(k + 1, dtype=bool), (len(at), 1, 1))
    joined[:, a, b] = joined[:, b, a] = (same & ~dips)[at]
    parted = dips[at] & ~(joined @ joined @ joined)[:, a, b]
    at, edge = at[parted.any(axis=1)], parted.argmax(axis=1)[parted.any(axis=1)]
    return at, edge, t[at, edge]


def grazing_roots(models: Models, tolerance: Floats) -> tuple[Ints, Ints, Floats]:
    """Roots of quadratics close to a turning point: the entries that have one, edge and place.

    A cylinder that barely enters a face leaves two close lines on it. Bisection would follow them
    all along, while a few splits at their roots settle both.
    """
    start, middle, end = (models.on_edges[:, :, i] for i in (0, 2, 4))
    a = 2 * (start - 2 * middle + end)
    t, turning = extrema(models.on_edges)
    forward = t < 0.5
    far, least = np.where(forward, end, start) * np.sign(a), tolerance[:, None]
    depth = -turning * np.sign(a)
    grazes = (far > least) & (depth > least) & (depth < _GRAZING * np.abs(a))
    rows = np.flatnonzero(grazes.any(axis=1))
    at = rows, np.where(grazes, far, 0).argmax(axis=1)[rows]
    slope = np.abs(4 * middle - 3 * start - end + 2 * a * t)[at]
    step = 2 * depth[at] / (slope + np.sqrt(slope**2 + 4 * np.abs(a[at]) * depth[at]))
    return *at, t[at] + np.where(forward[at], step, -step)


def kinks(
    functions: Functions, rows: Ints, vertices: Floats, models: Models
) -> tuple[Ints, Ints, Floats]:
    """Kinks on edges: the entries that have one, the edge, and the place on it.

    Zooms in on the largest second difference. At a kink it shrinks only as fast as the step.
    """
    fourth = np.abs(np.diff(models.on_edges, 4, axis=2)[:, :, 0])
    edge = fourth.argmax(axis=1)
    at = np.flatnonzero(functions.may_kink[rows] & (fourth.max(axis=1) > functions.tolerance[rows]))
    a, b = edges(vertices.shape[1] - 1)[edge].T
    start = vertices[np.arange(len(rows)), a]
    direction = vertices[np.arange(len(rows)), b] - start
    t, jump = np.full(len(at), 0.5), np.zeros(len(at))
    for step in 0.125 / 4.0 ** np.arange(22):
        if not len(at):
            break
        stencil = t[:, None] + step * np.arange(-4, 5)
        values = along(functions, rows[at], start[at], direction[at], stencil)
        second = np.abs(np.diff(values, 2, axis=1)) / step
        t = t + step * (second.argmax(axis=1) - 3)
        persists = second.max(axis=1) > 0.45 * jump
        if step < _KINK_CLEARANCE:
            persists[:] = True  # round-off may dominate from here on
        at, t, jump = at[persists], t[persists], second.max(axis=1)[persists]
    inside = np.abs(t - 0.5) < 0.5 - _KINK_CLEARANCE
    return at[inside], edge[at[inside]], t[inside]
