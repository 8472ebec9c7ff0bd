"""The convergence of the default functional, `virtual_work`, on three of the paper's examples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.paper.report import Check, Section, number, ratio, table
from benchmarks.paper.runs import Run

PAGE = "verification.md"
LABELS = {"displacement_l2": "u", "stress_relative": "σ", "traction_relative": "σn"}
# How far below m + 1 the stress's rate may be.
MARGIN = 0.25


@dataclass(frozen=True)
class Example:
    """A shipped case on structured meshes."""

    case: str
    cells: tuple[int, ...]
    degrees: tuple[int, ...]
    rtol: float  # below the smallest error

    def run(self, degree: int, cells: int) -> Run:
        overrides = f"domain.cells={cells}", "domain.size=null", f"solver.rtol={self.rtol}"
        return Run(f"cases/{self.case}.yaml", "virtual_work", degree, cells, overrides)

    def errors(self, degree: int, name: str) -> list[float | None]:
        return [(self.run(degree, n).errors() or {}).get(name) for n in self.cells]

    def rate(self, degree: int, name: str) -> float | None:
        """From the last two meshes."""
        gain = ratio(*self.errors(degree, name)[-2:])
        return None if gain is None else math.log(gain, self.cells[-1] / self.cells[-2])


EXAMPLES = (
    Example("circle", (8, 16, 32, 64), (1, 2, 3), 1e-10),
    Example("incompressible-circle", (8, 16, 32, 64), (1, 2), 1e-9),
    Example("sphere", (4, 6, 9), (1, 2), 1e-6),
)


def runs() -> list[Run]:
    return [e.run(degree, n) for e in EXAMPLES for degree in e.degrees for n in e.cells]


def section() -> Section:
    excess = [
        None if (rate := e.rate(m, "stress_relative")) is None else rate - m - 1
        for e in EXAMPLES
        for m in e.degrees
    ]
    check = Check(f"last σ rate less (m + 1), at least −{MARGIN}", excess, -MARGIN, style="+.2f")
    return Section([check], [block for example in EXAMPLES for block in _blocks(example)], PAGE)


def _blocks(example: Example) -> Iterator[str]:
    rows = [
        [
            "" if i else degree,
            LABELS[name],
            *map(number, example.errors(degree, name)),
            number(example.rate(degree, name), ".2f"),
        ]
        for degree in example.degrees
        for i, name in enumerate(LABELS)
    ]
    yield f"**`cases/{example.case}.yaml`**"
    yield table(["m", "error", *(f"{n} cells" for n in example.cells), "rate"], rows)
