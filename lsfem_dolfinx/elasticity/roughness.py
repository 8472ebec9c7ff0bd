"""Where expressions jump, kink or change within a fraction of a cell: rules are split there."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.case import Field
from lsfem_dolfinx.case.expressions.graph import NORMALS, Node, apply, constant, in_order
from lsfem_dolfinx.case.expressions.intervals import Bounds
from lsfem_dolfinx.case.levelsets import levelset_region
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import LevelSet, Region, Surface, surfaces_of
from lsfem_dolfinx.quadrature import near_surface
from lsfem_dolfinx.quadrature.base.surfaces import Surfaces
from lsfem_dolfinx.quadrature.borders import Borders

# Smooth bumps and steps, and values of their argument between which Gauss points follow them.
LEVELS = {
    "exp": (-1, -4, -9, -18),
    "tanh": (-6, -2, 0, 2, 6),
    "cosh": (-6, -2, 0, 2, 6),
    "atan": (-30, -6, -1, 1, 6, 30),
}
# The same for 1/(c + u²) and its powers, in units of c.
TAILS = (2, 10, 1e2, 1e3, 1e4)
MOST_TERMS = 64  # of that sum
# All these are split only in cells over which the argument changes by more than this.
STEEP = 5.0
# Each border is looked for in every cell.
MOST_BORDERS = 500
# A switch on the normal has a border on each curved surface, and on each of its sides.
MOST_CURVED = 8


class Roughness:
    """The borders of some fields, as far as they can be told from their expressions."""

    def __init__(self, fields: Iterable[object], regions: Sequence[Region], d: int) -> None:
        """What is no Field among `fields` is passed over. `regions` give the normals."""
        self.keys: list[str] = []  # of the fields that have borders
        self.is_complete = True
        switches: dict[Node, None] = {}
        arguments: dict[Node, list[Node]] = {}
        for field in (field for field in fields if isinstance(field, Field)):
            nodes = in_order(field.nodes)
            own = [margin for node in nodes if (margin := _switch(node)) and margin.variables]
            bumps = [bump for node in nodes if (bump := _bump(node))]
            switches |= dict.fromkeys(own)
            for argument, levels in bumps:
                margins = (apply("sub", argument, constant(level)) for level in levels)
                arguments.setdefault(argument, []).extend(margins)
            self.keys += [field.key] * bool(own or bumps)
            if len(switches) + len(arguments) > MOST_BORDERS:
                raise InputError(
                    f"{field.key}: the loads have more than {MOST_BORDERS} switches, such as "
                    "where, abs, min and max; use fewer"
                )
        sharp = [s for margin in switches for s in self._surfaces(margin, regions, d)]
        self._sharp, self._smooth = Borders(sharp), []
        for argument, found in arguments.items():
            surfaces = [s for margin in found for s in self._surfaces(margin, regions, d)]
            self._smooth.append((Bounds(argument, d), Borders(surfaces)))
        self.surfaces = sharp + [s for _, borders in self._smooth for s in borders.surfaces()]
        nodes = [*switches, *(margin for found in arguments.values() for margin in found)]
        self._margins = Field(tuple(nodes), (len(nodes),), "", d)

    def crosses(self, vertices: np.ndarray) -> np.ndarray:
        """Whether a border may cross each cell (n, d + 1, d)."""
        crossed = np.zeros(len(vertices), bool)
        if self._sharp.surfaces() and len(vertices):
            crossed = near_surface(vertices, [self._sharp])
        for bounds, borders in self._smooth:
            low, high = bounds(vertices.min(axis=1), vertices.max(axis=1))
            if len(steep := np.flatnonzero(~crossed & (high > low + STEEP))):
                crossed[steep] = near_surface(vertices[steep], [borders])
        return crossed

    def sides(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Rows (n, k) that differ between the sides of any border. Normals may point either way."""
        ways = (normals, -normals) if self._margins.uses_normal else (normals,)
        return np.packbits(
            np.hstack([self._margins.unchecked(points, n) < 0 for n in ways]), axis=1
        )

    def _surfaces(self, margin: Node, regions: Sequence[Region], d: int) -> Iterator[Surface]:
        if margin.variables.isdisjoint(NORMALS):
            try:
                surfaces = surfaces_of(levelset_region(margin, "", d))
            except ValueError:  # it is nowhere finite, which evaluating the field reports
                return
            yield from (_defined(s) if isinstance(s, LevelSet) else s for s in surfaces)
            return
        table = Surfaces(regions, d)
        count = len(table.centers) + len(table.level_sets)
        self.is_complete &= count <= MOST_CURVED
        for surface in range(count if self.is_complete else 0):
            for sign in (1.0, -1.0):
                yield _along_normals(Field((margin,), (), "", d), table, surface, sign)


def _switch(node: Node) -> Node | None:
    """What changes sign where this operation jumps or kinks."""
    if node.op in ("less", "less_equal", "min", "max"):
        return apply("sub", *node.args)
    return node.args[0] if node.op in ("abs", "sign") else None


def _bump(node: Node) -> tuple[Node, tuple[float, ...]] | None:
    """The argument and the levels of an operation that may be a narrow bump or step."""
    if not node.variables or not node.variables.isdisjoint(NORMALS):
        return None
    if node.op in LEVELS:
        return node.args[0], LEVELS[node.op]
    if node.op == "div" or (node.op == "pow" and node.args[1].value < 0):
        below = node.args[node.op == "div"]
        while below.op == "sqrt" or (below.op == "pow" and below.args[1].value > 0):
            below = below.args[0]
        terms = [below]
        for term in terms:
            terms += term.args if term.op == "add" and len(terms) < MOST_TERMS else ()
        if below.variables and (floor := sum(term.value for term in terms)) > 0:
            return apply("div", below, constant(floor)), TAILS
    return None


def _defined(level_set: LevelSet) -> LevelSet:
    """A switch may have no value where another one turns it off."""
    field = level_set.value
    assert isinstance(field, Field)
    return replace(level_set, value=lambda points: np.nan_to_num(field.unchecked(points), nan=1.0))


def _along_normals(margin: Field, table: Surfaces, surface: int, sign: float) -> LevelSet:
    """The switch, with a curved surface's normal. Towards a quadric's axis that shrinks to zero."""

    def value(points: np.ndarray) -> np.ndarray:
        rows = np.full(len(points), surface)
        slopes = table.gradients(rows, points, np.abs(points).max(axis=1))
        length = np.ones(len(points))
        if surface < len(table.centers):
            length = np.linalg.norm(
                (points - table.centers[surface]) @ table.maps[surface].T, axis=1
            )
        scale = sign * length / np.maximum(np.linalg.norm(slopes, axis=1), np.finfo(float).tiny)
        return np.nan_to_num(margin.unchecked(points, scale[:, None] * slopes))

    return LevelSet(value)
