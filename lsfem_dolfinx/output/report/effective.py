"""The effective properties of a cell."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.output.report.text import (
    VOIGT,
    Summary,
    entry,
    number,
    percent,
    table,
    vector,
)


def homogenized(summary: Summary) -> list[list[str]]:
    stiffness = np.asarray(summary["effective_stiffness"], dtype=float)
    names = VOIGT[len(stiffness)]
    rows = [[name, *row] for name, row in zip(names, stiffness, strict=True)]
    constants = summary.get("engineering_constants") or {}
    fractions = summary["volume_fractions"]
    lines = entry("Constants", ", ".join(f"{k}={number(v)}" for k, v in constants.items()))
    lines += entry("Fractions", ", ".join(f"{k} {percent(v)}" for k, v in fractions.items()))
    for title, key in (("Voigt bound", "voigt_bound"), ("Reuss bound", "reuss_bound")):
        if summary.get(key) is not None:
            lines += entry(title, f"diagonal {vector(np.diagonal(summary[key]))}")
    if summary.get("effective_expansion") is not None:
        lines += entry("Expansion", vector(np.ravel(summary["effective_expansion"])))
    return [table(["effective stiffness", *names], rows), lines]
