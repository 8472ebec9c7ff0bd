"""How a run went: its size, solver, accuracy and cost."""

from __future__ import annotations

from lsfem_dolfinx.output.report.text import (
    Summary,
    count,
    entry,
    memory,
    number,
    percent,
)

_PRECONDITIONERS = {"gamg": "GAMG", "hypre": "hypre BoomerAMG"}
ERROR_COLUMNS = ("displacement_l2", "stress_l2", "energy")


def size(summary: Summary) -> str:
    cells = f"{summary['cells']:,} cells, {summary['cut_cells']:,} of them cut"
    if done := summary.get("refinement"):
        where = "where the geometry is finer than the mesh"
        where = (
            f"around {done['bodies']:,} of its bodies, smaller than a cell"
            if done["bodies"]
            else where
        )
        cells += f", refined from {done['from_cells']:,} {where}"
    return f"{cells}; {summary['dofs']:,} unknowns"


def chosen(summary: Summary) -> list[str]:
    """The settings that the case left open."""
    settings = dict(summary.get("chosen", {}))
    if "cells" in settings:
        settings["cells"] = " x ".join(map(str, settings["cells"]))
    return entry("Chosen", ", ".join(f"{name} {number(v)}" for name, v in settings.items()))


def solver(summary: Summary) -> list[str]:
    used = summary["solver"]
    text = f"{used['type']}, {count(used['iterations'], 'iteration')}"
    inner = used.get("inner_preconditioner")
    if inner and inner != "none":
        text += f"; inner solves by {_PRECONDITIONERS.get(inner, inner)}"
        if used.get("inner_iterations"):
            text += f", {used['inner_iterations']:.1f} iterations each"
    if summary.get("condition_number") is not None:
        text += f"; condition number {summary['condition_number']:.2e}"
    return entry("Solver", text)


def accuracy(summary: Summary) -> list[str]:
    lines = []
    if summary.get("estimate") is not None:
        text = f"stresses and strains are off by about {percent(summary['estimate'], 2)} overall"
        if summary.get("estimate_of_solids", 0.0) > 2 * summary["estimate"]:
            text += f", and by {percent(summary['estimate_of_solids'], 2)} outside enclosed fluids"
        if adapt := summary.get("adapt"):
            if (goal := adapt.get("goal", "fields")) != "fields":
                error = (
                    "an unknown amount"
                    if adapt["error"] is None
                    else f"about {percent(adapt['error'], 2)}"
                )
                text = f"the {goal} {'is' if goal == 'stiffness' else 'are'} off by {error}"
            text += f"; {percent(adapt['tolerance'], 2)} was asked for"
        lines += entry("Estimate", text)
    if errors := summary.get("errors"):
        relative = {
            "overall": errors.get("natural_relative"),
            "stress": errors.get("stress_relative"),
            "interface traction": errors.get("traction_relative"),
        }
        known = {name: value for name, value in relative.items() if value is not None}
        lines += entry("True error", ", ".join(f"{k} {percent(v)}" for k, v in known.items()))
        lines += entry("", ", ".join(f"{key} {errors[key]:.3e}" for key in ERROR_COLUMNS))
    return lines


def cost(summary: Summary) -> list[str]:
    seconds = dict(summary["seconds"])
    total = seconds.pop("total")
    stages = ", ".join(f"{name} {value:.1f}" for name, value in seconds.items() if value >= 0.05)
    time = f"{total:.1f} s ({stages})" if stages else f"{total:.1f} s"
    return entry("Time", time) + entry("Memory", memory(summary["peak_memory_mb"]))
