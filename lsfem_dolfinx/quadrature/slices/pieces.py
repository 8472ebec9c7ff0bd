"""Pieces and rules of sliced tetrahedra."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.quadrature.base.arrays import (
    Bools,
    Floats,
    Ints,
    dot,
    members,
    offsets_from,
    padded,
    ranks_within,
)
from lsfem_dolfinx.quadrature.base.gauss import gauss
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.heights.atoms import Atoms
from lsfem_dolfinx.quadrature.heights.partition import UNRESOLVED_SHARE, Cover
from lsfem_dolfinx.quadrature.heights.pieces import connect
from lsfem_dolfinx.quadrature.slices.leaves import Leaves, divided, first_rows, turns
from lsfem_dolfinx.quadrature.slices.models import Frames, Models, modelled
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby
from lsfem_dolfinx.quadrature.subdivision.splitting import MOST_SURFACES
from lsfem_dolfinx.quadrature.thinning.rules import thinned

# Segments that are turned into points at once: bounds memory.
_SEGMENTS = 100_000
# Room for the nodes of one direction; and the most Gauss points beyond twice a polynomial's.
_NODES, _EXTRA_POINTS = 20_000, 24
# A probe this near a side of its cell, whose diameter is 1, lies in it.
_ON_SIDE = 1e-11


@dataclass(frozen=True)
class SlicedPieces:
    """The P pieces and S patches of n cells, numbered within the batch.

    Attributes:
        vertices: (n, 4, 3).
        atoms: what the pieces consist of.
        frames: (L, 7, 3) of the leaves, in their cells' coordinates.
        atom_piece: (A,).
        cell: (P,) ascending.
        phase: (P,).
        patches: (S, 2) pieces, in lexical order; the first has the later phase.
        patch_surface: (S,) the surface that each lies on, or -1 if there are several.
        unresolved: (n,).
        probe_cell, probe_points: (N,) ascending, and (N, 3) in that cell's coordinates.
    """

    vertices: Floats
    atoms: Atoms[Cover]
    frames: Floats
    atom_piece: Ints
    cell: Ints
    phase: Ints
    patches: Ints
    patch_surface: Ints
    unresolved: Bools
    probe_cell: Ints
    probe_points: Floats

    def locate(self, cell: Ints, points: Floats) -> Ints:
        """The piece (n,) of each cell that holds each point."""
        from lsfem_dolfinx.quadrature.slices.probing import holding

        cover, leaf = self.atoms.partition, np.empty(len(cell), dtype=np.int64)
        first = np.searchsorted(cover.cell, np.arange(len(self.vertices) + 1))
        local = (points - self.vertices[:, 0].take(cell, axis=0)) / cover.size[cell, None]
        holding(first, self.frames, np.ascontiguousarray(cell), np.ascontiguousarray(local), leaf)
        return self.atom_piece[self.atoms.at(leaf, points)]

    def probes(self, cell: Ints, corners: Floats) -> tuple[Ints, Floats]:
        """Points in every part of sides (n, 3, 3) of cells (n,): each one's side and place."""
        side, probe = members(self.probe_cell, cell)
        origin, size = self.vertices[cell, 0], self.atoms.partition.size[cell]
        normal, local = simplex_normals(corners), self.probe_points.take(probe, axis=0)
        height = dot(corners[:, 0] - origin, normal) / size
        on = np.flatnonzero(np.abs(dot(local, normal.take(side, axis=0)) - height[side]) < _ON_SIDE)
        return side[on], origin[side[on]] + size[side[on], None] * local[on]


Cut = tuple[SlicedPieces, Rule, Rule, Ints]


@cache
def _gauss_table(most: int) -> Floats:
    table = np.zeros((most + 1, most, 2))
    for n in range(1, most + 1):
        table[n, :n] = np.column_stack(gauss(n))
    return table


def cut_by_slices(
    vertices: Floats, near: Nearby, order: int, degree: int
) -> Iterator[tuple[Ints, Cut]]:
    """Batches of the cells (n, 4, 3) that can be sliced, and what `cut_batch` would give."""
    frames, least, room = Frames.of(vertices), degree // 2 + 1, _SEGMENTS
    for p, seeds, given in modelled(vertices, near, frames):
        from lsfem_dolfinx.quadrature.slices.rows import LANES, fill

        leaves, models = divided(near, frames, p, seeds, given, order)
        (first, first_atom), size = first_rows(leaves, models), frames.size[leaves.cell]
        axes = leaves.frames * size[:, None, None] ** np.array([1, 1, 1, 1, -1, -1, -1])[:, None]
        axes[:, 0] += frames.origin[leaves.cell]
        shapes = leaves.cell, axes, leaves.volume * size**3, leaves.needs
        width = -(-(p + 2) // LANES) * LANES
        layouts = (p + 1, p + 1, width), (2, p + 1, width), (3, width)
        tables = (np.zeros((MOST_SURFACES, *layout)) for layout in layouts)
        work = *tables, np.empty((3, _NODES, 2)), np.empty((3, _NODES))
        setting = p, turns(p), least, _gauss_table(2 * least + _EXTRA_POINTS), work
        start, out = 0, (np.empty((room, 6)), np.empty((room, 8)), np.empty((first_atom[-1], 7)))
        while start < len(size):
            stop, count, points = fill(
                (*shapes, first, models.coefficients, first_atom), start, *setting, out
            )
            if stop == start:
                out = np.empty((2 * len(out[0]), 6)), np.empty((2 * len(out[0]), 8)), out[2]
                continue
            own = models.take(np.arange(first[start], first[stop]))
            cells, cell = np.unique(leaves.cell[start:stop], return_inverse=True)
            filled = _Filled(
                replace(leaves.take(np.arange(start, stop)), cell=cell),
                replace(own, seed=own.seed - start),
                first_atom[start],
                out[0][:count],
                out[1][:points],
                out[2][first_atom[start] : first_atom[stop]],
            )
            yield cells, _cut(vertices[cells], frames.size[cells], near, p, degree, filled)
            start = stop


@dataclass(frozen=True)
class _Filled:
    """Leaves of whole cells with what `fill` wrote, in which their atoms start at `offset`."""

    leaves: Leaves
    models: Models
    offset: int
    segments: Floats
    surface: Floats
    atoms: Floats


def _cut(vertices: Floats, size: Floats, near: Nearby, p: int, degree: int, filled: _Filled) -> Cut:
    from lsfem_dolfinx.quadrature.slices import probing, rows

    leaves, models, found = filled.leaves, filled.models, filled.atoms
    first, first_atom = first_rows(leaves, models)
    leaf, m = np.repeat(np.arange(len(leaves.cell)), np.diff(first_atom)), np.diff(first)
    along = (leaves.frames[:, 1] * size[leaves.cell, None])[leaf]
    real = np.flatnonzero(found[:, rows.LENGTH] > probing.SHORTEST)
    number, label = np.full((2, len(leaf)), -1)
    number[real] = np.arange(len(real))
    cover = Cover(near.functions, size, leaves.cell, padded(models.seed, models.pair, len(m)))
    key = (leaf << MOST_SURFACES | ranks_within(1 << m))[real]
    middles = found[real, :3] + along[real] * found[real, rows.LENGTH, None] / 2
    atoms = Atoms(cover, key, middles, np.searchsorted(real, first_atom))
    label[real] = phase = near.functions.surfaces.phases(middles)

    parent, probes = np.arange(len(leaf)), np.empty((((6 + 4 * m) * (2 * m + 1)).sum() + 1, 4))
    given = leaves.cell, leaves.frames, first, models.coefficients, first_atom
    work = np.empty((4, 2 * MOST_SURFACES))
    probes = probes[: probing.probe(given, p, turns(p), label, work, parent, probes)]

    contact = filled.surface[:, rows.CONTACT].astype(np.int64) - MOST_SURFACES * filled.offset
    inside, slot = np.divmod(np.flatnonzero(np.bincount(contact)), MOST_SURFACES)
    sides = number[np.column_stack([inside, inside - (1 << slot)])]
    inside, slot, sides = (a[(sides >= 0).all(axis=1)] for a in (inside, slot, sides))
    joined = np.column_stack([number[real], number[parent[real]]])
    atom_piece, leader = connect(atoms, phase, np.vstack([sides, joined]))
    cell, phase = leaves.cell[leaf[real[leader]]], phase[leader]

    surface = near.functions.surface[cover.table[leaf[inside], slot]]
    contacts = MOST_SURFACES * inside + slot, atom_piece[sides], surface
    linear = p == 2 and near.functions.surfaces.all_round
    patches, patch_surface, area, on = _surface_rule(
        filled.surface, contact, *contacts, phase, degree, linear
    )

    piece = np.full(len(leaf), -1)
    piece[real] = np.where((np.bincount(cell) > 1)[cell[atom_piece]], atom_piece, -1)
    whole = np.bincount(leaves.cell, leaves.volume) * size**3
    missing = np.abs(np.bincount(leaves.cell[leaf[real]], found[real, rows.VOLUME]) - whole)
    pieces = SlicedPieces(
        vertices,
        atoms,
        leaves.frames,
        atom_piece,
        cell,
        phase,
        patches,
        patch_surface,
        ~(missing <= UNRESOLVED_SHARE * whole),
        probes[:, 3].astype(np.int64),
        probes[:, :3].copy(),
    )
    return pieces, _volume_rule(filled, piece, along, len(cell), degree), area, on


def _volume_rule(filled: _Filled, piece: Ints, along: Floats, count: int, degree: int) -> Rule:
    from lsfem_dolfinx.quadrature.slices import rows

    line = np.column_stack(gauss(degree // 2 + 1))
    segments = np.bincount(piece + 1, filled.atoms[:, rows.COUNT], count + 1)[1:]
    offsets = offsets_from(len(line) * segments.astype(np.int64))
    out = np.empty((offsets[-1], 3)), np.empty(offsets[-1])
    rows.spread(filled.segments, filled.offset, piece, along, line, offsets.copy(), out)
    return thinned(Rule(offsets, *out), degree)[0]


def _surface_rule(
    table: Floats,
    contact: Ints,
    known: Ints,
    sides: Ints,
    surface: Ints,
    phase: Ints,
    degree: int,
    linear: bool,
) -> tuple[Ints, Ints, Rule, Ints]:
    """The patches, their surfaces, their rule, and the surface of each of its points.

    Each point in `table` has a contact. Those that are `known` have pieces (., 2) on the two sides
    of a surface, the inner first. Where the normal is `linear` in the point, it needs no moments.
    """
    from lsfem_dolfinx.quadrature.slices.rows import AREA

    rise = np.diff(phase[sides])[:, 0]
    ordered = np.where(rise[:, None] > 0, sides[:, ::-1], sides)
    span = surface.max(initial=0) + 1
    key = (ordered @ [len(phase), 1]) * span + surface
    runs, run = np.unique(key[rise != 0], return_inverse=True)
    # Small integers sort in linear time. The points of hidden surfaces come last.
    item = np.full(contact.max(initial=0) + 1, len(runs), np.min_scalar_type(len(runs)))
    sign = np.ones(len(item))
    item[known[rise != 0]], sign[known] = run, -np.sign(rise)
    offsets = offsets_from(np.bincount(item[contact], minlength=len(runs))[: len(runs)])
    order = np.argsort(item[contact], kind="stable")[: offsets[-1]]
    table = table.take(order, axis=0)
    fine = Rule(offsets, table[:, :3], table[:, AREA], None if linear else table[:, 3:AREA])
    rule, kept = thinned(fine, degree)
    normals = table[kept, 3:AREA] * sign[contact[order[kept]], None]
    pairs, first, count = np.unique(runs // span, return_index=True, return_counts=True)
    area = Rule(
        rule.offsets[np.append(first, len(runs))], rule.points.copy(), rule.weights.copy(), normals
    )
    patches = np.column_stack(np.divmod(pairs, len(phase)))
    return (
        patches,
        np.where(count == 1, runs[first] % span, -1),
        area,
        np.repeat(runs % span, np.diff(rule.offsets)),
    )
