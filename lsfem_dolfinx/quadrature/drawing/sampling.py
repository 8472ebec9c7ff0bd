"""Pieces drawn from a lattice of samples, where their own simplices would be far too many."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, dot
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.quadrature.drawing.marching import subdivided_evenly
from lsfem_dolfinx.quadrature.drawing.tessellation import Tessellation

# An edge is halved this often to find where it leaves a piece.
_HALVINGS = 12
# So many pieces are cut off a simplex of the lattice; the next one gets the rest.
_ROUNDS = 5

Locate = Callable[[Ints, Floats], Ints]
# Where in (0, 1) the segments from points (n, d) of pieces (n,), by steps (n, d), leave them.
Exit = Callable[[Ints, Floats, Floats], Floats]


@cache
def _stairs(rows: int, columns: int) -> tuple[Ints, Ints]:
    """The paths through a table of points that tile the product of two simplices."""
    steps = rows + columns - 2
    down = [np.isin(range(steps), chosen) for chosen in combinations(range(steps), rows - 1)]
    row = np.pad(np.cumsum(down, axis=1, dtype=np.int64), ((0, 0), (1, 0)))
    return row, np.arange(steps + 1) - row


def _tiled(table: np.ndarray) -> tuple[np.ndarray, int]:
    """The simplices of tables (n, rows, columns, ...), and how many each table gives."""
    row, column = _stairs(*table.shape[1:3])
    return table[:, row, column].reshape(-1, row.shape[1], *table.shape[3:]), len(row)


def sampled(
    vertices: Floats, cells: Ints, parts: Ints, locate: Locate, patches: Ints, leave: Exit | None
) -> Tessellation:
    """Some cells of `vertices`, with so many `parts` an edge. What no sample meets is not drawn.

    `leave` may say NaN. The normals are those of the facets.
    """
    item, small = subdivided_evenly(vertices[cells], parts)
    cell, d = cells[item], vertices.shape[2]
    piece = locate(np.repeat(cell, d + 1), small.reshape(-1, d)).reshape(-1, d + 1)
    found = []
    for rounds in range(_ROUNDS + 1):
        order = np.argsort(-piece, axis=1, kind="stable")
        piece = np.take_along_axis(piece, order, 1)
        small = np.take_along_axis(small, order[:, :, None], 1)
        inside = np.where(rounds < _ROUNDS, (piece == piece[:, :1]).sum(axis=1), d + 1)
        whole, rest = inside == d + 1, []
        found.append(
            Tessellation(small[whole], piece[whole, 0], small[:0, 1:], cell[:0], small[:0, 1:])
        )
        for count in range(1, d + 1):
            at = np.flatnonzero(inside == count)
            own, corners = piece[at, 0], small[at]
            cuts, beyond = _cuts(
                cell[at], own, corners[:, :count], corners[:, count:], locate, leave
            )
            simplices, each = _tiled(np.concatenate([corners[:, :count, None], cuts], axis=2))
            facets = _facets(cuts, own, beyond, corners[:, 0], patches)
            found.append(Tessellation(simplices, np.repeat(own, each), *facets))
            simplices, each = _tiled(np.concatenate([corners[:, None, count:], cuts], axis=1))
            pieces = _tiled(np.concatenate([piece[at, None, count:], beyond], axis=1))[0]
            rest.append((np.repeat(cell[at], each), simplices, pieces))
        cell, small, piece = map(np.concatenate, zip(*rest, strict=True))
    return Tessellation.join(found)


def _cuts(
    cell: Ints, own: Ints, inner: Floats, outer: Floats, locate: Locate, leave: Exit | None
) -> tuple[Floats, Ints]:
    """Where (n, a, b, d) edges from `inner` (n, a, d) to `outer` (n, b, d) leave, and for what."""
    steps = outer[:, None] - inner[:, :, None]
    shape, each = steps.shape, inner.shape[1] * outer.shape[1]
    start = np.broadcast_to(inner[:, :, None], shape).reshape(-1, shape[3])
    steps, cell, own = steps.reshape(start.shape), np.repeat(cell, each), np.repeat(own, each)
    t = np.full(len(own), np.nan) if leave is None else leave(own, start, steps)
    at = np.flatnonzero(np.isnan(t))
    low, given = np.zeros(len(at)), (cell[at], start[at], steps[at])
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        low += step * (locate(given[0], given[1] + (low + step)[:, None] * given[2]) == own[at])
    t[at] = low
    beyond = locate(cell, start + np.minimum(t + 0.5**_HALVINGS, 1)[:, None] * steps)
    return (start + t[:, None] * steps).reshape(shape), beyond.reshape(shape[:3])


def _facets(
    cuts: Floats, own: Ints, beyond: Ints, inner: Floats, patches: Ints
) -> tuple[Floats, Ints, Floats]:
    """Facets through the cuts around points `inner` (n, d), with their patches and normals."""
    facets, each = _tiled(cuts)
    own, other = np.repeat(own, each), np.sort(_tiled(beyond)[0], axis=1)[:, 1]
    normals = simplex_normals(facets)
    normals *= np.sign(dot(facets[:, 0] - np.repeat(inner, each, axis=0), normals))[:, None]
    patch, turned = patches_between(patches, own, other)
    normals[turned] *= -1
    keep = (patch >= 0) & (measures(facets) > 0) & normals.any(axis=1)
    return facets[keep], patch[keep], np.repeat(normals[keep, None], facets.shape[1], axis=1)


def patches_between(patches: Ints, first: Ints, second: Ints) -> tuple[Ints, np.ndarray]:
    """The patch (n,) between two pieces, or -1; and whether it lists them the other way round."""
    keys = np.append(patches @ [1 << 32, 1], np.iinfo(np.int64).max)
    wanted = np.array([first << 32 | second, second << 32 | first])
    at = np.searchsorted(keys, wanted)
    straight, turned = np.where(keys[at] == wanted, at, -1)
    return np.maximum(straight, turned), turned >= 0
