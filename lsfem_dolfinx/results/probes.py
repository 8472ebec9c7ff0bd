"""Finding points in the cut mesh, and the solution there."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

from mpi4py import MPI

import dolfinx.geometry
import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.cut import Simplices
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh import Background
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.results.state import State
from lsfem_dolfinx.results.tensors import symmetric

# A point this near a cell or a solid, relative to the cell, lies in it.
REACH = 1e-6
# Of several cells that hold a point, the one farthest in this direction speaks for it.
PREFERRED = np.array([0.8147, 0.5273, 0.2417])


@dataclass(frozen=True)
class PointValues:
    """The solution at n points. Values are NaN in a hole and outside the mesh."""

    phase: list[str | None]  # None outside the mesh
    displacement: np.ndarray  # (n, c): c is the dimension, or 3 in a generalized plane
    stress: np.ndarray  # (n, c, c)
    strain: np.ndarray  # (n, c, c)

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)


def check_probes(case: Case, background: Background) -> None:
    """Refuse probes outside the mesh. Collective."""
    points = case.output.probes
    found = np.isin(np.arange(len(points)), _cells_at(background, points)[0])
    for i in np.flatnonzero(~reduced(background.mesh.comm, found, MPI.LOR)):
        raise InputError(
            f"output.probes[{i}]: the point {points[i].tolist()} is outside the domain"
        )


def evaluate(state: State, points: np.ndarray) -> PointValues:
    """The solution at points (n, d), which all ranks give alike and get alike. Collective."""
    mesh, d, n = state.mesh, state.mesh.dimension, len(points)
    point, cell = _cells_at(mesh.background, points)
    piece = mesh.cut.locate(cell, points[point])
    solid = state.solid
    for step in product((-REACH, REACH), repeat=d):  # the rim of a hole belongs to the solid
        lost = np.flatnonzero(~solid[piece])
        nudged = points[point[lost]] + mesh.size[piece[lost], None] * step
        piece[lost] = mesh.cut.locate(cell[lost], nudged)
    offset = (mesh.cells.centroid[piece] - points[point]) / mesh.size[piece, None]
    rank = 1e6 * solid[piece] + 1e3 * mesh.phase[piece] + offset @ PREFERRED[:d]
    best = np.full(n, -np.inf)
    np.maximum.at(best, point, rank)
    chosen = rank == reduced(mesh.comm, best, MPI.MAX)[point]
    point, piece = point[chosen], piece[chosen]

    phase = np.full(n, -1)
    phase[point] = mesh.phase[piece]
    point, piece = point[solid[piece]], piece[solid[piece]]
    c = state.loading.case.components
    values = np.full((n, c, 2 * c + 1), -np.inf)
    with agreeing(mesh.comm):
        u, gradient, stress = state.values(piece, points[point, None])
    values[point] = np.concatenate([u[..., None], symmetric(stress), symmetric(gradient)], 3)[:, 0]
    values = reduced(mesh.comm, values, MPI.MAX)
    values[np.isinf(values)] = np.nan
    names = [
        None if i < 0 else state.loading.case.phases[i].name
        for i in reduced(mesh.comm, phase, MPI.MAX)
    ]
    return PointValues(names, values[..., 0], values[..., 1 : c + 1], values[..., c + 1 :])


def probe_entries(state: State) -> list[dict[str, Any]]:
    """The summary's `probes`; in a hole the values are null. Collective."""
    points = state.loading.case.output.probes
    if not len(points):
        return []
    values = evaluate(state, points)
    return [
        {
            "point": point.tolist(),
            "phase": phase,
            "displacement": None if np.isnan(u).any() else u.tolist(),
            "stress": None if np.isnan(u).any() else stress.tolist(),
        }
        for point, phase, u, stress in zip(
            points, values.phase, values.displacement, values.stress, strict=True
        )
    ]


def _cells_at(background: Background, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of a point and an owned cell that holds it."""
    d = background.dimension
    if not len(points) or not len(background.vertices):
        return np.zeros(0, int), np.zeros(0, int)
    tree = dolfinx.geometry.bb_tree(background.mesh, d, padding=REACH * background.cell_size.max())
    boxes = dolfinx.geometry.compute_collisions_points(tree, np.pad(points, [(0, 0), (0, 3 - d)]))
    point, cell = np.repeat(np.arange(len(points)), np.diff(boxes.offsets)), boxes.array.astype(int)
    cells = Simplices.of(background.vertices[cell])
    reference = np.einsum("nij,nj->ni", cells.inverse, points[point] - cells.origin)
    inside = (reference.min(axis=1) > -REACH) & (reference.sum(axis=1) < 1 + REACH)
    return point[inside], cell[inside]
