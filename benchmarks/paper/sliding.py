"""A circle, a box and a sphere slide through one cell: errors and condition numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.paper.printed import ERRORS
from benchmarks.paper.report import IMAGES, Check, Section, number, ratio, table
from benchmarks.paper.runs import Run
from benchmarks.paper.series import FUNCTIONALS as PAPERS
from lsfem_dolfinx.output.pictures.style import PALETTE, figure_at

FUNCTIONALS = (*PAPERS, "virtual_work")
# In cells. At 0 and at 1 each shape passes through vertices, and the box lies along facets.
OFFSETS = (0, 1e-14, 1e-10, 1e-6, 1e-3, 0.1, 0.5, 0.9)
# The offset at which the mesh is refined.
REFINED_AT = 1e-6
PICTURE = "sliding-interface.png"


@dataclass(frozen=True)
class Shape:
    """A region in the unit square or cube, moved by the parameter `s`."""

    name: str
    case: str
    region: str
    cells: tuple[int, ...]  # it slides on the first mesh; the others show the growth with 1/h
    unstabilized: tuple[str, ...] = PAPERS  # also run without a ghost penalty, by dense algebra

    def run(self, functional: str, offset: float, level: int = 0, ghost: bool = True) -> Run:
        cells = self.cells[level]
        overrides = [
            f"domain.cells={cells}",
            f"parameters.s={offset / cells!r}",
            f"phases.inside.region={self.region}",
            f"output.condition_number={'true' if ghost and functional in PAPERS else 'false'}",
        ]
        if not ghost:
            overrides += ["method.ghost_penalty=none", "solver.max_iterations=200"]
        return Run(f"benchmarks/paper/{self.case}.yaml", functional, 1, cells, tuple(overrides))

    def errors(self, functional: str, name: str) -> list[float | None]:
        """One error at each offset."""
        return [(self.run(functional, offset).errors() or {}).get(name) for offset in OFFSETS]

    def conditions(self, functional: str, ghost: bool = True) -> list[float | None]:
        """The condition number at each offset."""
        return [_condition(self.run(functional, offset, 0, ghost)) for offset in OFFSETS]

    def refined(self, functional: str) -> list[float | None]:
        """The condition number on each mesh."""
        return [_condition(self.run(functional, REFINED_AT, i)) for i in range(len(self.cells))]


SHAPES = (
    Shape(
        "circle", "sliding-2d", "{circle: {center: [0.5 + s, 0.5], radius: 0.25}}", (8, 16, 32, 64)
    ),
    Shape(
        "box",
        "sliding-2d",
        "{box: [[0.25 + s, 0.25 + s], [0.625 + s, 0.625 + s]]}",
        (8, 16, 32, 64),
    ),
    Shape(
        "sphere",
        "sliding-3d",
        "{sphere: {center: [0.5 + s, 0.5, 0.5], radius: 0.25}}",
        (4,),
        (),
    ),
)
REFINED = [shape for shape in SHAPES if len(shape.cells) > 1]


def runs() -> list[Run]:
    found = []
    for shape in SHAPES:
        found += [shape.run(f, offset) for f in FUNCTIONALS for offset in OFFSETS]
        found += [shape.run(f, s, ghost=False) for f in shape.unstabilized for s in OFFSETS]
        found += [shape.run(f, REFINED_AT, i) for f in PAPERS for i in range(1, len(shape.cells))]
    return found


def section() -> Section:
    _plot()
    blocks = [f"![Errors and condition numbers against the offset](images/{PICTURE})"]
    return Section(_checks(), [*blocks, _offset_table(), _growth_table()], "verification.md")


def _condition(run: Run) -> float | None:
    return (run.figures() or {}).get("condition_number")


def _spread(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return max(known) / min(known) if len(known) == len(values) else None


def _order(values: Sequence[float | None]) -> float | None:
    growth = ratio(values[-1], values[-2])
    return None if growth is None else math.log2(growth)


def _checks() -> list[Check]:
    errors = [_spread(s.errors(f, e)) for s in SHAPES for f in FUNCTIONALS for e in ERRORS]
    conditions = [_spread(s.conditions(f)) for s in SHAPES for f in PAPERS]
    orders = [_order(s.refined(f)) for s in REFINED for f in PAPERS]
    bare = [_spread(s.conditions(f, False)) for s in SHAPES for f in s.unstabilized]
    return [
        Check("each error's largest over least value, below 2", errors, high=2),
        Check("the same for the condition number, below 100", conditions, high=100, style=".1f"),
        Check("its order in 1/h in 2D, on the last two meshes, 2 ± 0.5", orders, 1.5, 2.5),
        Check("largest over least without a ghost penalty, above 1e4", bare, 1e4, style=".0e"),
    ]


def _offset_table() -> str:
    rows = []
    for shape in SHAPES:
        figures = [(f, "σ error", shape.errors(f, "stress_l2")) for f in FUNCTIONALS]
        figures += [(f, "condition", shape.conditions(f)) for f in PAPERS]
        figures += [(f, "the same, `none`", shape.conditions(f, False)) for f in shape.unstabilized]
        for i, (functional, label, values) in enumerate(figures):
            rows.append(["" if i else shape.name, f"`{functional}`", label, *map(number, values)])
    return table(["shape", "functional", "offset / h:", *(number(s, "g") for s in OFFSETS)], rows)


def _growth_table() -> str:
    rows = [
        [
            shape.name,
            f"`{functional}`",
            ", ".join(map(str, shape.cells)),
            ", ".join(map(number, shape.refined(functional))),
            number(_order(shape.refined(functional)), ".2f"),
        ]
        for shape in REFINED
        for functional in PAPERS
    ]
    return table(["shape", "functional", "cells a side", "condition numbers", "last order"], rows)


def _plot() -> None:
    places = range(len(OFFSETS))
    with figure_at(IMAGES / PICTURE, 11, 6.5) as figure:
        panels = figure.subplots(2, len(SHAPES), sharex=True, sharey="row")
        for shape, (above, below) in zip(SHAPES, panels.T, strict=True):
            for f, color, marker in zip(FUNCTIONALS, PALETTE, "oxs", strict=False):
                style = {"color": color, "marker": marker}
                above.semilogy(places, shape.errors(f, "stress_relative"), label=f, **style)
                if f in PAPERS:
                    below.semilogy(places, shape.conditions(f), **style)
                if f in shape.unstabilized:
                    label = f"{f}, no ghost penalty" if shape is SHAPES[0] else None
                    below.semilogy(places, shape.conditions(f, False), ":", label=label, **style)
            above.set(title=f"{shape.name}, {shape.cells[0]} cells a side", ylim=(1e-3, 1))
            below.set_xticks(places, [number(offset, "g") for offset in OFFSETS], rotation=45)
            below.set_xlabel("offset / h")
            above.grid()
            below.grid()
        panels[0, 0].set_ylabel("relative stress error")
        panels[1, 0].set_ylabel("condition number")
        entries = zip(*(axes.get_legend_handles_labels() for axes in panels[:, 0]), strict=True)
        figure.legend(*(a + b for a, b in entries), loc="outside lower center", ncols=5)
