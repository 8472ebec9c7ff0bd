"""Places: batches of cells, subcells, surface patches or ghost pairs that share their terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

import numpy as np

from lsfem_dolfinx.cut import (
    BATCH_POINTS,
    Simplices,
    gauss_rule,
    mode_count,
    padded,
    reference_modes,
)
from lsfem_dolfinx.fem.moments import extensions, rule_moments
from lsfem_dolfinx.quadrature import Rule
from lsfem_dolfinx.small_products import product


def normal_monomials(normals: np.ndarray, degrees: Sequence[int]) -> np.ndarray:
    """(..., q, d) to (..., monomials, q)."""
    columns = [
        normals[..., list(axes)].prod(axis=-1)
        for degree in degrees
        for axes in combinations_with_replacement(range(normals.shape[-1]), degree)
    ]
    return np.stack(columns, axis=-2)


@dataclass(frozen=True)
class Batch:
    """Quadrature points of some items of a place."""

    items: np.ndarray  # (n,)
    points: np.ndarray  # (n, q, d)
    weights: np.ndarray  # (n, q)
    normals: np.ndarray | None  # (n, q, d), out of the first side
    modes: np.ndarray  # (n, modes, q)
    index: np.ndarray | None  # (n, q) into the rule


@dataclass(frozen=True, eq=False)
class Place:
    """n items to integrate over, each in a host cell and with one or two pieces as its sides.

    Without a rule an item is its whole host cell, and with `both_cells` its second side's too.
    """

    phases: tuple[int, ...]  # of the sides
    pieces: np.ndarray  # (n, sides)
    host: Simplices
    cell: np.ndarray  # (n,) the host among the owned cells
    size: np.ndarray  # (n,) h
    degree: int  # the highest of any field
    elsewhere: tuple[Simplices | None, ...]  # each side's cells, unless they are the hosts
    rule: Rule | None = None
    items: np.ndarray | None = None  # (n,) into the rule
    sign: float = 1.0  # of the rule's normals
    both_cells: bool = False
    variants: np.ndarray | None = None  # (n, sides): which of a phase's materials each side has
    narrowness: np.ndarray | None = None  # (n, sides), as in `forms.Side`
    _moments: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)
    _extensions: dict[int, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.pieces)

    @property
    def is_whole_cell(self) -> bool:
        """Whether the modes are orthogonal on every item."""
        return self.rule is None and not self.both_cells

    def on_items(self, matrix: np.ndarray, items: slice | np.ndarray) -> np.ndarray:
        """One of a kernel's matrices; that of each item, if it differs between the variants."""
        if matrix.ndim == 2:
            return matrix
        assert self.variants is not None
        return matrix[self.variants[items, 0]]

    def extension(self, side: int) -> np.ndarray | None:
        """Matrices (n, modes, modes) from a side's modes to the host's, if they differ."""
        cells = self.elsewhere[side]
        if cells is not None and side not in self._extensions:
            self._extensions[side] = extensions(cells, self.host, self.degree)
        return self._extensions.get(side)

    def moments(self, degrees: tuple[int, ...], left: int, right: int) -> np.ndarray:
        """∫ φ_a p_g(n) φ_b, as (n, a, g × b), for modes up to degrees `left` and `right`."""
        d = self.host.dimension
        degree = max(left, right)
        known = self._moments.get(degrees)
        if known is None or known.shape[1] < mode_count(d, degree):
            known = self._moments[degrees] = self._integrate(degrees, degree)
        part = known[:, : mode_count(d, left), :, : mode_count(d, right)]
        return part.reshape(*part.shape[:2], -1)

    def batches(self, degree: int, exactness: int) -> Iterator[Batch]:
        """The true points, with modes up to `degree`. Whole cells get a rule of `exactness`."""
        if self.rule is None or self.items is None:
            reference, weights = gauss_rule(self.host.dimension, exactness)
            step = BATCH_POINTS // len(weights)
            modes = self.host[:1].modes(self.host[:1].points(reference), degree)
            for start in range(0, len(self), step):
                items = np.arange(start, min(start + step, len(self)))
                cells = self.host[items]
                scaled = np.abs(cells.determinant)[:, None] * weights
                yield Batch(items, cells.points(reference), scaled, None, modes, None)
            return
        for items, index, weights in padded(self.rule, self.items):
            points = self.rule.points[index]
            normals = None if self.rule.normals is None else self.sign * self.rule.normals[index]
            modes = self.host[items].modes(points, degree)
            yield Batch(items, points, weights, normals, modes, index)

    def lumped(self, degree: int) -> Batch:
        """One point an item that integrates a constant times each mode, from the moments."""
        d, n = self.host.dimension, len(self)
        if self.is_whole_cell:
            moments = np.abs(self.host.determinant)[:, None] * np.eye(mode_count(d, degree))[0]
        else:
            moments = self.moments((0,), 0, degree)[:, 0]
        modes = moments[:, :, None] / reference_modes(np.zeros((1, d)), 0)
        return Batch(np.arange(n), self.host.centroid[:, None], np.ones((n, 1)), None, modes, None)

    def _integrate(self, degrees: tuple[int, ...], degree: int) -> np.ndarray:
        d = self.host.dimension
        count = mode_count(d, degree)
        if self.both_cells:
            other = self.elsewhere[1]
            assert other is not None
            onto = extensions(self.host, other, degree)
            moments = np.abs(other.determinant)[:, None, None] * product(onto, onto.mT)
            moments += np.abs(self.host.determinant)[:, None, None] * np.eye(count)
            return moments[:, :, None]
        if self.rule is None or self.items is None:
            return np.abs(self.host.determinant)[:, None, None, None] * np.eye(count)[:, None]
        monomials = [a for p in degrees for a in combinations_with_replacement(range(d), p)]
        powers = np.array([[axes.count(i) for i in range(d)] for axes in monomials], np.int64)
        moments = rule_moments(self.host, self.rule, self.items, powers, degree)
        moments *= self.sign ** powers.sum(axis=1, keepdims=True)
        return moments
