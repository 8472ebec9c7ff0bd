"""What meets across each face of the mesh: one body, two phases, or the outside.

Both cells say which of their pieces lies at each point of the face. Pieces of one phase and grain
are linked, and others have an interface there. So an interface along a face counts once, whatever
sliver either cell has dropped, and periodic sides are faces like any other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.cut.patches import Patches
from lsfem_dolfinx.cut.simplices import Simplices
from lsfem_dolfinx.geometry import Region
from lsfem_dolfinx.mesh import Background
from lsfem_dolfinx.parallel import Lookup, agreeing
from lsfem_dolfinx.quadrature import CutCells, Rule, cut_faces

# To learn which parts there are and what they meet, a few points in each are enough.
SURVEY_ORDER = 2
# On a face, one point in each flat part; beside a curved surface the order is rounded up to 2.
_PROBE_ORDER = 1


@dataclass(frozen=True)
class Links:
    """Pairs of pieces of one phase that join across a face. One rank holds each pair."""

    pieces: np.ndarray  # (n, 2); the first is owned
    faces: np.ndarray  # (n, 2) the face as each one's cell numbers it
    shift: np.ndarray  # (n, d): a point x of the first is x + shift in the second


def face_vertices(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """One face (n, d, d) of each cell (n, d + 1, d): the one opposite vertex `faces`."""
    d = vertices.shape[2]
    corners = np.arange(d) + (np.arange(d) >= faces[:, None])
    return np.take_along_axis(vertices, corners[:, :, None], axis=1)


def face_normals(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The outward unit normals (n, d) of those faces."""
    inverse = Simplices.of(vertices).inverse
    slopes = np.concatenate([-inverse.sum(axis=1, keepdims=True), inverse], axis=1)
    inward = slopes[np.arange(len(faces)), faces]
    return -inward / np.linalg.norm(inward, axis=1, keepdims=True)


@dataclass(frozen=True)
class FaceSurvey:
    """Finds links and patches on faces. Pieces are numbered globally; methods are collective."""

    background: Background
    cut: CutCells
    regions: Sequence[Region]
    first_piece: int  # the global index of this rank's first piece
    order: int

    def inner(self) -> tuple[Links, Patches]:
        """The links, and the interfaces that lie on faces."""
        background, cut = self.background, self.cut
        cells, faces = self._shared_faces()
        across = Lookup(
            background.mesh.comm, background.offsets, background.neighbour[cells, faces]
        )
        piece = np.searchsorted(cut.piece_cell, np.arange(len(background.vertices)))
        label = cut.piece_label[piece]
        plain = ~cut.near[cells] & ~across(cut.near) & (label[cells] == across(label))
        piece = piece + self.first_piece
        whole = np.column_stack([np.arange(len(cells)), piece[cells], across(piece)])[plain]

        unclear = np.flatnonzero(~plain)
        face, points = self._probes(cells[unclear], faces[unclear])
        pieces, labels = self._both_sides(cells[unclear], faces[unclear], face, points)
        face, same = unclear[face], labels[:, 0] == labels[:, 1]
        rows = np.concatenate([whole, _runs(np.column_stack([face, pieces])[same])[0]])
        c, f = cells[rows[:, 0]], faces[rows[:, 0]]
        both_faces = np.column_stack([f, background.neighbour_face[c, f]])
        split = np.unique(face[~same])
        links = Links(rows[:, 1:], both_faces, background.shift(c, f))
        return links, self._interfaces(cells[split], faces[split])

    def outer(self) -> Patches:
        """Each piece's part of each face of the outer boundary."""
        cells, faces = np.nonzero(self.background.neighbour < 0)
        vertices = self.background.vertices[cells]
        with agreeing(self.background.mesh.comm):
            rule = cut_faces(face_vertices(vertices, faces), self.regions, self.order)
            face = rule.items
            piece = self.cut.locate(cells[face], rule.points) + self.first_piece
        rows, order, offsets = _runs(np.column_stack([face, piece]))
        normals = face_normals(vertices, faces)[face[order]]
        rule = Rule(offsets, rule.points[order], rule.weights[order], normals)
        shifts = np.zeros((len(rows), 1, vertices.shape[2]))
        return Patches(cells[rows[:, 0]], faces[rows[:, 0]], rows[:, 1:], shifts, rule)

    def _shared_faces(self) -> tuple[np.ndarray, np.ndarray]:
        """Each inner face once, as a face of the cell with the lower global index."""
        background = self.background
        cells, faces = np.nonzero(background.neighbour >= 0)
        own = cells + background.offsets[background.mesh.comm.rank]
        other, other_face = (
            background.neighbour[cells, faces],
            background.neighbour_face[cells, faces],
        )
        first = (own < other) | ((own == other) & (faces < other_face))
        return cells[first], faces[first]

    def _rule(self, cells: np.ndarray, faces: np.ndarray, order: int) -> Rule:
        """A rule on the faces that respects the surfaces on both sides."""
        shift = self.background.shift(cells, faces)
        with agreeing(self.background.mesh.comm):
            corners = face_vertices(self.background.vertices[cells], faces)
            return cut_faces(corners, self.regions, order, shift if shift.any() else None)

    def _probes(self, cells: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points in every part of the faces: the face (N,) and the place (N, d) of each."""
        # Across a periodic side the other cell may see other surfaces.
        plain = np.flatnonzero(~self.background.shift(cells, faces).any(axis=1))
        corners = face_vertices(self.background.vertices[cells[plain]], faces[plain])
        face, points = self.cut.probes(cells[plain], corners)
        rest = np.flatnonzero(np.bincount(plain[face], minlength=len(cells)) == 0)
        rule = self._rule(cells[rest], faces[rest], _PROBE_ORDER)
        return np.concatenate([plain[face], rest[rule.items]]), np.vstack([points, rule.points])

    def _both_sides(
        self, cells: np.ndarray, faces: np.ndarray, face: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The piece and the label (N, 2) on either side of points, each on its `face` (N,)."""
        background, comm = self.background, self.background.mesh.comm
        shift = background.shift(cells, faces)
        across = Lookup(comm, background.offsets, background.neighbour[cells, faces][face])
        points_there = across.route.send(points + shift[face])
        with agreeing(comm):
            here = self.cut.locate(cells[face], points)
            there = self.cut.locate(across.asked, points_there)
        label = self.cut.piece_label
        pieces = [here + self.first_piece, across.route.reply(there + self.first_piece)]
        labels = [label[here], across.route.reply(label[there])]
        return np.column_stack(pieces), np.column_stack(labels)

    def _interfaces(self, cells: np.ndarray, faces: np.ndarray) -> Patches:
        rule = self._rule(cells, faces, self.order)
        pieces, labels = self._both_sides(cells, faces, rule.items, rule.points)
        kept = np.flatnonzero(labels[:, 0] != labels[:, 1])
        face = rule.items[kept]
        rows, order, offsets = _runs(np.column_stack([face, pieces[kept]]))
        kept, face = kept[order], face[order]
        turned = labels[kept, 0] < labels[kept, 1]
        normals = face_normals(self.background.vertices[cells], faces)[face]
        normals[turned] *= -1
        cells, faces, pair = cells[rows[:, 0]], faces[rows[:, 0]], rows[:, 1:].copy()
        shift = self.background.shift(cells, faces)
        shifts = np.stack([np.zeros_like(shift), shift], axis=1)
        turned = turned[offsets[:-1]]
        pair[turned], shifts[turned] = pair[turned, ::-1], shifts[turned, ::-1]
        rule = Rule(offsets, rule.points[kept], rule.weights[kept], normals)
        return Patches(cells, faces, pair, shifts, rule)


def _runs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct rows, the order that sorts all rows, and where each run starts in it."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    new = np.ones(len(rows), bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return ordered[new], order, np.append(np.flatnonzero(new), len(rows))
