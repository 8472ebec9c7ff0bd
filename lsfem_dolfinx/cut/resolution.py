"""Refining the background where the geometry is finer than it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.cut.faces import SURVEY_ORDER
from lsfem_dolfinx.cut.give_ups import give_up_warnings
from lsfem_dolfinx.cut.mesh import CutMesh, cut_mesh
from lsfem_dolfinx.geometry import Region
from lsfem_dolfinx.mesh import Background, rebalance, refine
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.quadrature import near_surface
from lsfem_dolfinx.quadrature.base.give_ups import give_up, heard_give_ups, worded
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces

# A body must be this many cells long, in some direction, for the field around it to be seen.
LEAST_CELLS = 1.5
# Halvings of the cells around a small body; and for one that the outer boundary clips, or for a
# cell that the quadrature cannot resolve, since those may be as small as they like.
ROUNDS, FEW_ROUNDS = 10, 2
# An image does not give the shape of a body of up to this many pixels, so cells would not help.
LEAST_PIXELS = 4.5
# Refinement makes the mesh at most this many times larger, plus this many cells.
GROWTH, ALLOWANCE = 4, {2: 20_000, 3: 3_000}
# Past this factor, plus a quarter of those cells, it costs enough to deserve a warning.
NOTABLE_GROWTH = 2
# A body with less of a cell than this is round-off of the cut, where surfaces touch.
DUST = 1e-12
# What a cell at an interface costs, in uncut cells.
CUT_WEIGHT = 12.0

_UNRESOLVED = (
    "the geometry is not resolved in {count} cells, one near {place}: a feature there may be lost "
    "or integrated inexactly; use a finer mesh"
)


def resolved_mesh(
    background: Background,
    regions: Sequence[Region],
    names: Sequence[str],
    order: int,
    with_roots: bool,
    admit: Callable[[Background, np.ndarray], None],
    degree: int | None = None,
    resolve: bool = True,
) -> tuple[CutMesh, list[str]]:
    """The cut mesh, balanced and, with `resolve`, refined as needed; and warnings. Collective.

    `admit` sees each background, and which cells are near a surface, before it is cut. The
    rules serve polynomials up to `degree`, by default the highest even one that `order` integrates.
    A method of degree m needs 2 m + 2. In 2D points are cheap without an image, and all are kept.
    """
    comm, d, given = background.mesh.comm, background.dimension, int(background.offsets[-1])
    pixel = min((image.pixel for image in Surfaces(regions, d).images), default=0.0)
    degree = None if d == 2 and not pixel else degree or 2 * order - 2
    survey = SURVEY_ORDER, with_roots, degree and SURVEY_ORDER
    for rounds in range(ROUNDS + 1):
        with agreeing(comm):
            near = near_surface(background.vertices, regions)
        admit(background, near)
        background = rebalance(background, np.where(near, CUT_WEIGHT, 1.0))
        with heard_give_ups() as heard:
            mesh = cut_mesh(
                background, regions, *(survey if rounds else (order, with_roots, degree))
            )
        small, clipped, center, length = _small_bodies(mesh)
        wanted = small & (length > LEAST_PIXELS * pixel) & ~(clipped & (rounds >= FEW_ROUNDS))
        marked = mesh.cut.unresolved & (rounds < FEW_ROUNDS)
        marked[mesh.cut.piece_cell[wanted[mesh.body[: mesh.owned]]]] = True
        if not rounds:
            bodies = int(wanted.sum())
        if not resolve or rounds == ROUNDS or not comm.allreduce(bool(marked.any()), MPI.LOR):
            break
        finer = refine(background, marked)
        if finer.offsets[-1] > GROWTH * given + ALLOWANCE[d]:
            break
        del mesh  # before the next one is built beside it
        background = finer
    warnings, cells = [], int(background.offsets[-1])
    if rounds:
        with heard_give_ups() as heard:
            mesh = cut_mesh(background, regions, order, with_roots, degree)
        mesh = replace(mesh, refinement={"from_cells": given, "rounds": rounds, "bodies": bodies})
    if cells > NOTABLE_GROWTH * given + ALLOWANCE[d] // 4:
        warnings.append(
            f"the mesh was refined from {given:,} to {cells:,} cells, where the geometry is finer "
            "than it; `domain.resolve: false` keeps the mesh as asked"
        )
    with heard_give_ups() as more:
        give_up(_UNRESOLVED, mesh.background.vertices[mesh.cut.unresolved].mean(axis=1))
    warnings += _body_warnings(mesh, names, small & ~clipped, center, resolve)
    return mesh, warnings + give_up_warnings(comm, heard | more)


def _small_bodies(mesh: CutMesh) -> tuple[np.ndarray, ...]:
    """For each body: whether it is too small, and meets the outside; its centre and length."""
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
    length = (high - low).max(axis=1)
    small = (length < LEAST_CELLS * size) & (share > DUST)
    return small, clipped, np.nan_to_num(high + low) / 2, length


def _body_warnings(
    mesh: CutMesh, names: Sequence[str], small: np.ndarray, center: np.ndarray, resolve: bool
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
            why = "even after local refinement" if resolve else "and domain.resolve is false"
            text = (
                f"{{count}} of its bodies are smaller than a cell {why}, one near {{place}}; they "
                "count with their true shape, but the stress around them is not resolved"
            )
            warnings.append(f"phases.{name}: " + worded(text, len(own), min(center[own].tolist())))
    return warnings
