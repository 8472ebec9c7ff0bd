"""Which cells are cut together, and by which method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, batches
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.heights.partition import Partition, partition
from lsfem_dolfinx.quadrature.heights.pieces import Pieces, cut_batch
from lsfem_dolfinx.quadrature.slices.pieces import SlicedPieces, cut_by_slices
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby, nearby
from lsfem_dolfinx.quadrature.thinning.rules import thinned

# Pairs of a cell and a surface in one batch, times the columns of a plain rule: bounds memory.
_BATCH_COLUMNS = 24_000
# A batch that subdivision makes this many times larger than that is split.
_OVERRUN = 4
# More facets than meet at a box's corner.
_MANY_FACETS = 8
# Fewer Gauss points a direction would miss the volume under an image's curved surface.
_LEAST_ORDER = 3

Cut = tuple[Pieces | SlicedPieces, Rule, Rule, Ints]


def cut_in_batches(
    vertices: Floats, near: Nearby, order: int, degree: int | None
) -> Iterator[tuple[Ints, Cut]]:
    """Ascending cells, and what `cut_batch` gives for them, until all near a surface are cut."""
    todo = np.add(*near.counts(len(vertices))) > 0
    if degree is not None and vertices.shape[2] == 3:
        for cells, cut in cut_by_slices(vertices, near, order, degree):
            todo[cells] = False
            yield cells, cut
    orders = np.full(len(vertices), order)
    if degree is not None:
        orders[_detailed(near, len(vertices))] = min(order, max(degree // 2 + 1, _LEAST_ORDER))
    for points in np.unique(orders[todo]).tolist():
        chosen = np.flatnonzero(todo & (orders == points))
        for cells, divided in _partitions(vertices, chosen, near, points):
            pieces, volume, area, on = cut_batch(divided, points)
            area, kept = thinned(area, degree)
            yield cells, (pieces, thinned(volume, degree)[0], area, on[kept])


def _detailed(near: Nearby, n: int) -> Bools:
    """The cells (n,) that gain nothing from more Gauss points than a polynomial needs.

    Under facets those are exact, and an image is no better than its pixels.
    """
    curved, flat = near.counts(n)
    images = np.bincount(near.curved_item[near.functions.gridded], minlength=n)
    return (curved == images) & ((images > 0) | (flat > _MANY_FACETS))


def _partitions(
    vertices: Floats, cells: Ints, near: Nearby, order: int
) -> Iterator[tuple[Ints, Partition]]:
    """Batches of the cells. What they cost is guessed at first, and known once they are divided."""
    curved, flat = near.counts(len(vertices))
    columns = order ** (vertices.shape[2] - 1)
    for run in (
        batches((curved**2 + flat / 2)[cells] * columns, _BATCH_COLUMNS) if len(cells) else ()
    ):
        divided = partition(vertices, cells[run], near)
        surfaces = np.count_nonzero(divided.table >= 0, axis=1)[divided.simplex_leaf]
        costs = np.bincount(divided.cell[divided.simplex_leaf], surfaces**2, len(run)) * columns
        if costs.sum() <= _OVERRUN * _BATCH_COLUMNS or len(run) == 1:
            yield cells[run], divided
            continue
        del divided
        for part in batches(costs, _BATCH_COLUMNS):
            yield cells[run[part]], partition(vertices, cells[run[part]], near)


def subdivided(pieces: Pieces | SlicedPieces, surfaces: Surfaces) -> Iterator[Pieces]:
    """The pieces with leaves, which pictures need. Each batch numbers them as `pieces` does."""
    if isinstance(pieces, Pieces):
        yield pieces
        return
    vertices = pieces.vertices
    near = nearby(vertices, surfaces)
    for cells, divided in _partitions(vertices, np.arange(len(vertices)), near, 2):
        found = cut_batch(divided, 2)[0]
        piece = pieces.locate(cells[divided.cell[found.atoms.leaf]], found.atoms.point)
        yield replace(
            found, atom_piece=piece, cell=pieces.cell, phase=pieces.phase, patches=pieces.patches
        )
