"""The small part of a solution that a picture shows, passed from each rank through a file.

In 3D that is the cells at the surface and along the cut-away. In 2D it is the triangles that
cover a pixel. Coordinates are scaled to the unit box, since renderers work in single precision.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lsfem_dolfinx.output.grids import Grid, Tiling, in_space

if TYPE_CHECKING:
    from mpi4py import MPI

    from lsfem_dolfinx.case import Case
    from lsfem_dolfinx.cut import CutMesh
    from lsfem_dolfinx.results import State

PIXELS = 1100  # along the longer side of a panel
# In a 2D mesh with more cells, most drawn triangles are smaller than a pixel and can be dropped.
_DENSE_CELLS = PIXELS**2 // 2
# Keeps the faces of the cut-away off the facets of a regular mesh, as a share of the domain.
_NUDGE = 1e-3 / np.e


@dataclass(frozen=True)
class View:
    """What all ranks must agree on before they choose their shares."""

    low: np.ndarray  # (3,), the low corner of the domain
    size: float  # its longest side
    corner: np.ndarray | None  # (3,): in 3D, all beyond it in x, y and z is cut away; not of a part
    cells: int  # on all ranks
    mesh: bool  # whether the background mesh is shown

    def scaled(self, points: np.ndarray) -> np.ndarray:
        """Points (..., d) as (..., 3) in the unit box."""
        flat = (in_space(points) - self.low) / self.size
        return flat.astype(np.float32).reshape(*points.shape[:-1], 3)


@dataclass(frozen=True)
class Scene:
    """One rank's share, or all of them joined."""

    points: np.ndarray  # (p, 3)
    von_mises: np.ndarray  # (p,)
    displacement: np.ndarray  # (p, 3)
    simplices: np.ndarray  # (s, d + 1), indices into points
    labels: np.ndarray  # (s, 2), their phase and grain
    interface: np.ndarray  # (f, d, 3), segments or triangles
    interface_phase: np.ndarray  # (f,), the later of the two
    skin: np.ndarray  # (b, d, 3), facets that one cell of a rank has; rank borders come twice
    cells: np.ndarray  # (c, d + 1, 3), background cells
    cell_size: np.ndarray  # (c,), their longest edges in the user's units


def load_shares(folder: Path) -> dict[str, np.ndarray]:
    """The ranks' arrays, joined."""
    shares = [dict(np.load(path)) for path in sorted(folder.glob("*.npz"))]
    start = 0
    for share in shares if "simplices" in shares[0] else ():
        share["simplices"] += start
        start += len(share["points"])
    return {name: np.concatenate([share[name] for share in shares]) for name in shares[0]}


def whole_view(mesh: CutMesh) -> View:
    """Frame the domain, with nothing cut away."""
    low, high = in_space(mesh.background.bounds)
    return View(low, float((high - low).max()), None, int(mesh.background.offsets[-1]), False)


def choose_view(state: State, mesh: bool, comm: MPI.Intracomm) -> View:
    """Show a part whole; else aim the cut-away at the middle of the last phase. Collective."""
    view, (low, high) = whole_view(state.mesh), in_space(state.mesh.background.bounds)
    if _is_part(state.loading.case):
        return replace(view, mesh=mesh)
    if [phase.material is None for phase in state.loading.case.phases] == [True, False]:
        return replace(view, corner=np.full(3, 2.0), mesh=mesh)  # a lattice shows its inside
    last = max(comm.allgather(state.cut.piece_phase.max(initial=0)))
    target = in_space(state.vertices[state.cut.piece_cell[state.cut.piece_phase == last]])
    middle = comm.allreduce(target.sum(axis=0)) / comm.allreduce(len(target))
    return replace(view, corner=(middle - low + _NUDGE * (high - low)) / view.size, mesh=mesh)


def _is_part(case: Case) -> bool:
    """Whether a case is a shape with supports and loads, rather than a sample of a material."""
    is_shaped = case.phases[0].material is None or (case.domain.mesh and len(case.phases) == 1)
    has_patches = any(entry.within is not None for entry in case.boundary.values())
    return bool(case.boundary and not case.homogenize and (is_shaped or has_patches))


def lone_facets(facets: np.ndarray) -> np.ndarray:
    """Which of the facets (f, k, d) have no twin with the same corners."""
    return _alone(_numbered(facets))


def _numbered(corners: np.ndarray) -> np.ndarray:
    """Corners (n, k, d) as vertex numbers (n, k)."""
    return _row_classes(corners.reshape(-1, corners.shape[2])).reshape(corners.shape[:2])


def _alone(facets: np.ndarray) -> np.ndarray:
    classes = _row_classes(np.sort(facets, axis=1))
    return np.bincount(classes)[classes] == 1


def _row_classes(rows: np.ndarray) -> np.ndarray:
    """Equal rows get equal numbers; several times faster than `np.unique` along an axis."""
    order = np.lexsort(rows.T)
    changes = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    classes = np.zeros(len(rows), dtype=np.int64)
    classes[order[1:]] = np.cumsum(changes)
    return classes


def share(view: View, state: State, tiling: Tiling, solid: Grid, interface: Grid) -> Scene:
    """What this rank adds to the picture."""
    dimension = state.vertices.shape[2]
    cells = view.scaled(state.vertices)
    sides = np.array(list(combinations(range(dimension + 1), dimension)))
    exposed = _alone(_numbered(state.vertices)[:, sides].reshape(-1, dimension))
    owner, side = np.divmod(np.flatnonzero(exposed), dimension + 1)
    skin = cells[owner[:, None], sides[side]]

    points, simplices = view.scaled(solid.points), solid.simplices
    labels = np.column_stack([state.mesh.phase, state.mesh.grain])[tiling.simplex_piece]
    kept = np.ones(len(simplices), dtype=bool)
    if dimension == 3:
        shown = _visible(view, state, cells, owner)
        kept = shown[state.cut.piece_cell[tiling.simplex_piece]]
    else:
        shown = np.ones(len(cells), dtype=bool)
        if view.cells > _DENSE_CELLS:
            points, kept = _snapped(points, simplices)
    simplices = simplices[kept]
    used = np.zeros(len(points), dtype=bool)
    used[simplices] = True
    drawn = cells[shown & view.mesh]
    edges = drawn[:, :, None] - drawn[:, None]
    return Scene(
        points=points[used],
        von_mises=solid.point_data["von_mises"][used, 0],
        displacement=solid.point_data["displacement"][used],
        simplices=(np.cumsum(used) - 1)[simplices],
        labels=labels[kept],
        interface=view.scaled(interface.points)[interface.simplices],
        interface_phase=np.maximum(
            *(interface.cell_data[f"{n}_phase"] for n in ("first", "second"))
        ),
        skin=skin,
        cells=drawn,
        cell_size=view.size * np.linalg.norm(edges, axis=3).max(axis=(1, 2)),
    )


def _visible(view: View, state: State, cells: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """The cells on the outer surface, at a hole or on the faces of the cut-away."""
    corner = np.inf if view.corner is None else view.corner
    shown = (cells.max(axis=1) >= corner).all(axis=1)
    removed = (cells.min(axis=1) > corner).all(axis=1)
    shown[outer], removed[outer] = True, False
    shown[state.cut.piece_cell[~state.cut.piece_full & ~state.solid]] = True
    # A hole's surface may lie on facets, and then cuts no cell.
    numbers = _numbered(state.vertices)
    in_hole = np.zeros(numbers.size, dtype=bool)
    in_hole[numbers[state.cut.piece_cell[state.cut.piece_full & ~state.solid]]] = True
    shown |= in_hole[numbers].sum(axis=1) >= 3
    shown &= np.isin(np.arange(len(cells)), state.cut.piece_cell[state.solid])
    return shown & ~removed


def _snapped(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move the points to the nearest pixel, and tell which triangles do not collapse."""
    # The offset keeps the points of a regular mesh away from ties in the rounding.
    pixels = np.floor(points * PIXELS + 1 / np.e).astype(np.int64)
    key = (pixels[:, 0] * (PIXELS + 2) + pixels[:, 1])[triangles]
    distinct = (key != np.roll(key, 1, axis=1)).all(axis=1)
    return (pixels / PIXELS).astype(np.float32), distinct
