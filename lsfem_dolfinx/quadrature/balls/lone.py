"""Tetrahedra that are cut by separate balls only, and their pieces, which need no subdivision.

A ball's part of a cell is convex, and so one piece. What a ball leaves of a cell falls into parts
that each hold a vertex, and two vertices share a part if a path of edges that miss the ball joins
them. A piece outside all balls is named by the part that it lies in for each ball.
"""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Rows, dot, members, norm
from lsfem_dolfinx.quadrature.base.simplices import diameters, edges, finest, sides
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.subdivision.seams import seams_of

# A sphere within this share of a cell of touching its vertex, edge or side, or another sphere, is
# left to subdivision, which has the tolerances for that. So is one within this many round-offs.
_CLEARANCE, _ROUND_OFFS = 1e-7, 100
# The points of the slices grow with the cube of the number of balls in a cell.
MOST_BALLS = 8
# A ball larger than this, in cells, would lose too many digits in the cell's coordinates.
_LARGEST = 300


@dataclass(frozen=True)
class Balls(Rows):
    """F pairs of a cell and a ball whose sphere cuts it, by ascending cell.

    Attributes:
        cell: (F,).
        surface: (F,) among the curved surfaces.
        center, radius: (F, 3) and (F,).
        part: (F, 4) for each vertex outside, the lowest vertex of its part; else -1.
        crossings: (F, 6) how often the sphere crosses each edge.
        inner: (F, 3) a point of the cell in the ball.
        phases: (F, 2) inside and outside.
    """

    cell: Ints
    surface: Ints
    center: Floats
    radius: Floats
    part: Ints
    crossings: Ints
    inner: Floats
    phases: Ints


def within(corners: Floats, points: Floats) -> Bools:
    """Whether points (..., 3) lie over triangles (..., 3, 3)."""
    along = np.roll(corners, -1, axis=-2) - corners
    normal = np.cross(along[..., :1, :], along[..., 1:2, :])
    return (dot(np.cross(normal, along), points[..., None, :] - corners) >= 0).all(axis=-1)


def _nearest_points(v: Floats) -> Floats:
    """Of cells (n, 4, 3), the point (n, 15, 3) of each vertex, edge, side and the whole that is
    nearest the origin; or a vertex, where the nearest point lies on that part's rim."""
    start, along = v[:, edges(3)[:, 0]], v[:, edges(3)[:, 1]] - v[:, edges(3)[:, 0]]
    on_edges = start + np.clip(-dot(start, along) / dot(along, along), 0, 1)[..., None] * along
    corners = v[:, sides(3)]
    normals = simplex_normals(corners.reshape(-1, 3, 3)).reshape(-1, 4, 3)
    heights = dot(corners[:, :, 0], normals)
    feet = heights[..., None] * normals
    on_sides = np.where(within(corners, feet)[..., None], feet, corners[:, :, 0])
    holds = (heights * dot(v - corners[:, :, 0], normals) <= 0).all(axis=1)
    return np.concatenate([v, on_edges, on_sides, v[:, :1] * ~holds[:, None, None]], axis=1)


def _parts(outside: Bools, missed: Bools) -> Ints:
    """The lowest vertex (n, 4) that missed edges (n, 6) join to each one outside (n, 4)."""
    joined = np.tile(np.eye(4, dtype=bool), (len(outside), 1, 1))
    a, b = edges(3).T
    joined[:, a, b] = joined[:, b, a] = missed
    return np.where(outside, (joined @ joined @ joined).argmax(axis=2), -1)


def lone_balls(vertices: Floats, near: Nearby) -> Balls:
    """The balls in those tetrahedra (n, 4, 3) that only separate balls cut, and cut clearly."""
    surfaces, n = near.functions.surfaces, len(vertices)
    cell, surface = near.curved_item, near.functions.surface
    curved, flat = near.counts(n)
    refused = (flat > 0) | (curved > 2 * MOST_BALLS)
    refused[cell[~surfaces.is_ball[surface]]] = True
    if (seams := seams_of(near.functions, np.arange(len(cell)), vertices[cell])) is not None:
        refused[cell[seams.crossed]] = True
    cell, surface = cell[~refused[cell]], surface[~refused[cell]]
    center, radius = surfaces.centers[surface], 1 / surfaces.inverse_radii[surface, 0]
    size = diameters(vertices[cell])
    margin = np.maximum(_CLEARANCE * size, _ROUND_OFFS * finest(vertices[cell]))

    nearest = _nearest_points(vertices[cell] - center[:, None])
    beyond = norm(nearest) - radius[:, None]
    refused[cell[(np.abs(beyond).min(axis=1) < margin) | (radius > _LARGEST * size)]] = True
    cuts = (beyond.min(axis=1) < 0) & (beyond[:, :4].max(axis=1) > 0)
    refused |= np.bincount(cell[cuts], minlength=n) > MOST_BALLS
    i, j = (np.flatnonzero(cuts)[k] for k in members(cell[cuts], cell[cuts]))
    refused[
        cell[i[(i != j) & (norm(center[i] - center[j]) - radius[i] - radius[j] < margin[i])]]
    ] = True

    rows = np.flatnonzero(cuts & ~refused[cell])
    inner = nearest[rows, beyond[rows].argmin(axis=1)]
    along = nearest[rows, beyond[rows, :4].argmax(axis=1)] - inner
    # On the way from there to the farthest vertex, a point just outside.
    a, b = dot(along, along), dot(inner, along)
    c = dot(inner, inner) - (radius + margin / 2)[rows] ** 2
    outer = inner + ((np.sqrt(b * b - a * c) - b) / a)[:, None] * along
    points = center[rows, None] + np.stack([inner, outer], axis=1)
    phases = surfaces.phases(points.reshape(-1, 3)).reshape(-1, 2)
    refused[cell[rows[phases[:, 0] == phases[:, 1]]]] = True

    outside, missed = beyond[rows, :4] > 0, beyond[rows, 4:10] > 0
    crossings = outside[:, edges(3)].sum(axis=2) * ~missed
    balls = Balls(
        cell[rows],
        surface[rows],
        center[rows],
        radius[rows],
        _parts(outside, missed),
        crossings,
        points[:, 0],
        phases,
    )
    return balls.take(~refused[balls.cell])
