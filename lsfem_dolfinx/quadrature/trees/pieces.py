"""The pieces and patches of cells that only images and facets cut, with their rules."""

from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, largest_per
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.base.simplices import diameters, flat_tolerance, measures
from lsfem_dolfinx.quadrature.trees.forest import Forest, Grown, Tiling
from lsfem_dolfinx.quadrature.trees.graded import graded_rule

# A cell is unresolved if its leaves miss its volume by more than this share.
_UNRESOLVED_SHARE = 1e-6
# So many splits in one cell come from facets that stand for a curved surface.
_MANY_SPLITS = 64


@dataclass(frozen=True)
class TreePieces:
    """The P pieces and S patches of n cells, numbered within the batch.

    Attributes:
        forest: whose leaves are the pieces.
        cell: (P,) ascending.
        phase: (P,) the labels.
        patches: (S, 2) pieces, in lexical order; the first has the later label.
        unresolved: (n,).
        splits: (n,) about how many each tree has.
    """

    forest: Forest
    cell: Ints
    phase: Ints
    patches: Ints
    unresolved: Bools
    splits: Ints

    def locate(self, cell: Ints, points: Floats) -> Ints:
        """The piece (n,) of each cell that holds each point."""
        return self.forest.leaves_at(cell, points)


def cut_trees(
    grown: Grown, label: Ints, is_image: Bools, degree: int, may_prune: bool
) -> tuple[TreePieces, Rule, Rule]:
    """The pieces of cells whose leaves have these labels (L,), and their volume and surface rules.

    If it `may_prune`, the rules ignore surfaces that have the same label on both sides.
    """
    forest, n = grown.forest.pruned(label) if may_prune else grown.forest, len(grown.items)
    tiling = forest.tiling(label)
    volume = np.bincount(tiling.leaf, tiling.solids.measure, len(label))
    leader = _without_dust(tiling, volume, grown.owner, flat_tolerance(forest.vertices))
    leaders = np.flatnonzero(leader == np.arange(len(label)))
    leaders = leaders[np.lexsort((label[leaders], grown.owner[leaders]))]
    piece = np.zeros(len(label), np.int64)
    piece[leaders] = np.arange(len(leaders))
    piece, cell, label = piece[leader], grown.owner[leaders], label[leaders]

    splits = np.bincount(grown.owner, volume > 0, n).astype(np.int64) - 1
    is_grainy = (is_image | (splits > _MANY_SPLITS) & may_prune)[cell]
    size, own = diameters(forest.vertices)[cell], piece[tiling.leaf]
    own[(np.bincount(cell)[cell] == 1)[own]] = -1
    solid = graded_rule(tiling.solids, own, size, is_grainy, degree)[0]

    a, b = piece[tiling.between.T]
    key, swap = np.maximum(a, b) * len(cell) + np.minimum(a, b), a < b
    real = (label[a] != label[b]) & (tiling.walls.measure > 0)
    keys, patch = np.unique(key[real], return_inverse=True)
    key[real], key[~real], (first, second) = patch, -1, np.divmod(keys, len(cell))
    area, rows, counts = graded_rule(tiling.walls, key, size[first], is_grainy[first], degree)
    normals = tiling.normal[rows] * np.where(swap[rows], -1.0, 1.0)[:, None]

    missed = np.abs(np.bincount(grown.owner, volume, n) / measures(forest.vertices) - 1)
    pieces = TreePieces(
        forest.pruned(piece, piece),
        cell,
        label,
        np.column_stack([first, second]),
        grown.failed | (missed > _UNRESOLVED_SHARE),
        splits,
    )
    return pieces, solid, replace(area, normals=np.repeat(normals, counts, axis=0))


def _without_dust(tiling: Tiling, volume: Floats, cell: Ints, tolerance: Floats) -> Ints:
    """The leader (L,) of each leaf, once parts thinner than the tolerance have joined another."""
    count, leader = len(volume), tiling.leader
    sides, area = leader[tiling.between], tiling.walls.measure
    volume = np.bincount(leader, volume, count)
    around = np.bincount(sides.ravel(), np.repeat(area, 2), count)
    is_dust = (volume <= tolerance[cell] * around / 2) | (around == 0)
    largest = largest_per(cell, volume, len(tolerance))
    is_dust[largest] = False
    target = np.where(is_dust, largest[cell], np.arange(count))
    wall, side = np.nonzero(is_dust[sides] & ~is_dust[sides[:, ::-1]])
    widest = largest_per(sides[wall, side], area[wall], count)
    target[widest >= 0] = sides[wall, 1 - side][widest[widest >= 0]]
    return target[leader]
