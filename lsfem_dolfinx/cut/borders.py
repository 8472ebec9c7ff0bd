"""New points for some pieces or patches of a cut mesh, in a rule that also respects borders.

Their cells are cut once more, with the borders among the regions. No call is collective.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.cut.faces import face_normals, face_vertices
from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.cut.patches import Patches
from lsfem_dolfinx.geometry.partitions import Layout
from lsfem_dolfinx.quadrature import Rule, cut_faces, cut_simplices
from lsfem_dolfinx.quadrature.base.arrays import Rows, largest_per, offsets_from
from lsfem_dolfinx.quadrature.base.give_ups import give_up
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.borders import Borders, flat_facets, split_cells
from lsfem_dolfinx.quadrature.subdivision.nearby import nearby
from lsfem_dolfinx.quadrature.thinning.rules import thinned

# Cells cut at once. Until they are thinned, those under an STL surface have 10⁵ points each.
BATCH_CELLS = {2: 2_000, 3: 64}
# The two cuts agree if their measures do to this share of a cell's, or of a face's.
AGREEMENT = 1e-4
# The phase beyond a face is looked up this far from it, in cells.
BEYOND = 1e-6

_UNRESOLVED = (
    "the border of a `within` or a jump in a load is not resolved in {count} cells, one near "
    "{place}: the load there may be inexact; use a finer mesh"
)

# Rows (N, k) that differ between the sides of any border, from points and normals.
Sides = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Points(Rows):
    """N quadrature points. In a volume, the normals have no components."""

    item: np.ndarray  # (N,) the piece or the patch
    points: np.ndarray
    weights: np.ndarray
    normals: np.ndarray
    curvature: np.ndarray  # (N, d, d), the derivative of the normal

    @classmethod
    def flat(
        cls,
        item: np.ndarray,
        points: np.ndarray,
        weights: np.ndarray,
        normals: np.ndarray | None = None,
    ) -> Points:
        """In a volume, or on a flat surface."""
        normals = points[:, :0] if normals is None else normals
        return cls(item, points, weights, normals, np.zeros((*normals.shape, normals.shape[1])))

    def grouped(self, keys: np.ndarray) -> tuple[Points, Rule]:
        """Sorted by item and then by keys (N, k), and a rule with an item for each run."""
        rows = np.column_stack([self.item, keys])
        order = np.lexsort(rows.T[::-1])
        starts = np.flatnonzero(np.diff(rows[order], axis=0, prepend=-1).any(axis=1))
        own = self.take(order)
        normals = own.normals if own.normals.shape[1] else None
        return own, Rule(np.append(starts, len(order)), own.points, own.weights, normals)


@dataclass(frozen=True)
class SplitPatches(Patches):
    """Parts of patches, with a rule of their own."""

    curvature: np.ndarray  # (N, d, d) at its points


@dataclass(frozen=True)
class Splitter:
    """Cuts again as the mesh was cut."""

    mesh: CutMesh
    regions: Layout
    order: int
    degree: int | None  # of the polynomials that thinned rules serve

    def pieces(self, pieces: np.ndarray, borders: Borders, sides: Sides) -> Rule:
        """A rule for these ascending owned pieces, at least one."""
        mesh, found, unresolved = self.mesh, [], []
        for is_full in (True, False):
            own = pieces[mesh.full[pieces] == is_full]
            for cells in self._batches(mesh.cut.piece_cell[own]):
                vertices = mesh.background.vertices[cells]
                if is_full:
                    cell, points, weights, rough = split_cells(vertices, borders, self.order)
                    piece = np.searchsorted(mesh.cut.piece_cell, cells)[cell]
                else:
                    cut = cut_simplices(vertices, self._with(borders), self.order)
                    piece = self._old_pieces(cells[cut.piece_cell], cut.volume)[cut.volume.items]
                    points, weights, rough = cut.volume.points, cut.volume.weights, cut.unresolved
                new = Points.flat(piece, points, weights).take(np.isin(piece, own))
                found.append(self._thinned(new, sides))
                unresolved.append(cells[rough])
        new, old = Points.join(found), mesh.cut.volume
        # A sliver that only the first cut has keeps its points.
        kept = np.flatnonzero(np.isin(old.items, np.setdiff1d(pieces, new.item)))
        new = Points.join([new, Points.flat(old.items[kept], old.points[kept], old.weights[kept])])
        new = new.take(np.argsort(new.item, kind="stable"))
        counts = np.bincount(np.searchsorted(pieces, new.item), minlength=len(pieces))
        rule = Rule(offsets_from(counts), new.points, new.weights)
        off = np.abs(rule.integrate() - mesh.volume[pieces]) / mesh.cells.volume[pieces]
        self._give_up(*unresolved, mesh.cut.piece_cell[pieces[off > AGREEMENT]])
        return rule

    def patches(
        self, patches: Patches, items: np.ndarray, borders: Borders, sides: Sides
    ) -> Points:
        """Points on these patches, at least one."""
        mesh, found, unresolved, old = self.mesh, [], [], patches.rule
        on_faces = patches.face[0] >= 0
        cells = np.unique(patches.cell[items])
        near = nearby(mesh.background.vertices[cells], Surfaces(self.regions, mesh.dimension))
        is_flat = near.counts(len(cells))[0] == 0
        batches = [
            (c, flat) for flat in (True, False) for c in self._batches(cells[is_flat == flat])
        ]
        for cells, flat in batches:
            own = items[np.isin(patches.cell[items], cells)]
            if on_faces:
                new = self._on_faces(patches, own, borders)
            else:
                new, rough = self._inside(patches, own, cells, borders, flat)
                unresolved.append(cells[rough])
            found.append(self._thinned(new, sides))
        new = Points.join(found)
        areas = np.bincount(new.item, new.weights, len(patches.cell))[items]
        face = mesh.size[patches.pieces[items, 0]] ** (mesh.dimension - 1)
        differs = np.abs(areas - old.integrate()[items]) > AGREEMENT * face
        failed = items[differs | (areas == 0)]
        kept = np.flatnonzero(np.isin(old.items, failed))
        assert old.normals is not None
        first = Points.flat(old.items[kept], old.points[kept], old.weights[kept], old.normals[kept])
        if not on_faces:
            first = replace(first, curvature=mesh.cut.normal_gradient(kept))
        self._give_up(*unresolved, patches.cell[items[differs]])
        return Points.join([new.take(~np.isin(new.item, failed)), first])

    def _give_up(self, *cells: np.ndarray) -> None:
        vertices = self.mesh.background.vertices[np.unique(np.concatenate(cells))]
        give_up(_UNRESOLVED, vertices.mean(axis=1))

    def _with(self, borders: Borders) -> Layout:
        return Layout([*self.regions, borders], self.regions.grains)

    def _batches(self, cells: np.ndarray) -> Iterator[np.ndarray]:
        cells, step = np.unique(cells), BATCH_CELLS[self.mesh.dimension]
        return (cells[start : start + step] for start in range(0, len(cells), step))

    def _thinned(self, new: Points, sides: Sides) -> Points:
        """Each side of a border is thinned alone, so that it keeps its own moments."""
        if self.degree is None or not len(new.item):
            return new
        new, rule = new.grouped(sides(new.points, new.normals))
        rule, kept = thinned(rule, self.degree)
        return replace(new.take(kept), weights=rule.weights)

    def _old_pieces(self, cells: np.ndarray, volume: Rule) -> np.ndarray:
        """The mesh's piece for each piece of a second cut, in these cells; -1 without points."""
        heaviest = largest_per(volume.items, volume.weights, len(cells))
        pieces, has_points = np.full(len(cells), -1), heaviest >= 0
        pieces[has_points] = self.mesh.cut.locate(
            cells[has_points], volume.points[heaviest[has_points]]
        )
        return pieces

    def _inside(
        self, patches: Patches, items: np.ndarray, cells: np.ndarray, borders: Borders, flat: bool
    ) -> tuple[Points, np.ndarray]:
        """Flat patches are their own facets, and cutting only those is ten times faster."""
        vertices = self.mesh.background.vertices[cells]
        regions, order = (self.regions, 2) if flat else (self._with(borders), self.order)
        cut = cut_simplices(vertices, regions, order)
        pairs = self._old_pieces(cells[cut.piece_cell], cut.volume)[cut.patch_pieces]
        patch = _matches(patches.pieces[items], pairs)
        if flat:
            own, facets, normals = flat_facets(cut)
            wanted = np.flatnonzero(patch[own] >= 0)
            rule = cut_faces(facets[wanted], [borders], self.order)
            item, normals = items[patch[own[wanted[rule.items]]]], normals[wanted[rule.items]]
            return Points.flat(item, rule.points, rule.weights, normals), cut.unresolved
        rule, patch = cut.surface, patch[cut.surface.items]
        assert rule.normals is not None
        at = np.flatnonzero(patch >= 0)
        rows = rule.points[at], rule.weights[at], rule.normals[at], cut.normal_gradient(at)
        return Points(items[patch[at]], *rows), cut.unresolved

    def _on_faces(self, patches: Patches, items: np.ndarray, borders: Borders) -> Points:
        """A point belongs to the patch with its piece in this cell, and its phase beyond."""
        mesh, background, d = self.mesh, self.mesh.background, self.mesh.dimension
        cells, faces, pieces = patches.cell[items], patches.face[items], patches.pieces[items]
        outward = face_normals(background.vertices[cells], faces)
        assert patches.rule.normals is not None
        normals = patches.rule.normals[patches.rule.offsets[items]]
        pieces = np.where(
            (normals * outward).sum(axis=1, keepdims=True) > 0, pieces, pieces[:, ::-1]
        )
        _, first, face = np.unique(cells * (d + 1) + faces, return_index=True, return_inverse=True)
        cells, faces, is_inner = cells[first], faces[first], pieces.shape[1] == 2
        shift = background.shift(cells, faces)
        corners = face_vertices(background.vertices[cells], faces)
        rule = cut_faces(corners, self._with(borders), self.order, shift if shift.any() else None)
        at = rule.items
        keys, wanted = [face, pieces[:, 0]], [at, mesh.cut.locate(cells[at], rule.points)]
        if is_inner:
            step = shift + BEYOND * background.cell_size[cells, None] * outward[first]
            surfaces, other = Surfaces(self.regions, d), pieces[:, 1]
            keys.append(surfaces.first_label[mesh.phase[other]] + mesh.grain[other])
            wanted.append(surfaces.phases(rule.points + step[at]))
        patch = _matches(np.column_stack(keys), np.column_stack(wanted))
        return Points.flat(items[patch], rule.points, rule.weights, normals[patch]).take(patch >= 0)


def _matches(rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each wanted row, the index of an equal one among `rows`, or -1."""
    number = np.unique(np.concatenate([rows, wanted]), axis=0, return_inverse=True)[1].ravel()
    index = np.full(len(number), -1)
    index[number[: len(rows)]] = np.arange(len(rows))
    return index[number[len(rows) :]]
