"""The cut mesh: pieces of phases in cells, how they join into bodies, and the surfaces between."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.cut.faces import FaceSurvey, Links
from lsfem_dolfinx.cut.patches import Patches
from lsfem_dolfinx.cut.roots import find_roots
from lsfem_dolfinx.cut.simplices import Simplices
from lsfem_dolfinx.geometry import Region
from lsfem_dolfinx.mesh import Background
from lsfem_dolfinx.parallel import Lookup, agreeing, components, localize, offsets_of
from lsfem_dolfinx.quadrature import CutCells, cut_simplices


@dataclass(frozen=True)
class CutMesh:
    """A piece is one connected part of one phase or grain in one cell, with its own polynomials.

    Arrays over pieces list the owned ones first, in the order of `cut`, and then the pieces of
    other ranks that this one refers to. All indices of pieces are into those arrays.
    """

    background: Background
    cut: CutCells
    offsets: np.ndarray  # of the ranks' pieces
    foreign: np.ndarray  # the global indices of the pieces of other ranks
    halo: Lookup  # reads those pieces' rows
    cells: Simplices  # each piece's cell
    size: np.ndarray  # that cell's edge length h
    phase: np.ndarray
    grain: np.ndarray  # its crystal within the phase; 0 in a phase without grains
    full: np.ndarray  # whether it fills its cell
    body: np.ndarray  # its connected part of the phase or grain, numbered globally
    body_phase: np.ndarray  # (bodies,)
    volume: np.ndarray  # of the owned pieces
    links: Links
    roots: tuple[np.ndarray, np.ndarray] | None  # each owned piece's root, and the shift into it
    interfaces: tuple[Patches, Patches]  # inside cells, and on faces
    boundary: Patches
    refinement: Mapping[str, int] | None = None  # what `resolved_mesh` did to the mesh as asked

    @property
    def comm(self) -> MPI.Comm:
        return self.background.mesh.comm

    @property
    def dimension(self) -> int:
        return self.cells.dimension

    @property
    def owned(self) -> int:
        """The number of owned pieces."""
        return len(self.volume)

    @property
    def indices(self) -> np.ndarray:
        """Each piece's global index."""
        return np.concatenate([self.offsets[self.comm.rank] + np.arange(self.owned), self.foreign])

    def spread(self, owned_rows: np.ndarray) -> np.ndarray:
        """Extend an array over the owned pieces to all. Collective."""
        return np.concatenate([owned_rows, self.halo(owned_rows)])


def cut_mesh(
    background: Background,
    regions: Sequence[Region],
    order: int,
    with_roots: bool = False,
    degree: int | None = None,
) -> CutMesh:
    """Cut the background by the regions, with `cut_simplices`' order and degree. Collective."""
    comm = background.mesh.comm
    with agreeing(comm):
        cut = cut_simplices(background.vertices, regions, order, degree)
    count = len(cut.piece_cell)
    offsets = offsets_of(comm, count)
    start = int(offsets[comm.rank])
    survey = FaceSurvey(background, cut, regions, start, order)
    (links, on_faces), boundary = survey.inner(), survey.outer()

    vertices = background.vertices[cut.piece_cell]
    cells = Simplices.of(vertices)
    volume = np.where(cut.piece_full, cells.volume, cut.volume.integrate())
    root, root_shift = np.empty(0, np.int64), np.empty(0)
    if with_roots:
        fill = np.where(cut.piece_full, 1.0, np.minimum(volume / cells.volume, np.nextafter(1, 0)))
        root, root_shift = find_roots(comm, offsets, links, cells.centroid, fill)
    body, body_phase = _bodies(comm, offsets, links, cut.piece_phase)

    referred = [links.pieces.ravel(), on_faces.pieces.ravel(), root]
    local, foreign = localize(np.concatenate(referred), start, count)
    linked, facing, root = np.split(local, np.cumsum([len(r) for r in referred[:-1]]))
    halo = Lookup(comm, offsets, foreign)

    def spread(rows: np.ndarray) -> np.ndarray:
        return np.concatenate([rows, halo(rows)])

    return CutMesh(
        background=background,
        cut=cut,
        offsets=offsets,
        foreign=foreign,
        halo=halo,
        cells=Simplices.of(spread(vertices)) if comm.size > 1 else cells,
        size=spread(background.cell_size[cut.piece_cell]),
        phase=spread(cut.piece_phase),
        grain=spread(cut.piece_grain),
        full=spread(cut.piece_full),
        body=spread(body),
        body_phase=body_phase,
        volume=volume,
        links=replace(links, pieces=linked.reshape(-1, 2)),
        roots=(root, root_shift) if with_roots else None,
        interfaces=(_inside_cells(cut), replace(on_faces, pieces=facing.reshape(-1, 2))),
        boundary=replace(boundary, pieces=boundary.pieces - start),
    )


def _inside_cells(cut: CutCells) -> Patches:
    pieces = cut.patch_pieces
    shifts = np.zeros((len(pieces), 2, cut.surface.points.shape[1]))
    return Patches(
        cut.piece_cell[pieces[:, 0]], np.full(len(pieces), -1), pieces, shifts, cut.surface
    )


def _bodies(
    comm: MPI.Comm, offsets: np.ndarray, links: Links, phase: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The body of each owned piece, and the phase of each body."""
    label = components(comm, offsets, links.pieces)
    first = label == offsets[comm.rank] + np.arange(len(label))
    labels = np.concatenate(comm.allgather(label[first]))
    return np.searchsorted(labels, label), np.concatenate(comm.allgather(phase[first]))
