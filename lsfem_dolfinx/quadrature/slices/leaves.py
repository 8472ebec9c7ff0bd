"""Modelled cells as leaves, in the form that the loops of `rows` and `probing` read."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, Rows, dot, members, offsets_from
from lsfem_dolfinx.quadrature.base.simplices import diameters
from lsfem_dolfinx.quadrature.slices import models as modelling
from lsfem_dolfinx.quadrature.slices.models import MOST_NEAR, Frames, Models, Seeds, powers
from lsfem_dolfinx.quadrature.subdivision.nearby import Nearby

# The most strain of a level set along rows, and on sides. Below these, further Gauss points are
# cheaper than further leaves.
_STRAIN_LIMITS = np.array([4.0, 10.0])
# At a strain of 1, branch points act as if they lay this far beside the leaf.
_GAP = 0.6
# Each Gauss point of `order` stands for a factor exp(-2 _DIGITS) in the error, as in subdivision.
_DIGITS = 1.6
# Bisections of a seed, one within the other; and room for the leaves of one call.
_DEPTH, _ROOM = 48, 12_000


@dataclass(frozen=True)
class Leaves(Rows):
    """L tetrahedra, by ascending cell.

    Attributes:
        cell: (L,).
        frames: (L, 7, 3) the first vertex, three edges, and the gradients of the steps along them.
        volume: (L,). Like the frames, it is in the cell's coordinates.
        needs: (L, 3) how far off branch points are in y and in z, and the digits they may cost.
    """

    cell: Ints
    frames: Floats
    volume: Floats
    needs: Floats


@cache
def turns(p: int) -> np.ndarray:
    """The coefficients (12, N) as `bernstein` lists them for each order of the vertices."""
    from lsfem_dolfinx.quadrature.slices.bernstein import ORDERS

    code = (p + 1) ** np.arange(4) * [0, 1, 1, 1]
    found = [np.searchsorted(powers(p) @ code, powers(p) @ code[o]) for o in ORDERS]
    return np.array(found, dtype=np.uint16)  # unsigned indices need no test of their sign


def divided(
    near: Nearby, frames: Frames, p: int, seeds: Seeds, models: Models, order: int
) -> tuple[Leaves, Models]:
    """The leaves of the cells in which all is clear, and the models with those as their seeds."""
    from lsfem_dolfinx.quadrature.slices.dividing import divide

    n, size = len(seeds.cell), len(powers(p))
    first, seams = (
        np.searchsorted(models.seed, np.arange(n + 1)),
        modelling.seams(near, frames, models.pair),
    )
    given = seeds.vertices, frames.margin[seeds.cell], first, models.coefficients, seams
    stack = np.empty((_DEPTH, MOST_NEAR, size)), np.empty((_DEPTH, 4, 3))
    work = *stack, np.empty((_DEPTH, MOST_NEAR + 1), dtype=np.int64), np.empty((8, max(size, 12)))
    (seed, starts, function), corners = (
        np.empty((3, _ROOM), dtype=np.int64),
        np.empty((_ROOM, 4, 3)),
    )
    out = seed, corners, np.empty((_ROOM, 2)), starts, function, np.empty((_ROOM, size))
    refused, done, parts = np.zeros(n, dtype=bool), 0, []
    while done < n:
        done, count = divide(given, done, p, turns(p), _STRAIN_LIMITS, work, out, refused)
        own = [a[:count].copy() for a in out[:3]] + [a[: starts[count]].copy() for a in out[4:]]
        parts.append([*own, np.diff(starts[: count + 1])])
    seed, corners, strains, function, coefficients, counts = map(
        np.concatenate, zip(*parts, strict=True)
    )
    kept = np.flatnonzero(~np.isin(seeds.cell[seed], seeds.cell[refused]))
    leaf, rows = members(np.repeat(np.arange(len(seed)), counts), kept)
    cell, corners, pair = seeds.cell[seed[kept]], corners[kept], models.pair[function[rows]]

    gaps = _GAP / np.maximum(strains[kept], 1e-6)
    if p == 2:
        gaps[:] = np.inf
        found = modelling.area_gaps(near, pair, frames.physical(cell, corners)[leaf])
        np.minimum.at(gaps, leaf, found[:, None])
    digits = np.maximum(_DIGITS * order + np.log(diameters(corners)), 1)
    edges = corners[:, 1:] - corners[:, :1]
    across = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]])
    volume = dot(edges[:, 0], across[:, 0])
    axes = np.concatenate([corners[:, :1], edges, across / volume[:, None, None]], axis=1)
    leaves = Leaves(cell, axes, np.abs(volume) / 6, np.column_stack([gaps, digits]))
    return leaves, Models(leaf, pair, coefficients[rows])


def first_rows(leaves: Leaves, models: Models) -> tuple[Ints, Ints]:
    """Where (L + 1,) each leaf's functions start, and where its atoms do."""
    counts = np.bincount(models.seed, minlength=len(leaves.cell))
    return offsets_from(counts), offsets_from(1 << counts)
