"""What the loads do: to the phases, the interfaces and the probes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lsfem_dolfinx.output.report.boundary import forces
from lsfem_dolfinx.output.report.text import (
    VOIGT,
    Summary,
    measures,
    number,
    table,
    vector,
)

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case


def responses(case: Case, summary: Summary) -> list[list[str]]:
    volume, area = measures(case)
    phases = [
        [name, phase["volume"], phase.get("max_von_mises")]
        for name, phase in summary["phases"].items()
    ]
    interfaces = [
        [" / ".join(pair["between"]), pair["area"], _peak(pair, "normal"), _peak(pair, "shear")]
        for pair in summary["interfaces"]
    ]
    probes = [
        [vector(probe["point"]), probe["phase"], vector(probe["displacement"]), _stress(probe)]
        for probe in summary["probes"]
    ]
    components = " ".join(VOIGT[3 * (case.components - 1)])
    return [
        table(["phase", volume, "max von Mises"], phases),
        table(["interface", area, "max normal traction", "max shear traction"], interfaces),
        forces(case, summary),
        table(["probe", "phase", "displacement", f"stress ({components})"], probes),
    ]


def _peak(interface: Summary, kind: str) -> str:
    value, place = (interface.get(f"max_{kind}_traction{end}") for end in ("", "_at"))
    return number(value) + ("" if place is None else f" at {vector(place, 3)}")


def _stress(probe: Summary) -> str:
    if probe["stress"] is None:
        return ""
    stress = np.asarray(probe["stress"])
    pairs = VOIGT[3 * (len(stress) - 1)]
    return vector(stress[tuple(map("xyz".index, pair))] for pair in pairs)
