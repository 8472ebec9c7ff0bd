"""The solution as DOLFINx functions on submeshes."""

from __future__ import annotations

from dataclasses import dataclass

from mpi4py import MPI

import basix.ufl
import dolfinx.fem
import dolfinx.mesh
import numpy as np

from lsfem_dolfinx.cut import CutMesh, padded
from lsfem_dolfinx.results.state import State


@dataclass(frozen=True)
class Submesh:
    """Bodies of one phase that share no cell, on the background cells that they reach into.

    The functions are in discontinuous Lagrange spaces that hold them exactly. On a cut cell they
    extend past the interface: multiply an integrand by `weight` to integrate over the phase.
    """

    mesh: dolfinx.mesh.Mesh
    cell_map: dolfinx.mesh.EntityMap  # to the background mesh
    displacement: dolfinx.fem.Function
    stress: dolfinx.fem.Function
    weight: dolfinx.fem.Function  # exact for integrands up to twice the displacement's degree


def submeshes(state: State, phase: int) -> tuple[Submesh, ...]:
    """The submeshes of a solid phase. Collective."""
    mesh = state.mesh
    pieces = np.flatnonzero(mesh.phase[: mesh.owned] == phase)
    layer = _layers(mesh, pieces)
    layers = sorted(set().union(*mesh.comm.allgather(set(layer.tolist()))))
    return tuple(_submesh(state, pieces[layer == value]) for value in layers)


def _layers(mesh: CutMesh, pieces: np.ndarray) -> np.ndarray:
    """A layer for each piece, the same throughout a body unless it comes twice into a cell."""
    cell, body = mesh.cut.piece_cell[pieces], mesh.body[pieces]
    clashes: set[tuple[int, int]] = set()
    fold = np.zeros(len(pieces), int)
    for gap in range(1, np.bincount(cell, minlength=1).max()):
        shared = np.flatnonzero(cell[gap:] == cell[:-gap])
        fold[shared + gap] += body[shared] == body[shared + gap]
        clashes |= set(zip(body[shared].tolist(), body[shared + gap].tolist(), strict=True))
    earlier: dict[int, list[int]] = {}
    for pair in set().union(*mesh.comm.allgather(clashes)):
        if pair[0] != pair[1]:
            earlier.setdefault(max(pair), []).append(min(pair))
    colour = np.zeros(len(mesh.body_phase), int)
    for b in sorted(earlier):
        colour[b] = min(set(range(len(earlier[b]) + 1)) - set(colour[earlier[b]].tolist()))
    return colour[body] * (mesh.comm.allreduce(int(fold.max(initial=0)), MPI.MAX) + 1) + fold


def _submesh(state: State, pieces: np.ndarray) -> Submesh:
    d, cells = state.mesh.dimension, state.cut.piece_cell[pieces].astype(np.int32)
    mesh, cell_map, _, _ = dolfinx.mesh.create_submesh(state.mesh.background.mesh, d, cells)
    parents = cell_map.sub_topology_to_topology(np.arange(len(cells), dtype=np.int32), False)
    pieces = pieces[np.searchsorted(cells, parents)]
    degree = max(space.element.degree for space, _ in state.fields.values())

    def function(
        name: str, degree: int, shape: tuple[int, ...]
    ) -> tuple[dolfinx.fem.Function, np.ndarray]:
        variant = basix.LagrangeVariant.gll_warped
        element = basix.ufl.element("DG", mesh.basix_cell(), degree, variant, shape=shape or None)
        space = dolfinx.fem.functionspace(mesh, element)
        points = space.tabulate_dof_coordinates()[space.dofmap.list][:, :, :d]
        return dolfinx.fem.Function(space, name=name), points

    c = state.loading.case.components
    (u, points), (stress, _) = (
        function("displacement", degree, (c,)),
        function("stress", degree, (c, c)),
    )
    weight, weight_points = function("weight", 2 * state.degree, ())
    at_points = state.values(pieces, points)
    share = _indicator(state.mesh, pieces, weight_points, 2 * state.degree)
    for target, values in ((u, at_points[0]), (stress, at_points[2]), (weight, share)):
        dofs = target.function_space.dofmap
        target.x.array.reshape(-1, dofs.bs)[dofs.list] = values.reshape(*dofs.list.shape, dofs.bs)
    return Submesh(mesh, cell_map, u, stress, weight)


def _indicator(mesh: CutMesh, pieces: np.ndarray, points: np.ndarray, degree: int) -> np.ndarray:
    """The L² projection of each piece's indicator function onto its cell's polynomials."""
    values = np.ones(points.shape[:2])
    for items, index, weights in padded(mesh.cut.volume, pieces):
        cells = mesh.cells[pieces[items]]
        moments = cells.modes(mesh.cut.volume.points[index], degree) @ weights[:, :, None]
        projected = (moments * cells.modes(points[items], degree)).sum(axis=1)
        values[items] = projected / np.abs(cells.determinant)[:, None]
    return values
