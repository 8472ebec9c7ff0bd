"""What `lsfem check` shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lsfem_dolfinx.output.report.boundary import places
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
        *map(_image, case.images),
        table(["phase", measures(case)[0], "share"], rows),
        places(case, facts),
        entry("Picture", facts["picture"]) if "picture" in facts else [],
        warnings(facts),
        ["The case is valid." if rows else "The case file is valid."],
    )


def _image(image: Summary) -> list[str]:
    """Its size, and each label with its share of the pixels and the phases that name it."""
    pixels, sides = (" x ".join(f"{n:.5g}" for n in image[key]) for key in ("pixels", "pixel_size"))
    rows = [
        [label["value"], percent(label["share"]), ", ".join(label["phases"]) or "none"]
        for label in image["labels"]
    ]
    heading = entry("Image", f"{image['file']}: {pixels} pixels of {sides}")
    return heading + table(["value", "share", "named by"], rows, most=len(rows))
