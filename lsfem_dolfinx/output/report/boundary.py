"""The supports and loads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lsfem_dolfinx.output.report.text import Summary, measures, table, vector

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case

# A component this small, beside the largest, is the solver's round-off and is shown as zero.
_NOISE = 1e-7


def forces(case: Case, summary: Summary) -> list[str]:
    """The area of each entry of `boundary` and the resultant on it, its moment about its centre."""
    entries = summary.get("boundaries")
    if not entries:
        return []
    areas = np.array([entry["area"] for entry in entries.values()])
    force, moment = (np.array([e[key] for e in entries.values()]) for key in ("force", "moment"))
    length = areas.max() ** (1 / (case.dimension - 1)) or 1.0
    least = _NOISE * max(np.abs(force).max(), np.abs(moment).max() / length)
    force[np.abs(force) < least] = moment[np.abs(moment) < least * length] = 0.0
    rows = [
        [name, areas[i], *force[i], vector(moment[i]) if case.dimension == 3 else moment[i, 0]]
        for i, name in enumerate(entries)
    ]
    return table(["force on", measures(case)[1], *"xyz"[: case.components], "moment"], rows)


def _place(center: list[float] | None) -> str:
    least = _NOISE * np.abs(center or 0).max()
    return vector(center and [x if abs(x) > least else 0.0 for x in center])


def places(case: Case, facts: Summary) -> list[str]:
    """Where each entry of `boundary` lies."""
    entries = facts.get("boundaries", {})
    rows = [[name, entry["area"], _place(entry["center"])] for name, entry in entries.items()]
    return table(["boundary", measures(case)[1], "centre"], rows)
