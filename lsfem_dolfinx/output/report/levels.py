"""The history of a study of convergence or of adaptive refinement."""

from __future__ import annotations

import math

from lsfem_dolfinx.output.report.overview import ERROR_COLUMNS
from lsfem_dolfinx.output.report.text import Summary, table


def history(summary: Summary) -> list[str]:
    """The history of a study; where the mesh size is halved, with rates."""
    levels = summary.get("levels")
    if not levels:
        return []
    columns = {
        "level": [str(i + 1) for i in range(len(levels))],
        "unknowns": [f"{level['dofs']:,}" for level in levels],
        "iterations": [str(level["solver"]["iterations"]) for level in levels],
    }
    series = {"estimate": [level.get("estimate") for level in levels]}
    if (goal := summary.get("adapt", {}).get("goal", "fields")) != "fields":
        series = {f"error of the {goal}": [level.get("goal_error") for level in levels]}
    if summary.get("errors"):
        keys = ("natural_relative",) if "adapt" in summary else ERROR_COLUMNS
        series |= {key: [level["errors"][key] for level in levels] for key in keys}
    header, cells = list(columns), list(columns.values())
    for name, values in series.items():
        header.append(name)
        cells.append(["" if value is None else f"{value:.2e}" for value in values])
        if "adapt" not in summary:
            header.append("rate")
            cells.append(["", *map(_rate, values, values[1:])])
    return table(header, list(zip(*cells, strict=True)), most=len(levels))


def _rate(coarse: float | None, fine: float | None) -> str:
    return f"{math.log2(coarse / fine):.2f}" if coarse and fine else ""
