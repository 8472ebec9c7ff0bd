"""Refining the background where the geometry is finer than it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.cut.faces import SURVEY_ORDER
from lsfem_dolfinx.cut.mesh import CutMesh, cut_mesh
from lsfem_dolfinx.geometry import Region
from lsfem_dolfinx.mesh import Background, rebalance, refine
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.quadrature import near_surface

# A body must be this many cells long, in some direction, for the field around it to be seen.
LEAST_CELLS = 1.5
# Halvings of the cells around a small body; and for one that the outer boundary clips, or for a
# cell that the quadrature cannot resolve, since those may be as small as they like.
ROUNDS, FEW_ROUNDS = 10, 2
# Refinement stops once it has made the mesh this many times larger, plus this many cells.
GROWTH, ALLOWANCE = 4, {2: 20_000, 3: 3_000}
# A body with less of a cell than this is round-off of the cut, where surfaces touch.
DUST = 1e-12
# What a cell at an interface costs, in uncut cells.
CUT_WEIGHT = 12.0


def resolved_mesh(
    background: Background,
    regions: Sequence[Region],
    names: Sequence[str],
    order: int,
    with_roots: bool,
    admit: Callable[[Background, np.ndarray], None],
    degree: int | None = None,
) -> tuple[CutMesh, list[str]]:
    """The cut mesh, balanced and refined as needed, and warnings about what is not resolved.

    `admit` sees each background, and which cells are near a surface, before it is cut. The
    rules serve polynomials up to `degree`, by default the highest even one that `order` integrates.
    A method of degree m needs 2 m + 2. In 2D points are cheap, and all are kept. Collective.
    """
    degree = None if background.dimension == 2 else degree or 2 * order - 2
    survey = SURVEY_ORDER, with_roots, degree and SURVEY_ORDER
    comm = background.mesh.comm
    limit = GROWTH * background.offsets[-1] + ALLOWANCE[background.dimension]
    for rounds in range(ROUNDS + 1):
        with agreeing(comm):
            near = near_surface(background.vertices, regions)
        admit(background, near)
        background = rebalance(background, np.where(near, CUT_WEIGHT, 1.0))
        mesh = cut_mesh(background, regions, *(survey if rounds else (order, with_roots, degree)))
        small, clipped, center = _small_bodies(mesh)
        wanted = small & ~clipped if rounds >= FEW_ROUNDS else small
        marked = mesh.cut.unresolved & (rounds < FEW_ROUNDS)
        marked[mesh.cut.piece_cell[wanted[mesh.body[: mesh.owned]]]] = True
        done = rounds == ROUNDS or background.offsets[-1] > limit
        if done or not comm.allreduce(bool(marked.any()), MPI.LOR):
            break
        del mesh  # before the next one is built beside it
        background = refine(background, marked)
    if rounds:
        mesh = cut_mesh(background, regions, order, with_roots, degree)
    return mesh, _warnings(mesh, names, small & ~clipped, center)


def _small_bodies(mesh: CutMesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each body: whether it is too small, whether it meets the outside, and its centre."""
    count, d, body = len(mesh.body_phase), mesh.dimension, mesh.body[: mesh.owned]
    flags = np.zeros((2, count), bool)
    flags[0, body[mesh.full[: mesh.owned]]] = True
    flags[1, mesh.body[mesh.boundary.pieces]] = True
    fills, clipped = reduced(mesh.comm, flags, MPI.LOR)
    extent = np.full((count, 2 * d + 2), -np.inf)
    if not fills.all():
        rule = mesh.cut.volume
        piece = np.flatnonzero(np.diff(rule.offsets))
        upper = np.maximum.reduceat(rule.points, rule.offsets[piece])
        lower = np.minimum.reduceat(rule.points, rule.offsets[piece])
        share = mesh.volume[piece] / mesh.cells.volume[piece]
        np.maximum.at(
            extent, body[piece], np.column_stack([upper, -lower, mesh.size[piece], share])
        )
    extent = np.where(fills[:, None], 0.0, reduced(mesh.comm, extent, MPI.MAX))
    high, low, size, share = extent[:, :d], -extent[:, d:-2], extent[:, -2], extent[:, -1]
    small = ((high - low).max(axis=1) < LEAST_CELLS * size) & (share > DUST)
    return small, clipped, np.nan_to_num(high + low) / 2


def _warnings(
    mesh: CutMesh, names: Sequence[str], small: np.ndarray, center: np.ndarray
) -> list[str]:
    warnings = []
    for phase, name in enumerate(names):
        own = np.flatnonzero(small & (mesh.body_phase == phase))
        if not (mesh.body_phase == phase).any():
            warnings.append(
                f"phases.{name} covers nothing: its region is empty, outside the domain "
                "or under later phases"
            )
        elif len(own):
            warnings.append(
                f"phases.{name}: {len(own)} of its bodies are smaller than a cell even after local "
                f"refinement, one near {_text(min(center[own].tolist()))}; they count with their "
                "true shape, but the stress around them is not resolved"
            )
    cells = mesh.background.vertices[mesh.cut.unresolved].mean(axis=1)
    count = mesh.comm.allreduce(len(cells))
    if count:
        first = min(
            point for found in mesh.comm.allgather(sorted(cells.tolist())[:1]) for point in found
        )
        warnings.append(
            f"the geometry is not resolved in {count} cells, one near {_text(first)}: a feature "
            "there may be lost or integrated inexactly; use a finer mesh"
        )
    return warnings


def _text(point: Sequence[float]) -> str:
    return "(" + ", ".join(f"{c:.6g}" for c in point) + ")"
