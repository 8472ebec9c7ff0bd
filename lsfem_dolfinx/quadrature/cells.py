"""Cells cut by regions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from lsfem_dolfinx.errors import InputError, SolveError
from lsfem_dolfinx.geometry.region import Region
from lsfem_dolfinx.memory import free_memory
from lsfem_dolfinx.quadrature.base.arrays import (
    Bools,
    Floats,
    Ints,
    dot,
    norm,
    offsets_from,
    ranks_within,
)
from lsfem_dolfinx.quadrature.base.gauss import check_order
from lsfem_dolfinx.quadrature.base.rule import Rule, join_points
from lsfem_dolfinx.quadrature.base.simplices import checked, diameters, measures
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.batching import cut_in_batches
from lsfem_dolfinx.quadrature.drawing.batches import drawn
from lsfem_dolfinx.quadrature.drawing.tessellation import Tessellation
from lsfem_dolfinx.quadrature.heights.pieces import Pieces
from lsfem_dolfinx.quadrature.slices.pieces import SlicedPieces
from lsfem_dolfinx.quadrature.subdivision.nearby import nearby
from lsfem_dolfinx.quadrature.trees.pieces import TreePieces
from lsfem_dolfinx.quadrature.trees.selection import images_near, share_out

# Rules below this size are not worth asking the system about.
_SMALL_BYTES = 1e8
# Step of the differences of the normal, relative to the cell.
_NORMAL_STEP = 1e-4


@dataclass(frozen=True)
class _Batch:
    """Some cells (n,), ascending, with their pieces and those pieces' numbers (P,) in the whole."""

    cells: Ints
    pieces: Pieces | SlicedPieces | TreePieces
    numbers: Ints


@dataclass(frozen=True)
class CutCells:
    """n cells as P pieces and S patches.

    A piece is a connected part of one phase, or of one of its grains, in one cell. A patch is the
    whole interface between two pieces.

    Attributes:
        piece_cell: (P,) ascending; every cell has a piece.
        piece_label: (P,) equal for pieces of one phase and grain, and ascending with both.
        piece_full: (P,) whether it is the whole cell; then it has no points.
        volume: one item per piece.
        patch_pieces: (S, 2); the first has the later label, and normals point out of it.
        surface: one item per patch.
        near: (n,) whether a surface cuts or may touch the closed cell.
        unresolved: (n,) whether a feature may be lost, or the rule inaccurate.
    """

    piece_cell: Ints
    piece_label: Ints
    piece_full: Bools
    volume: Rule
    patch_pieces: Ints
    surface: Rule
    near: Bools
    unresolved: Bools
    _batches: list[_Batch] = field(repr=False)
    _cell_batch: Ints = field(repr=False)
    _first_piece: Ints = field(repr=False)
    _surfaces: Surfaces = field(repr=False)
    _point_surface: Ints = field(repr=False)
    _sizes: Floats = field(repr=False)

    @cached_property
    def piece_phase(self) -> Ints:
        """The phase (P,) of each piece."""
        return np.searchsorted(self._surfaces.first_label, self.piece_label, side="right") - 1

    @cached_property
    def piece_grain(self) -> Ints:
        """Each piece's grain (P,) within its phase, or 0."""
        return self.piece_label - self._surfaces.first_label[self.piece_phase]

    def locate(self, cells: ArrayLike, points: ArrayLike) -> Ints:
        """The piece (n,) that holds each point (n, d), as seen from inside its cell (n,)."""
        cells, points = np.asarray(cells, dtype=np.int64), np.asarray(points, dtype=float)
        piece = self._first_piece[cells]
        todo = np.flatnonzero(~self.piece_full[piece])
        for batch, local, at in self._by_batch(cells[todo]):
            found = batch.pieces.locate(local, points.take(todo[at], axis=0))
            piece[todo[at]] = batch.numbers[found]
        return piece

    def probes(self, cells: Ints, sides: Floats) -> tuple[Ints, Floats]:
        """A few points that reach every part of those sides (n, d, d) of cells (n,) where such
        points are known: the side (N,) and the place (N, d) of each. Other sides get none."""
        side, points = [np.zeros(0, dtype=np.int64)], [np.zeros((0, sides.shape[2]))]
        for batch, local, at in self._by_batch(cells):
            if isinstance(batch.pieces, SlicedPieces):
                own, found = batch.pieces.probes(local, sides[at])
                side.append(at[own])
                points.append(found)
        return np.concatenate(side), np.concatenate(points)

    def _by_batch(self, cells: Ints) -> Iterator[tuple[_Batch, Ints, Ints]]:
        """Each batch with some of the cells, their numbers in it, and their places in `cells`."""
        owner = self._cell_batch[cells] + 1
        runs = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner)))
        for batch, at in zip(self._batches, runs[1:], strict=False):
            if len(at):
                yield batch, np.searchsorted(batch.cells, cells[at]), at

    def normal_gradient(self, point_indices: ArrayLike) -> Floats:
        """dn_i/dx_j (n, d, d) at the chosen surface points, with n constant along itself."""
        index = np.asarray(point_indices, dtype=np.int64)
        d = self.surface.points.shape[1]
        result = np.zeros((len(index), d, d))
        curved = self._point_surface[index] >= 0
        if self.surface.normals is None or not curved.any():
            return result
        index = index[curved]
        surface, points = self._point_surface[index], self.surface.points[index]
        patch = np.searchsorted(self.surface.offsets, index, side="right") - 1
        size = self._sizes[self.piece_cell[self.patch_pieces[patch, 0]]]
        step = 2 ** np.floor(np.log2(_NORMAL_STEP * size))[:, None]

        def gradient(shift: Floats) -> Floats:
            return self._surfaces.gradients(surface, points + step * shift, size)

        hessian = np.stack([(gradient(e) - gradient(-e)) / (2 * step) for e in np.eye(d)], axis=2)
        normals, slope = self.surface.normals[index], gradient(np.zeros(d))
        along = np.eye(d) - normals[:, :, None] * normals[:, None]
        scale = np.sign(dot(slope, normals)) / norm(slope)
        result[curved] = along @ hessian @ along * scale[:, None, None]
        return result

    def tessellate(self, resolution: int) -> Tessellation:
        """The cut cells as straight simplices, with about `resolution` segments an edge."""
        d, none = self.surface.points.shape[1], np.zeros(0, dtype=np.int64)
        no_facets = np.zeros((0, d, d))
        parts, patches = (
            [Tessellation(np.zeros((0, d + 1, d)), none, no_facets, none, no_facets)],
            0,
        )
        for batch in self._batches:
            for part in drawn(batch.pieces, self._surfaces, resolution):
                piece, patch = batch.numbers[part.piece], patches + part.patch
                parts.append(replace(part, piece=piece, patch=patch))
            patches += len(batch.pieces.patches)
        return Tessellation.join(parts)


def _require_room(held: int) -> None:
    """Stop before the system kills the process: working with the points takes as much again."""
    if held > _SMALL_BYTES and held > free_memory():
        raise SolveError(
            f"the quadrature points of the cut cells outgrow the memory, at {held / 1e9:,.1f} GB; "
            "they multiply where the geometry curves within a cell, so solve a smaller part of it "
            "or lower method.degree"
        )


def near_surface(vertices: ArrayLike, regions: Sequence[Region]) -> Bools:
    """Whether a surface cuts or may touch each closed simplex: (n, d + 1, d) -> (n,)."""
    vertices = checked(vertices, 0)
    surfaces = Surfaces(regions, vertices.shape[2])
    near = np.add(*nearby(vertices, surfaces).counts(len(vertices))) > 0
    return near | images_near(vertices, surfaces).any(axis=0)


def cut_simplices(
    vertices: ArrayLike, regions: Sequence[Region], order: int, degree: int | None = None
) -> CutCells:
    """Cut triangles or tetrahedra (n, d + 1, d), in either orientation, into phases.

    Phase 0 fills space, phase i + 1 is `regions[i]`, and later phases replace earlier ones. A
    `Layout` also splits phases into grains.
    `order` is the number of Gauss points a direction. With `degree`, the rules need only serve
    polynomials up to it, and each piece and patch gets a bounded number of points.
    """
    check_order(order)
    if degree is not None:
        check_order(degree, "degree")
    vertices = checked(vertices, 0)
    n, d = len(vertices), vertices.shape[2]
    if (collapsed := measures(vertices) == 0).any():
        raise InputError(f"cell {collapsed.argmax()} has no volume")
    surfaces = Surfaces(regions, d)
    close, imaged = nearby(vertices, surfaces), images_near(vertices, surfaces)
    near = (np.add(*close.counts(n)) > 0) | imaged.any(axis=0)
    by_trees, close = share_out(vertices, close, imaged, order, degree)
    cuts = chain(by_trees, cut_in_batches(vertices, close, order, degree))

    none, nowhere = np.zeros(0, dtype=np.int64), np.zeros((0, d))
    volumes = [Rule(offsets_from(none), nowhere, np.zeros(0))]
    areas = [Rule(offsets_from(none), nowhere, np.zeros(0), nowhere)]
    counts, unresolved = np.ones(n, dtype=np.int64), np.zeros(n, dtype=bool)
    found, point_surface, held = [], [none], 0
    for cells, (pieces, volume, area, on) in cuts:
        counts[cells], unresolved[cells] = np.bincount(pieces.cell), pieces.unresolved
        found.append((cells, pieces))
        volumes.append(volume)
        areas.append(area)
        point_surface.append(on)
        held += sum(rule.points.nbytes + rule.weights.nbytes for rule in (volume, area))
        _require_room(held)

    piece_cell, first_piece = np.repeat(np.arange(n), counts), offsets_from(counts)[:-1]
    label, sizes = np.zeros((2, len(piece_cell)), dtype=np.int64)
    label[first_piece[~near]] = surfaces.phases(vertices[~near].mean(axis=1))
    done, cell_batch = [], np.full(n, -1)
    for index, (cells, pieces) in enumerate(found):
        numbers = first_piece[cells[pieces.cell]] + ranks_within(counts[cells])
        label[numbers], sizes[numbers] = pieces.phase, np.diff(volumes[index + 1].offsets)
        cell_batch[cells] = index
        done.append(_Batch(cells, pieces, numbers))
    patches = [none.reshape(0, 2), *(batch.numbers[batch.pieces.patches] for batch in done)]
    return CutCells(
        piece_cell,
        label,
        counts[piece_cell] == 1,
        join_points(sizes, volumes, [none, *(batch.numbers for batch in done)]),
        np.concatenate(patches),
        join_points(np.concatenate([np.diff(area.offsets) for area in areas]), areas),
        near,
        unresolved,
        done,
        cell_batch,
        first_piece,
        surfaces,
        np.concatenate(point_surface),
        diameters(vertices),
    )
