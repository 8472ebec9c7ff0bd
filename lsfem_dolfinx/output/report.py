"""What the terminal shows. All of it is also in `summary.json`."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lsfem_dolfinx import __version__

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case

Summary = Mapping[str, Any]

_WIDTH = 100
_LABEL_WIDTH = 12
_MOST_ROWS = 12
_PRECONDITIONERS = {"gamg": "GAMG", "hypre": "hypre BoomerAMG"}
_VOIGT = {3: ("xx", "yy", "xy"), 6: ("xx", "yy", "zz", "yz", "xz", "xy")}
_RATE_COLUMNS = ("displacement_l2", "stress_l2", "energy")


def heading(case: Case, ranks: int) -> str:
    """One line that says what is being solved."""
    kind = "3D" if case.dimension == 3 else f"2D plane {case.domain.plane}"
    method = f"{case.method.functional}, degree {case.method.degree}"
    return f"lsfem-dolfinx {__version__}: {case.name} ({kind}, {method}) on {_count(ranks, 'rank')}"


def check_report(case: Case, facts: Summary) -> str:
    """The size of a case that was checked and not solved."""
    voids = {phase.name for phase in case.phases if phase.material is None}
    whole = sum(phase["volume"] for phase in facts["phases"].values())
    rows = [
        [name + " (void)" * (name in voids), phase["volume"], _percent(phase["volume"] / whole)]
        for name, phase in facts["phases"].items()
    ]
    memory = f"about {_memory(facts['memory_mb'])} with the {facts['solver']} solver"
    ranks = f"{facts['ranks_needed']:,} or more, with {_memory(facts['mb_per_rank'])} each"
    return _join(
        [*_entry("Mesh", _size(facts)), *_entry("Memory", memory), *_entry("Ranks", ranks)],
        _table(["phase", _measures(case)[0], "share"], rows),
        _warnings(facts),
        ["The case is valid." if rows else "The case file is valid."],
    )


def run_report(case: Case, summary: Summary, folder: Path) -> str:
    """The results of a run, the warnings last."""
    files = ", ".join(
        name
        for name in ("solution.pvd", "interface.pvd", "solution.png", "summary.json")
        if (folder / name).exists()
    )
    return _join(
        [*_entry("Mesh", _size(summary)), *_solver(summary), *_accuracy(summary), *_cost(summary)],
        _levels(summary),
        *(_homogenized(summary) if case.homogenize else _responses(case, summary)),
        [f"{'Results':{_LABEL_WIDTH}}{folder}/: {files}"],
        _warnings(summary),
    )


def _size(summary: Summary) -> str:
    cells = f"{summary['cells']:,} cells, {summary['cut_cells']:,} of them cut"
    return f"{cells}; {summary['dofs']:,} unknowns"


def _solver(summary: Summary) -> list[str]:
    solver = summary["solver"]
    text = f"{solver['type']}, {_count(solver['iterations'], 'iteration')}"
    inner = solver.get("inner_preconditioner")
    if inner and inner != "none":
        text += f"; inner solves by {_PRECONDITIONERS.get(inner, inner)}"
        if solver.get("inner_iterations"):
            text += f", {solver['inner_iterations']:.1f} iterations each"
    if summary.get("condition_number") is not None:
        text += f"; condition number {summary['condition_number']:.2e}"
    return _entry("Solver", text)


def _accuracy(summary: Summary) -> list[str]:
    lines = []
    if summary.get("estimate") is not None:
        text = f"stresses and strains are off by about {_percent(summary['estimate'], 2)} overall"
        if "adapt" in summary:
            text += f"; {_percent(summary['adapt']['tolerance'], 2)} was asked for"
        lines += _entry("Estimate", text)
    if errors := summary.get("errors"):
        relative = {
            "overall": errors.get("natural_relative"),
            "stress": errors.get("stress_relative"),
            "interface traction": errors.get("traction_relative"),
        }
        known = {name: value for name, value in relative.items() if value is not None}
        lines += _entry("True error", ", ".join(f"{k} {_percent(v)}" for k, v in known.items()))
        lines += _entry("", ", ".join(f"{key} {errors[key]:.3e}" for key in _RATE_COLUMNS))
    return lines


def _cost(summary: Summary) -> list[str]:
    seconds = dict(summary["seconds"])
    total = seconds.pop("total")
    stages = ", ".join(f"{name} {value:.1f}" for name, value in seconds.items() if value >= 0.05)
    time = f"{total:.1f} s ({stages})" if stages else f"{total:.1f} s"
    return _entry("Time", time) + _entry("Memory", _memory(summary["peak_memory_mb"]))


def _levels(summary: Summary) -> list[str]:
    """The history of a study; where the mesh size is halved, with rates."""
    levels = summary.get("levels")
    if not levels:
        return []
    columns = {
        "level": [str(number + 1) for number in range(len(levels))],
        "unknowns": [f"{level['dofs']:,}" for level in levels],
        "iterations": [str(level["solver"]["iterations"]) for level in levels],
    }
    series = {"estimate": [level.get("estimate") for level in levels]}
    if summary.get("errors"):
        keys = ("natural_relative",) if "adapt" in summary else _RATE_COLUMNS
        series |= {key: [level["errors"][key] for level in levels] for key in keys}
    header, cells = list(columns), list(columns.values())
    for name, values in series.items():
        header.append(name)
        cells.append(["" if value is None else f"{value:.2e}" for value in values])
        if "adapt" not in summary:
            header.append("rate")
            cells.append(["", *map(_rate, values, values[1:])])
    return _table(header, list(zip(*cells, strict=True)), most=len(levels))


def _rate(coarse: float | None, fine: float | None) -> str:
    return f"{math.log2(coarse / fine):.2f}" if coarse and fine else ""


def _responses(case: Case, summary: Summary) -> list[list[str]]:
    volume, area = _measures(case)
    phases = [
        [name, phase["volume"], phase.get("max_von_mises")]
        for name, phase in summary["phases"].items()
    ]
    interfaces = [
        [" / ".join(pair["between"]), pair["area"], _peak(pair, "normal"), _peak(pair, "shear")]
        for pair in summary["interfaces"]
    ]
    probes = [
        [_vector(probe["point"]), probe["phase"], _vector(probe["displacement"]), _stress(probe)]
        for probe in summary["probes"]
    ]
    components = " ".join(_VOIGT[3 * (case.dimension - 1)])
    reactions = [[name, *force] for name, force in summary["reactions"].items()]
    return [
        _table(["phase", volume, "max von Mises"], phases),
        _table(["interface", area, "max normal traction", "max shear traction"], interfaces),
        _table(["force on", *"xyz"[: case.dimension]], reactions),
        _table(["probe", "phase", "displacement", f"stress ({components})"], probes),
    ]


def _peak(interface: Summary, kind: str) -> str:
    value, place = (interface.get(f"max_{kind}_traction{end}") for end in ("", "_at"))
    return _cell(value) + ("" if place is None else f" at {_vector(place, 3)}")


def _stress(probe: Summary) -> str:
    if probe["stress"] is None:
        return ""
    stress = np.asarray(probe["stress"])
    pairs = _VOIGT[3 * (len(probe["point"]) - 1)]
    return _vector(stress[tuple(map("xyz".index, pair))] for pair in pairs)


def _homogenized(summary: Summary) -> list[list[str]]:
    stiffness = np.asarray(summary["effective_stiffness"], dtype=float)
    names = _VOIGT[len(stiffness)]
    rows = [[name, *row] for name, row in zip(names, stiffness, strict=True)]
    constants = summary.get("engineering_constants") or {}
    fractions = summary["volume_fractions"]
    lines = _entry("Constants", ", ".join(f"{k}={_cell(v)}" for k, v in constants.items()))
    lines += _entry("Fractions", ", ".join(f"{k} {_percent(v)}" for k, v in fractions.items()))
    for title, key in (("Voigt bound", "voigt_bound"), ("Reuss bound", "reuss_bound")):
        if summary.get(key) is not None:
            lines += _entry(title, f"diagonal {_vector(np.diagonal(summary[key]))}")
    if summary.get("effective_expansion") is not None:
        lines += _entry("Expansion", _vector(np.ravel(summary["effective_expansion"])))
    return [_table(["effective stiffness", *names], rows), lines]


def _warnings(summary: Summary) -> list[str]:
    return [line for warning in summary["warnings"] for line in _entry("Warning", warning)]


def _measures(case: Case) -> tuple[str, str]:
    return ("volume", "area") if case.dimension == 3 else ("area", "length")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _memory(megabytes: float) -> str:
    return f"{megabytes:.0f} MB" if megabytes < 1000 else f"{megabytes / 1000:.1f} GB"


def _percent(share: float, digits: int = 3) -> str:
    return f"{100 * share:.0f}%" if share >= 0.1 and digits < 3 else f"{100 * share:.{digits}g}%"


def _vector(values: Iterable[float] | None, digits: int = 4) -> str:
    return "" if values is None else f"({', '.join(f'{value:.{digits}g}' for value in values)})"


def _cell(value: str | float | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:.5g}"


def _entry(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=label.ljust(_LABEL_WIDTH),
        subsequent_indent=" " * _LABEL_WIDTH,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _table(
    header: Sequence[str], rows: Sequence[Sequence[Any]], most: int = _MOST_ROWS
) -> list[str]:
    """Names at the left, values at the right; nothing if there are no rows."""
    if not rows:
        return []
    cells = [header, *([_cell(value) for value in row] for row in rows[:most])]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = [
        "  ".join([name.ljust(first), *map(str.rjust, values, widths)]).rstrip()
        for name, *values in cells
    ]
    return lines + [f"... and {len(rows) - most} more in summary.json"] * (len(rows) > most)


def _join(*sections: list[str]) -> str:
    return "\n" + "\n\n".join("\n".join(lines) for lines in sections if lines)
