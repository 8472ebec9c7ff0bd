"""`sweep.png`: the main results against a swept key, with a line for each value of the others."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lsfem_dolfinx.output.pictures.style import PALETTE, figure_at, literal
from lsfem_dolfinx.output.sweep.table import headline, label, quantities, short_keys, text_of

_MOST_PANELS, _COLUMNS, _MOST_LEGEND = 12, 3, 12
# Positive values that span more than this factor are set out on a logarithmic axis.
_WIDE = 50

Run = Mapping[str, Any]


def save(path: Path, title: str, summary: Mapping[str, Any]) -> None:
    """Nothing is drawn if no run succeeded."""
    runs = [run for run in summary["runs"] if run["error"] is None]
    found = [quantities(run["summary"]) for run in runs]
    if not (names := headline(found, _MOST_PANELS)):
        return
    groups = summary.get("statistics", [])
    keys = list((groups[0]["values"] if groups else None) or runs[0]["values"])
    # The key with the most values runs along the axis.
    key = max(keys, key=lambda key: len({text_of(run["values"][key]) for run in runs}))
    ticks = list(
        {text_of(run["values"][key]): run["values"][key] for run in summary["runs"]}.values()
    )
    columns = 2 if len(names) == 4 else min(len(names), _COLUMNS)
    rows = math.ceil(len(names) / columns)
    with figure_at(path, max(3.8 * columns, 6), 2.6 * rows + 1) as figure:
        for number, name in enumerate(names, 1):
            axes = figure.add_subplot(rows, columns, number)
            points = [(run["values"], row.get(name)) for run, row in zip(runs, found, strict=True)]
            _panel(axes, name, key, keys, ticks, points, groups)
            axes.set(xlabel=literal(short_keys(runs[0]["values"])[key]), title=literal(name))
            axes.grid()
        handles, labels = figure.axes[0].get_legend_handles_labels()
        if 0 < len(labels) <= _MOST_LEGEND:
            figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 4))
        figure.suptitle(literal(title) + ": means over seeds, with 95% confidence" * bool(groups))


def _panel(
    axes: Axes,
    name: str,
    key: str,
    keys: Sequence[str],
    ticks: list[Any],
    points: Sequence[tuple[Mapping[str, Any], float | None]],
    groups: Sequence[Run],
) -> None:
    is_number = all(isinstance(t, int | float) and not isinstance(t, bool) for t in ticks)
    if not is_number:
        texts = [literal(text_of(tick)[:24]) for tick in ticks]
        axes.set_xticks(range(len(ticks)), texts, rotation=20, ha="right")
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    elif (
        min(ticks) > 0
        and max(ticks) > _WIDE * min(ticks)
        and not (groups and not groups[0]["values"])
    ):
        axes.set_xscale("log")
    axes.ticklabel_format(axis="y", useOffset=False)

    def place(values: Mapping[str, Any]) -> float:
        return float(values[key] if is_number else ticks.index(values[key]))

    def line(values: Mapping[str, Any]) -> str:
        return label({other: values[other] for other in keys if other != key})

    for number, text in enumerate(dict.fromkeys(line(values) for values, _ in points)):
        colour, legend = PALETTE[number % len(PALETTE)], literal(text) or None
        own = sorted((place(v), y) for v, y in points if line(v) == text and y is not None)
        x, y = np.reshape(own, (-1, 2)).T
        if not groups:
            axes.plot(x, y, "o-" if is_number else "o", color=colour, label=legend)
            continue
        axes.plot(x, y, ".", color=colour, alpha=0.45)
        means = [(g["values"], g["quantities"][name]) for g in groups if name in g["quantities"]]
        if not groups[0]["values"]:  # only seeds are swept
            for _, entry in means:
                axes.axhline(entry["mean"], color=colour)
                axes.axhspan(*_interval(entry), color=colour, alpha=0.12)
            continue
        bars = sorted((place(v), e["mean"], *_interval(e)) for v, e in means if line(v) == text)
        x, y, low, _ = np.reshape(bars, (-1, 4)).T
        style = "o-" if is_number else "o"
        axes.errorbar(x, y, y - low, fmt=style, ms=4, capsize=3, color=colour, label=legend)


def _interval(entry: Mapping[str, Any]) -> list[float]:
    return list(entry["confidence_interval"] or [entry["mean"]] * 2)
