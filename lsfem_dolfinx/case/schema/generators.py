"""Regions that are generated to fill the box: `packing` and `lattice`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lsfem_dolfinx.case.problems import AlreadyReportedError
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import (
    AnyCase,
    Count,
    Fraction,
    NotNegative,
    PerAxis,
    Point,
    Positive,
    Seed,
    by_form,
    is_list,
)
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.geometry import Region
from lsfem_dolfinx.geometry.lattice import MOST_REPEATS, lattice
from lsfem_dolfinx.geometry.packing import Packing, Recipe

# A fraction that a whole number of particles misses by more than this share of it is reported.
_MISSED = 1e-3

Kind = Literal["gyroid", "schwarz_p", "diamond", "cubic", "bcc", "octet"]
Repeats = Annotated[Any, by_form(is_list, Count, Annotated[list[Count], PerAxis])]


def box_of(scope: Scope) -> np.ndarray:
    """The domain's box, for a region that cannot do without."""
    if scope.mesh is not None or scope.has_auto_box:
        raise ValueError("needs a domain whose box is given by its corners")
    if scope.box is None:
        raise AlreadyReportedError
    return scope.box


class PackingSection(Section):
    """Equal circles, spheres or capsules at random, wrapped around the box."""

    fraction: Fraction = Field(description="Of the box's volume")
    count: Count | None = None
    radius: Positive | None = Field(None, description="Instead of count")
    gap: NotNegative = Field(Recipe.gap, description="The least between surfaces, in radii")
    seed: Seed = Recipe.seed
    aspect: Positive | None = Field(None, description="Capsules: whole length over diameter")
    direction: Point | None = Field(None, description="Of all capsules; default: random")

    def finish(self, scope: Scope) -> None:
        """Check that the size is given once."""
        if len(self.given("count", "radius")) != 1:
            raise ValueError("needs either count or radius")
        if self.direction is not None and self.aspect is None:
            raise ValueError("direction is that of capsules, and needs `aspect` beside it")

    def region(self, scope: Scope) -> Region:
        """The particles."""
        recipe = Recipe(**{key: value for key, value in self if value is not None})
        packing = Packing(box_of(scope), recipe)
        if abs(packing.fraction / self.fraction - 1) > _MISSED:
            scope.report.warn(
                self._path,
                f"{len(packing.centers):,} particles of this radius come nearest to the fraction "
                f"{self.fraction:g}, with {packing.fraction:.4g}; `count` meets it exactly",
            )
        return packing


class LatticeSection(Section):
    """Sheets or struts, as thick as gives the volume fraction."""

    kind: Annotated[Kind, AnyCase]
    fraction: Fraction = Field(description="Of the box's volume")
    repeat: Repeats = Field(1, description="Unit cells: per side, or one count per axis")

    def region(self, scope: Scope) -> Region:
        """The lattice."""
        box, repeat = box_of(scope), np.broadcast_to(self.repeat, 3)
        if repeat.max() > MOST_REPEATS:
            raise ValueError(f"repeat is {repeat.max():,}, and {MOST_REPEATS} is the limit")
        sides = (box[1] - box[0]) / repeat
        if not np.allclose(sides / sides[0], 1):
            shape = " × ".join(f"{side:.4g}" for side in sides)
            message = f"is stretched to unit cells of {shape}; `repeat` takes a count for each axis"
            scope.report.warn(self._path, message)
        return lattice(self.kind, self.fraction, box, repeat)
