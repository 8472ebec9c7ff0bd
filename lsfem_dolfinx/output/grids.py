"""A rank's share of a solution, sampled on simplices small enough to be drawn as linear.

Points are shared within a piece of a cell and never between pieces, so jumps stay sharp.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product
from math import comb
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from lsfem_dolfinx.results import Outline, State

_FIELD_WIDTHS = {"displacement": 3, "stress": 9, "strain": 9, "von_mises": 1}
# Subdivision beyond the least stops at this many points, some 25 MB on disk.
_POINT_BUDGET = 300_000
# Likewise for the parts into which cut cells are divided before they are trimmed.
_CUT_PART_BUDGET = 40_000


@dataclass(frozen=True)
class Grid:
    """Simplices with data. The fields are single precision; the coordinates are not."""

    points: np.ndarray  # (p, 3)
    simplices: np.ndarray  # (s, k), indices into points
    point_data: Mapping[str, np.ndarray]  # each (p, width)
    cell_data: Mapping[str, np.ndarray]  # each (s,)


@dataclass(frozen=True)
class Resolution:
    """Into how many parts the edges of a cell are divided."""

    whole: int
    cut: int


@dataclass(frozen=True)
class Tiling:
    """The solid phases as simplices, the same for every load case on one mesh."""

    points: np.ndarray  # (p, d): those of whole cells, cell by cell, then those of cut cells
    simplices: np.ndarray  # (s, d + 1), positively oriented
    simplex_piece: np.ndarray  # (s,)
    point_piece: np.ndarray  # (p,)


def choose_resolution(dimension: int, degree: int, cells: int, cut_cells: int) -> Resolution:
    """As fine as the budgets allow, given the counts on all ranks; a curved field gets 2."""
    least = min(degree, 2)
    finest = 2 * degree if dimension == 2 else degree + 1
    whole = max(
        (r for r in range(least, finest + 1) if cells * comb(r + dimension, r) <= _POINT_BUDGET),
        default=least,
    )
    affordable = int((_CUT_PART_BUDGET / max(cut_cells, 1)) ** (1 / dimension))
    return Resolution(whole, max(whole, min(affordable, 8 if dimension == 2 else 4)))


@cache
def lattice(dimension: int, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Freudenthal's subdivision: barycentric points (q, d + 1) and positive simplices of them."""
    grid = product(range(parts + 1), repeat=dimension)
    number = {node: i for i, node in enumerate(n for n in grid if n == tuple(sorted(n)))}
    simplices = []
    for corner, order in product(number, permutations(np.eye(dimension, dtype=int))):
        path = [corner, *map(tuple, corner + np.cumsum(order, axis=0))]
        if all(node in number for node in path):
            simplices.append([number[node] for node in path])
    weights = np.diff(np.array(list(number)), prepend=0, append=parts) / parts
    return weights, _positive(weights[:, 1:], np.array(simplices))


def signed_volumes(corners: np.ndarray) -> np.ndarray:
    """Of simplices (s, d + 1, d), times d!."""
    a, b, *third = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    if not third:
        return a[0] * b[1] - a[1] * b[0]
    return (np.cross(a, b, axis=0) * third[0]).sum(axis=0)


def _positive(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    swapped = simplices[:, [1, 0, *range(2, simplices.shape[1])]]
    return np.where(signed_volumes(points[simplices])[:, None] < 0, swapped, simplices)


def tile(state: State, resolution: Resolution) -> Tiling:
    """Subdivide the whole cells and trim the cut ones."""
    dimension = state.vertices.shape[2]
    whole = np.flatnonzero(state.solid & state.cut.piece_full)
    corners = state.vertices[state.cut.piece_cell[whole]]
    mirrored = signed_volumes(corners) < 0
    corners[mirrored, :2] = corners[mirrored, 1::-1]
    weights, pattern = lattice(dimension, resolution.whole)
    points = (weights @ corners).reshape(-1, dimension)
    simplices = len(weights) * np.arange(len(whole))[:, None, None] + pattern

    cut_points, point_piece, cut_simplices = _trimmed(state, resolution.cut)
    return Tiling(
        points=np.concatenate([points, cut_points]),
        simplices=np.concatenate(
            [simplices.reshape(-1, dimension + 1), len(points) + cut_simplices]
        ),
        simplex_piece=np.concatenate(
            [np.repeat(whole, len(pattern)), point_piece[cut_simplices[:, 0]]]
        ),
        point_piece=np.concatenate([np.repeat(whole, len(weights)), point_piece]),
    )


def _trimmed(state: State, parts: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (p, d), their pieces (p,) and simplices (s, d + 1) of the solid in cut cells."""
    from lsfem_dolfinx.results import distinct

    dimension = state.vertices.shape[2]
    trimmed = state.cut.tessellate(parts)
    keep = state.solid[trimmed.piece] & (signed_volumes(trimmed.simplices) != 0)
    points = trimmed.simplices[keep].reshape(-1, dimension)
    pieces = np.repeat(trimmed.piece[keep], dimension + 1)
    first, merged = distinct(np.column_stack([points, pieces]))
    return points[first], pieces[first], _positive(points[first], merged.reshape(-1, dimension + 1))


def in_space(points: np.ndarray) -> np.ndarray:
    """Points (..., d) as (p, 3)."""
    flat = points.reshape(-1, points.shape[-1])
    return np.pad(flat, ((0, 0), (0, 3 - flat.shape[1])))


def solid_grid(state: State, tiling: Tiling) -> Grid:
    """Displacement, stress and strain in the solid phases."""
    from lsfem_dolfinx.results import by_piece

    count = len(tiling.points)
    fields = {name: np.empty((count, width), np.float32) for name, width in _FIELD_WIDTHS.items()}
    for pieces, rows in by_piece(tiling.point_piece):
        values = state.sample(pieces, tiling.points[rows])
        for name, width in _FIELD_WIDTHS.items():
            fields[name][rows] = values[name].reshape(*rows.shape, width)
    cell_data = {name: values[tiling.simplex_piece] for name, values in _labels(state).items()}
    indicator = state.indicator[state.cut.piece_cell].astype(np.float32)
    cell_data["error_indicator"] = indicator[tiling.simplex_piece]
    return Grid(in_space(tiling.points), tiling.simplices, fields, cell_data)


def interface_grid(state: State, outline: Outline) -> Grid:
    """Tractions and the displacement jump on the interfaces."""
    return Grid(
        in_space(outline.points),
        outline.facets,
        {name: values.astype(np.float32) for name, values in outline.sample(state).items()},
        {
            f"{side}_{name}": values[pieces]
            for name, values in _labels(state).items()
            for side, pieces in zip(
                ("first", "second"), outline.pieces[outline.facets[:, 0]].T, strict=True
            )
        },
    )


def _labels(state: State) -> dict[str, np.ndarray]:
    """Each piece's phase; and if the case has grains, the label of its grain or else −1."""
    mesh, labels = state.mesh, {"phase": state.mesh.phase.astype(np.int32)}
    for i, phase in enumerate(state.loading.case.phases):
        if phase.grains is not None:
            grain = labels.setdefault("grain", np.full(len(mesh.phase), -1))
            grain[mesh.phase == i] = phase.grains.names[mesh.grain[mesh.phase == i]]
    return labels
