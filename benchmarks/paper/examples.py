"""The error tables of Examples 1 to 6, and how they must compare with theory and with the print."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.paper.printed import ERRORS
from benchmarks.paper.report import Check, Section, number, ratio, table
from benchmarks.paper.runs import Run
from benchmarks.paper.series import EXAMPLES, Series

# By how much a rate may differ from theory; 3D meshes are coarse, and not nested.
RATE_MARGIN, RATE_MARGIN_3D = 0.15, 0.25
# The energy rate at the singular corner, and its margin.
CORNER_RATE, CORNER_MARGIN = 0.54, 0.08
LABELS = {"displacement_l2": "u", "stress_l2": "σ", "energy": "energy"}


@dataclass(frozen=True)
class Example:
    """One example, as a part of the benchmark."""

    index: int

    def runs(self) -> list[Run]:
        return [run for series in EXAMPLES[self.index] for run in series.runs()]

    def section(self) -> Section:
        tables = EXAMPLES[self.index]
        blocks = [block for s in tables for block in (f"**{s.title}**", _error_table(s))]
        if self.index == 5:
            return Section([check for s in tables for check in _corner_checks(s)], blocks)
        if self.index == 6:
            return Section(_rate_checks(tables, RATE_MARGIN_3D), blocks)
        checks = _smooth_checks(tables) + ([_locking_check(*tables)] if self.index == 2 else [])
        return Section(checks, blocks)


def _error(series: Series, method: tuple[str, int], n: int, name: str) -> float | None:
    return (series.run(*method, n).errors() or {}).get(name)


def _rate(series: Series, method: tuple[str, int], name: str, sizes: Sequence[int]) -> float | None:
    """The order in h, fitted to these meshes."""
    errors = [error for n in sizes if (error := _error(series, method, n, name))]
    if len(errors) < max(len(sizes), 2):
        return None
    return -float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def _last_two(series: Series, method: tuple[str, int]) -> list[int]:
    """The finest meshes that are required or were tried, whether or not they could be solved."""
    runs = {n: series.run(*method, n) for n in series.sizes}
    return [n for n, run in runs.items() if run.figures() or not run.optional][-2:]


def _error_table(series: Series) -> str:
    rows = []
    for method in series.methods():
        for name in ERRORS:
            cells = []
            for n in series.sizes:
                printed = number((series.printed(*method, n) or {}).get(name))
                ours = number(_error(series, method, n, name))
                cells.append(f"{ours} ({printed})" if series.as_printed else ours)
            rate = number(_rate(series, method, name, _last_two(series, method)), ".2f")
            head = (f"`{method[0]}`", method[1]) if name == ERRORS[0] else ("", "")
            rows.append([*head, LABELS[name], *cells, rate])
    return table(["functional", "m", "error", *(f"h = 1/{n}" for n in series.sizes), "rate"], rows)


def _over_print(tables: Sequence[Series], first: int) -> list[float | None]:
    """Energy errors over the printed ones, from the column with this index on."""
    return [
        ratio(_error(s, method, n, "energy"), (s.printed(*method, n) or {}).get("energy"))
        for s in tables
        if s.as_printed
        for method in s.methods()
        for n in s.sizes[first:]
    ]


def _rate_checks(tables: Sequence[Series], margin: float) -> list[Check]:
    checks = []
    for name, gain, theory in (("energy", 0, "m"), ("displacement_l2", 1, "m + 1")):
        excess = []
        for s in tables:
            for method in s.methods():
                rate = _rate(s, method, name, _last_two(s, method))
                excess.append(None if rate is None else rate - method[1] - gain)
        claim = f"last {LABELS[name]} rate less ({theory}) within ±{margin}"
        checks.append(Check(claim, excess, -margin, margin, "+.2f"))
    return checks


def _smooth_checks(tables: Sequence[Series]) -> list[Check]:
    claim = "energy error over the printed one, from the second mesh on, at most 1.25"
    return [
        *_rate_checks(tables, RATE_MARGIN),
        Check(claim, _over_print(tables, 1), 0, 1.25),
    ]


def _locking_check(soft: Series, hard: Series) -> Check:
    ratios = [
        ratio(_error(hard, method, n, name), _error(soft, method, n, name))
        for method in soft.methods()
        for n in soft.sizes
        for name in ERRORS
    ]
    return Check("every error at λ₀ = 10000 over that at 100, within 1%", ratios, 0.99, 1.01, ".4f")


def _corner_checks(series: Series) -> list[Check]:
    rates = [_rate(series, method, "energy", series.sizes[2:]) for method in series.methods()]
    claim = f"energy rate, fitted from h = 1/20 on, {CORNER_RATE} ± {CORNER_MARGIN}"
    checks = [Check(claim, rates, CORNER_RATE - CORNER_MARGIN, CORNER_RATE + CORNER_MARGIN)]
    for name in ERRORS:
        ratios = [
            ratio(_error(series, method, n, name), (series.printed(*method, n) or {}).get(name))
            for method in series.methods()
            for n in series.sizes
        ]
        checks.append(
            Check(f"{LABELS[name]} error over the printed one, at most 1.5", ratios, 0, 1.5)
        )
    return [replace(check, claim=f"{series.title}: {check.claim}") for check in checks]
