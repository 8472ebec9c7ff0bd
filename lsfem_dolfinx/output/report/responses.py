"""What the loads do: to the phases, the interfaces and the probes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lsfem_dolfinx.output.report.boundary import forces
from lsfem_dolfinx.output.report.effective import components, rounded
from lsfem_dolfinx.output.report.text import (
    VOIGT,
    Summary,
    entry,
    measures,
    number,
    table,
    vector,
)

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case

_TRACTIONS = ("max_normal_traction", "max_shear_traction")


def responses(case: Case, summary: Summary) -> list[list[str]]:
    volume, area = measures(case)
    phases = [
        [name, phase["volume"], *_spread(phase), _peak(phase, "max_von_mises")]
        for name, phase in summary["phases"].items()
    ]
    interfaces = [
        [" / ".join(pair["between"]), pair["area"], *_tractions(case, pair)]
        for pair in summary["interfaces"]
    ]
    probes = [
        [vector(probe["point"]), probe["phase"], vector(probe["displacement"]), _stress(probe)]
        for probe in summary["probes"]
    ]
    names = " ".join(VOIGT[3 * (case.components - 1)])
    return [
        _means(summary),
        table(["phase", volume, "median", "99% below", "max von Mises"], phases),
        table(["interface", area, "max normal traction", "max shear traction"], interfaces),
        forces(case, summary),
        table(["probe", "phase", "displacement", f"stress ({names})"], probes),
    ]


def _spread(phase: Summary) -> list[str]:
    shares = phase.get("von_mises_percentiles")
    return [f"{shares[key]:.3g}" if shares else "" for key in ("50", "99")]


def _tractions(case: Case, pair: Summary) -> list[str]:
    """On a hole that nothing loads or holds they are only error, and would be read as stresses."""
    holes = {p.name for p in case.phases if p.material is None} & set(pair["between"])
    is_loaded = case.has_exact or any(c.within is not None for c in case.boundary.values())
    if holes and not (is_loaded or holes & set(case.boundary)):
        return ["free"] * len(_TRACTIONS)
    return [_peak(pair, key) for key in _TRACTIONS]


def _peak(entries: Summary, key: str) -> str:
    value, place = entries.get(key), entries.get(f"{key}_at")
    return number(value) + ("" if place is None else f" at {vector(place, 3)}")


def _stress(probe: Summary) -> str:
    return "" if probe["stress"] is None else vector(components(probe["stress"]).values())


def _means(summary: Summary) -> list[str]:
    """What `macro` or a generalized plane left to be found."""
    if "macro" not in summary:
        return (
            entry("Axial", f"strain {summary['axial_strain']:.5g}")
            if "axial_strain" in summary
            else []
        )
    rows = []
    for name, tensor in summary["macro"].items():
        size = float(np.abs(tensor).max())
        rows.append([name, *(rounded(v, 1e-4 * size, size) for v in components(tensor).values())])
    return table(["mean", *components(tensor)], rows)
