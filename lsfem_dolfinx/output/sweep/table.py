"""The numbers by which runs are compared, their statistics over seeds, and both as CSV."""

from __future__ import annotations

import csv
import io
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

Run = Mapping[str, Any]

CONFIDENCE = 0.95
_COSTS = ("stiffness_error", "estimate", "dofs")
# A component this small beside the others of its tensor is only the solver's error.
_ROUND_OFF = 1e-6


def text_of(value: Any) -> str:
    """A swept value, as `--set` would take it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def short_keys(keys: Iterable[str]) -> dict[str, str]:
    """Each key's fewest last words that tell it from the others."""
    words = {key: key.split(".") for key in keys}

    def shortest(key: str) -> str:
        for count in range(1, len(words[key])):
            end = words[key][-count:]
            if not end[0].isdigit() and sum(other[-count:] == end for other in words.values()) == 1:
                return ".".join(end)
        return key

    return {key: shortest(key) for key in words}


def label(values: Mapping[str, Any]) -> str:
    """`f=0.4, seed=1`."""
    names = short_keys(values)
    text = ", ".join(f"{names[key]}={text_of(value)}" for key, value in values.items())
    return "".join(c if c.isprintable() else "?" for c in text)


def _entries(name: str, tensor: Any) -> dict[str, Any]:
    """A vector's entries, or those of a symmetric matrix, by their axes."""
    array = np.array(tensor if tensor is not None else [], dtype=float)
    places = list(itertools.combinations_with_replacement(range(len(array)), array.ndim))
    places.sort(key=lambda at: at[0] != at[-1])  # the diagonal first
    return {f"{name}_{''.join('xyz'[i] for i in at)}": array[at] for at in places}


def quantities(summary: Mapping[str, Any] | None) -> dict[str, float]:
    """The results of one run that a table holds, the most telling first."""
    if summary is None:
        return {}
    found = dict(summary.get("engineering_constants") or {})
    found |= _entries("alpha", summary.get("effective_expansion"))
    if (stiffness := summary.get("effective_stiffness")) is not None:
        numbers = "123456" if len(stiffness) == 6 else "126"
        places = itertools.combinations_with_replacement(range(len(stiffness)), 2)
        found |= {f"C{numbers[i]}{numbers[j]}": stiffness[i][j] for i, j in places}
        found |= {f"fraction.{name}": f for name, f in summary["volume_fractions"].items()}
    else:
        found |= _responses(summary)
    found |= {f"errors.{key}": value for key, value in (summary.get("errors") or {}).items()}
    found |= {key: summary.get(key) for key in _COSTS}
    numbers_only = ((k, v) for k, v in found.items() if isinstance(v, int | float | np.number))
    return {key: np.asarray(value).item() for key, value in numbers_only if math.isfinite(value)}


def _responses(summary: Mapping[str, Any]) -> dict[str, Any]:
    phases = summary["phases"].items()
    found = {f"max_von_mises.{name}": phase.get("max_von_mises") for name, phase in phases}
    for pair, kind in itertools.product(summary["interfaces"], ("normal", "shear")):
        found[f"max_{kind}_traction.{'/'.join(pair['between'])}"] = pair.get(f"max_{kind}_traction")
    for kind in ("strain", "stress"):
        found |= _entries(f"macro.{kind}", (summary.get("macro") or {}).get(kind))
    for number, probe in enumerate(summary["probes"]):
        for kind in ("displacement", "stress"):
            found |= _entries(f"probes[{number}].{kind}", probe[kind])
    for name, force in summary["reactions"].items():
        found |= _entries(f"reaction.{name}", force)
    return found | {f"volume.{name}": phase["volume"] for name, phase in phases}


def statistics(runs: Sequence[Run], seeds: Sequence[str]) -> list[dict[str, Any]]:
    """For each combination of the other keys, the statistics of the runs that did not fail."""
    from scipy.special import stdtrit

    groups: dict[str, tuple[dict[str, Any], list[dict[str, float]]]] = {}
    for run in runs:
        values = {key: value for key, value in run["values"].items() if key not in seeds}
        _, rows = groups.setdefault(json.dumps(values), (values, []))
        rows += [quantities(run["summary"])] if run["error"] is None else []

    def spread(sample: list[float]) -> dict[str, Any]:
        n, mean = len(sample), float(np.mean(sample))
        if n < 2:
            return {"mean": mean, "std": None, "confidence_interval": None}
        std = float(np.std(sample, ddof=1))
        half = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2)) * std / math.sqrt(n)
        return {"mean": mean, "std": std, "confidence_interval": [mean - half, mean + half]}

    return [
        {
            "values": values,
            "count": len(rows),
            "quantities": {
                name: spread([row[name] for row in rows])
                for name in columns(rows)
                if all(name in row for row in rows)
            },
        }
        for values, rows in groups.values()
    ]


def columns(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """The keys of any row, in their order."""
    return list(dict.fromkeys(key for row in rows for key in row))


def runs_csv(runs: Sequence[Run]) -> str:
    """A header, and a row for each run."""
    found = [quantities(run["summary"]) for run in runs]
    names = columns(found)
    header = [*runs[0]["values"], *names, "status", "folder", "error"]
    rows = (
        [
            *run["values"].values(),
            *(numbers.get(name, "") for name in names),
            "solved" if run["error"] is None else "failed",
            run["folder"] if run["summary"] is not None else "",
            run["error"] or "",
        ]
        for run, numbers in zip(runs, found, strict=True)
    )
    return _csv([header, *rows])


def statistics_csv(groups: Sequence[Mapping[str, Any]]) -> str:
    """A header, and a row for each quantity of each group."""
    header = [*groups[0]["values"], "quantity", "count", "mean", "std", "low_95", "high_95"]
    rows = (
        [*group["values"].values(), name, group["count"], entry["mean"]]
        + (["", "", ""] if entry["std"] is None else [entry["std"], *entry["confidence_interval"]])
        for group in groups
        for name, entry in group["quantities"].items()
    )
    return _csv([header, *rows])


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # by this mark Excel knows UTF-8


def _cell(value: Any) -> Any:
    """A number, or text that a spreadsheet takes for neither a formula, a number nor a date."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    text = " ".join("".join(c if c.isprintable() else " " for c in text_of(value)).split())
    # Where decimal commas are usual, a semicolon starts a new cell.
    return re.sub(r"""(^(?![\[{]|[^\W\d]|$)|;(?= ?["=+\-@]))""", r"\1'", text)


def headline(rows: Sequence[Mapping[str, float]], most: int) -> list[str]:
    """The first few quantities that say something: no zeros, and no matrix beside its constants."""
    names = [name for name in columns(rows) if name not in _COSTS]
    if "E_x" in names:
        names = [name for name in names if re.match("[EG]_|nu_(xy|xz|yz)|alpha_(xx|yy|zz)", name)]

    def size(name: str) -> float:
        return max(abs(row.get(name, 0)) for row in rows)

    def is_zero(name: str) -> bool:
        kin = [other for other in names if other.rstrip("xyz") == name.rstrip("xyz")]
        return size(name) <= _ROUND_OFF * max(map(size, kin))

    return list(itertools.islice(itertools.filterfalse(is_zero, names), most))
