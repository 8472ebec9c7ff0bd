"""What `lsfem check` shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lsfem_dolfinx.output.report.overview import size
from lsfem_dolfinx.output.report.text import (
    Summary,
    entry,
    join,
    measures,
    memory,
    percent,
    table,
    warnings,
)

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case


def check_report(case: Case, facts: Summary) -> str:
    """The size of a case that was checked and not solved."""
    voids = {phase.name for phase in case.phases if phase.material is None}
    whole = sum(phase["volume"] for phase in facts["phases"].values())
    rows = [
        [name + " (void)" * (name in voids), phase["volume"], percent(phase["volume"] / whole)]
        for name, phase in facts["phases"].items()
    ]
    needed = f"about {memory(facts['memory_mb'])} with the {facts['solver']} solver"
    ranks = f"{facts['ranks_needed']:,} or more, with {memory(facts['mb_per_rank'])} each"
    return join(
        [*entry("Mesh", size(facts)), *entry("Memory", needed), *entry("Ranks", ranks)],
        table(["phase", measures(case)[0], "share"], rows),
        warnings(facts),
        ["The case is valid." if rows else "The case file is valid."],
    )
