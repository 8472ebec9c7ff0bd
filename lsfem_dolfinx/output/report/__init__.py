"""What the terminal shows, a file for each part. All of it is also in `summary.json`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from lsfem_dolfinx import __version__
from lsfem_dolfinx.output.report.checked import check_report
from lsfem_dolfinx.output.report.effective import homogenized
from lsfem_dolfinx.output.report.levels import history
from lsfem_dolfinx.output.report.overview import accuracy, chosen, cost, size, solver
from lsfem_dolfinx.output.report.responses import responses
from lsfem_dolfinx.output.report.text import LABEL_WIDTH, Summary, count, entry, join, warnings

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case

__all__ = ["check_report", "heading", "run_report"]

_FILES = (
    *("solution.pvd", "interface.pvd", "solution.png", "stiffness.png", "material.inp"),
    *("particles.csv", "grains.csv", "summary.json"),
)


def heading(case: Case, ranks: int) -> str:
    """One line that says what is being solved."""
    plane = (
        "generalized plane" if case.domain.plane == "generalized" else f"plane {case.domain.plane}"
    )
    kind, method = "3D" if case.dimension == 3 else f"2D {plane}", str(case.method.functional)
    if "method.degree" not in case.open_keys:
        method += f", degree {case.method.degree}"
    return f"lsfem-dolfinx {__version__}: {case.name} ({kind}, {method}) on {count(ranks, 'rank')}"


def run_report(case: Case, summary: Summary, folder: Path) -> str:
    """The results of a run, the warnings last."""
    files = ", ".join(name for name in _FILES if (folder / name).exists())
    return join(
        [
            *entry("Mesh", size(summary)),
            *chosen(summary),
            *solver(summary),
            *accuracy(summary),
            *cost(summary),
        ],
        history(summary),
        *(homogenized(summary) if case.homogenize else responses(case, summary)),
        [f"{'Results':{LABEL_WIDTH}}{folder}/: {files}"],
        warnings(summary),
    )
