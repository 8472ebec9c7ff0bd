"""Atoms: the parts of a leaf on one side of each of its curved surfaces."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, largest_per, members, norm
from lsfem_dolfinx.quadrature.heights.columns import Segments
from lsfem_dolfinx.quadrature.heights.partition import Cover, Partition
from lsfem_dolfinx.quadrature.subdivision.functions import Functions
from lsfem_dolfinx.quadrature.subdivision.splitting import MOST_SURFACES

# A point within this share of the tolerance is on a surface: above round-off, below kept slivers.
_ON_SURFACE = 0.125


def keys_of(leaf: Ints, inside: Bools) -> Ints:
    """One number for a leaf (n,) and the sides (n, m) of its surfaces; ascending with the leaf."""
    key = leaf << MOST_SURFACES
    for slot, column in enumerate(inside.T):
        key |= column.astype(np.int64) << slot
    return key


def clearances(functions: Functions, table: Ints, points: Floats) -> Floats:
    """The values of the functions (n, m) at points (n, d), in units of their tolerance."""
    values = np.full(table.shape, np.inf)
    for slot, rows in enumerate(table.T):
        at = np.flatnonzero(rows >= 0)
        found = functions.evaluate(rows[at], points.take(at, axis=0)[:, None])
        values[at, slot] = found[:, 0] / functions.tolerance[rows[at]]
    return values


@dataclass(frozen=True)
class Atoms[Leaves: Cover]:
    """The A atoms of a partition; every leaf has at least one.

    Attributes:
        partition: what they divide.
        key: (A,) ascending, as from `keys_of`.
        point: (A, d) well inside each.
        first: (L + 1,) where each leaf's atoms start.
    """

    partition: Leaves
    key: Ints
    point: Floats
    first: Ints

    @property
    def leaf(self) -> Ints:
        """The leaf (A,) of each atom."""
        return self.key >> MOST_SURFACES

    def at(self, leaf: Ints, points: Floats) -> Ints:
        """The atom (n,) of each leaf that holds each point (n, d), or else is nearest to it."""
        atom = self.first[leaf]
        todo = np.flatnonzero(self.first[leaf + 1] - atom > 1)
        leaf, points = leaf[todo], points.take(todo, axis=0)
        values = clearances(self.partition.functions, self.partition.table[leaf], points)
        self._decide_ties(leaf, points, values)
        atom[todo] = self.on_sides(leaf, values)
        return atom

    def on_sides(self, leaf: Ints, values: Floats) -> Ints:
        """The atom (n,) of each leaf with the signs of `values` (n, m), or else the nearest."""
        key = keys_of(leaf, values < 0)
        atom = np.minimum(np.searchsorted(self.key, key), len(self.key) - 1)
        lost = np.flatnonzero(self.key[atom] != key)
        atom[lost] = self._nearest(leaf[lost], values[lost])
        return atom

    def _nearest(self, leaf: Ints, values: Floats) -> Ints:
        """The atom (n,) of each leaf whose sides differ least from those of `values` (n, m)."""
        row, atom = members(self.leaf, leaf)
        inside = (self.key[atom, None] >> np.arange(values.shape[1])) & 1 == 1
        misfit = np.where(inside != (values[row] < 0), np.abs(values[row]), 0).sum(axis=1)
        return atom[largest_per(row, -misfit, len(leaf))]

    def _decide_ties(self, leaf: Ints, points: Floats, values: Floats) -> None:
        """Give a side, in `values`, to points on a surface.

        A face can only touch a quadric from outside. A level set may lie in a face for a stretch;
        then the side is the one just within the leaf.
        """
        point, slot = np.nonzero(np.abs(values) < _ON_SURFACE)
        partition, functions = self.partition, self.partition.functions
        rows = partition.table[leaf[point], slot]
        tied = np.abs(values[point, slot]) * functions.tolerance[rows] < functions.noise[rows]
        values[point[tied], slot[tied]] = _ON_SURFACE
        general = ~functions.quadratic[rows]
        point, slot = point[general], slot[general]
        if len(point):
            first, last = self.first[leaf[point]], self.first[leaf[point] + 1] - 1
            inward = (self.point[first] + self.point[last]) / 2 - points[point]
            step = np.minimum(
                1e-6 * partition.size[partition.cell[leaf[point]]] / norm(inward), 0.01
            )
            moved = points[point] + step[:, None] * inward
            within = clearances(partition.functions, partition.table[leaf[point]], moved)
            values[point, slot] = np.copysign(_ON_SURFACE, within[np.arange(len(slot)), slot])


def find_atoms(partition: Partition, segments: Segments, measure: Floats) -> tuple[Atoms, Ints]:
    """The atoms that the segments of a partition's simplices fill, and the atom (S,) of each.

    An atom within the tolerance of two surfaces, as between two copies of one, does not exist; nor
    does one within the noise of any. Its segments get -1. `measure` (S,) is that of each segment.
    """
    count = len(partition.cell)
    key = keys_of(partition.simplex_leaf[segments.item], segments.signs < 0)
    key, atom = np.unique(key, return_inverse=True)
    leaf = key >> MOST_SURFACES
    heaviest = segments.take(largest_per(atom, measure, len(key)))
    point = heaviest.start + heaviest.direction * heaviest.length[:, None] / 2
    volume = np.bincount(atom, measure)
    functions, table = partition.functions, partition.table[leaf]
    clear = np.abs(clearances(functions, table, point))
    real = np.count_nonzero(clear <= 1, axis=1) < 2
    at = np.nonzero(clear <= 1)
    real[at[0][clear[at] * functions.tolerance[table[at]] <= functions.noise[table[at]]]] = False
    real &= np.bincount(atom, segments.extended) > 0
    real[largest_per(leaf, volume, count)] = True
    first = np.searchsorted(leaf[real], np.arange(count + 1))
    number = np.where(real, np.cumsum(real) - 1, -1)
    return Atoms(partition, key[real], point[real], first), number[atom]
