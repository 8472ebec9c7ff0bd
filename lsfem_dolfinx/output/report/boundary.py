"""The supports and loads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lsfem_dolfinx.output.report.text import Summary, table

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case


def forces(case: Case, summary: Summary) -> list[str]:
    """The resultant on each entry of `boundary`."""
    reactions = [[name, *force] for name, force in summary["reactions"].items()]
    return table(["force on", *"xyz"[: case.components]], reactions)
