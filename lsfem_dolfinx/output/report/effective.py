"""The effective properties of a cell, each with no more digits than its error supports."""

from __future__ import annotations

import math

import numpy as np

from lsfem_dolfinx.output.report.text import VOIGT, Summary, entry, number, percent, table, vector

# However small the error, round-off and the cut rule leave about this many digits.
_MOST_DIGITS = 6


def homogenized(summary: Summary) -> list[list[str]]:
    """The matrix; what follows from it and what bounds it; and the hardest load cases."""
    stiffness = np.asarray(summary["effective_stiffness"], dtype=float)
    names, largest = VOIGT[len(stiffness)], float(np.abs(stiffness).max())
    share = max(summary.get("stiffness_error") or 0.0, 10.0 ** (1 - _MOST_DIGITS))
    error = share * largest
    rows = [
        [name, *(rounded(c, error, largest) for c in row)]
        for name, row in zip(names, stiffness, strict=True)
    ]
    lines = []
    if summary.get("stiffness_error") is not None:
        text = f"each entry is within about {summary['stiffness_error'] * largest:.2g}"
        lines += entry(
            "Error", f"{text}, which is {percent(summary['stiffness_error'], 2)} of the largest"
        )
    constants = summary.get("engineering_constants") or {}
    errors = _errors_of_constants(stiffness, error) if constants else {}
    lines += entry(
        "Constants", ", ".join(f"{k}={rounded(v, errors[k])}" for k, v in constants.items())
    )
    if summary.get("effective_expansion") is not None:
        expansion = components(summary["effective_expansion"])
        size = max(map(abs, expansion.values()))
        lines += entry(
            "Expansion",
            ", ".join(f"{k}={rounded(v, share * size, size)}" for k, v in expansion.items()),
        )
    fractions = summary["volume_fractions"].items()
    lines += entry("Fractions", ", ".join(f"{k} {percent(v)}" for k, v in fractions))
    return [
        table(["effective stiffness", *names], rows),
        lines + _bounds(summary),
        *_hardest(summary),
    ]


def rounded(value: float, error: float, beside: float | None = None) -> str:
    """Down to the first digit of the error. Numbers `beside` one size share its power of ten."""
    size = abs(value) if beside is None else beside
    if not (error > 0 and size > 0 and math.isfinite(error)):
        return number(value)
    first = math.floor(math.log10(size))
    last = min(math.floor(math.log10(error)), first if beside is not None else max(first, -1))
    power = 0 if -3 <= first < _MOST_DIGITS and last <= 0 else max(first - first % 3, last)
    text = f"{value / 10.0**power:z.{max(power - last, 0)}f}"
    return text if not power else f"{text}e{power}" if float(text) else "0"


def components(tensor: list[list[float]]) -> dict[str, float]:
    """A symmetric tensor's entries by name, in Voigt's order."""
    names = VOIGT[3 * (len(tensor) - 1)]
    return {name: tensor["xyz".index(name[0])]["xyz".index(name[1])] for name in names}


def _errors_of_constants(stiffness: np.ndarray, error: float) -> dict[str, float]:
    """What independent errors of that size in the entries do to each constant, to first order."""
    compliance, names = np.linalg.inv(stiffness), VOIGT[len(stiffness)]
    rows, own = np.linalg.norm(compliance, axis=1), np.diagonal(compliance)
    errors = {}
    for i, a in enumerate(names):
        errors[f"E_{a[0]}" if a[0] == a[1] else f"G_{a}"] = error * (rows[i] / own[i]) ** 2
        for j, b in enumerate(names):
            if a[0] == a[1] and b[0] == b[1]:
                other = compliance[j] - compliance[i, j] / own[i] * compliance[i]
                errors[f"nu_{a[0]}{b[0]}"] = error * rows[i] * np.linalg.norm(other) / abs(own[i])
    return errors


def _bounds(summary: Summary) -> list[str]:
    lines = []
    for title, key in (("Voigt bound", "voigt_bound"), ("Reuss bound", "reuss_bound")):
        if summary.get(key) is not None:
            lines += entry(title, f"diagonal {vector(np.diagonal(summary[key]))}")
    if pairs := summary.get("hashin_shtrikman_bounds"):
        ends = {
            k: ["infinity" if b is None else f"{b:.4g}" for b in pair] for k, pair in pairs.items()
        }
        text = ", ".join(
            f"{k.replace('_', ' ')} {low} to {high}" for k, (low, high) in ends.items()
        )
        lines += entry("HS bounds", f"{text} (Hashin and Shtrikman's, for an isotropic mix)")
    return lines


def _hardest(summary: Summary) -> list[list[str]]:
    """For each phase and interface, the unit load case that stresses it most, and where."""
    loads = {k: v for k, v in summary.get("load_cases", {}).items() if k in VOIGT[6]}
    phases, interfaces = [], []
    for name in summary["phases"] if loads else ():
        load = max(loads, key=lambda k: loads[k]["phases"][name]["max_von_mises"])
        if (own := loads[load]["phases"][name])["max_von_mises_at"] is not None:
            peaks = own["von_mises_percentiles"]["99"], own["max_von_mises"]
            phases.append(
                [name, load, *(f"{v:.3g}" for v in peaks), vector(own["max_von_mises_at"], 3)]
            )
    solids = {row[0] for row in phases}
    for i, pair in enumerate(summary["interfaces"] if loads else ()):
        if not solids.issuperset(pair["between"]):  # on a free hole a traction is only error
            continue
        load = max(loads, key=lambda k: loads[k]["interfaces"][i]["max_normal_traction"])
        own = loads[load]["interfaces"][i]
        peak = f"{own['max_normal_traction']:.3g}", vector(own["max_normal_traction_at"], 3)
        interfaces.append([" / ".join(pair["between"]), load, *peak])
    return [
        table(["phase", "hardest unit load", "99% below", "max von Mises", "at"], phases),
        table(["interface", "hardest unit load", "max normal traction", "at"], interfaces),
    ]
