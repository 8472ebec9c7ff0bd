"""What the terminal shows of a sweep."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lsfem_dolfinx.output.report.text import Summary, entry, join, table, warnings
from lsfem_dolfinx.output.sweep.files import MEANS, PLOT, RUNS, TABLE
from lsfem_dolfinx.output.sweep.table import columns, headline, label, quantities

_MOST_ROWS, _MOST_COLUMNS, _MOST_FAILURES = 40, 6, 5
# Characters for a run's name and the headings of its results: a line of 100, less the error's.
_ROOM = 84


def sweep_report(summary: Summary, folder: Path) -> str:
    """A row for each run, the means over seeds, and the failures."""
    runs = summary["runs"]
    found = [quantities(run["summary"]) for run in runs]
    names = headline(found, _MOST_COLUMNS)
    while len(names) > 1 and len("  ".join([label(runs[0]["values"]), *names])) > _ROOM:
        names.pop()
    error = [name for name in ("stiffness_error", "estimate") if name in columns(found)][:1]
    rows = [
        [label(run["values"]), *(_rounded(numbers, name) for name in names)]
        + [f"{numbers[name]:.1e}" if name in numbers else "" for name in error]
        + ["failed" if run["error"] else ""]
        for run, numbers in zip(runs, found, strict=True)
    ]
    failures = [f"{label(run['values'])}: {run['error']}" for run in runs if run["error"]]
    files = [name for name in (TABLE, MEANS, PLOT, "summary.json") if (folder / name).exists()]
    return join(
        table(["run", *names, *error, ""], rows, _MOST_ROWS),
        _means(summary.get("statistics", []), names),
        entry("Results", f"{folder}/: {', '.join(files)}, and each run's under {RUNS}/"),
        warnings({"warnings": summary["warnings"][:_MOST_ROWS]}),
        [line for failure in failures[:_MOST_FAILURES] for line in entry("Failed", failure)],
    )


def _rounded(numbers: Mapping[str, float], name: str) -> str:
    """With about one digit more than the stiffness's error supports."""
    digits = 1 - math.floor(math.log10(max(numbers.get("stiffness_error", 0), 1e-4)))
    return f"{numbers[name]:.{max(digits, 2)}g}" if name in numbers else ""


def _means(groups: Sequence[Mapping[str, Any]], names: Sequence[str]) -> list[str]:
    def cell(found: Mapping[str, Any] | None) -> str:
        if found is None or found["std"] is None:
            return "" if found is None else f"{found['mean']:.5g}"
        return f"{found['mean']:.5g} ± {found['confidence_interval'][1] - found['mean']:.2g}"

    rows = [
        [label(group["values"]), group["count"], *(cell(group["quantities"].get(n)) for n in names)]
        for group in groups
    ]
    title = ["Means over the seeds, with their 95% confidence intervals"] * bool(rows)
    return title + table(["", "runs", *names], rows, _MOST_ROWS)
