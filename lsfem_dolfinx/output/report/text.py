"""Numbers, labelled lines and tables, as every part of the report sets them."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case

Summary = Mapping[str, Any]

LABEL_WIDTH = 12
VOIGT = {3: ("xx", "yy", "xy"), 6: ("xx", "yy", "zz", "yz", "xz", "xy")}
_WIDTH = 100
_MOST_ROWS = 12


def warnings(summary: Summary) -> list[str]:
    return [line for warning in summary["warnings"] for line in entry("Warning", warning)]


def measures(case: Case) -> tuple[str, str]:
    return ("volume", "area") if case.dimension == 3 else ("area", "length")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def memory(megabytes: float) -> str:
    return f"{megabytes:.0f} MB" if megabytes < 1000 else f"{megabytes / 1000:.1f} GB"


def percent(share: float, digits: int = 3) -> str:
    if 0 < share < 1e-6:  # where a percentage would need an exponent
        return f"{share:.{digits - 1}e}"
    return f"{100 * share:.0f}%" if share >= 0.1 and digits < 3 else f"{100 * share:.{digits}g}%"


def vector(values: Iterable[float] | None, digits: int = 4) -> str:
    return "" if values is None else f"({', '.join(f'{value:.{digits}g}' for value in values)})"


def number(value: str | float | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:.5g}"


def entry(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=label.ljust(LABEL_WIDTH),
        subsequent_indent=" " * LABEL_WIDTH,
        break_long_words=False,
        break_on_hyphens=False,
    )


def table(
    header: Sequence[str], rows: Sequence[Sequence[Any]], most: int = _MOST_ROWS
) -> list[str]:
    """Names at the left, values at the right; nothing if there are no rows."""
    if not rows:
        return []
    cells = [header, *([number(value) for value in row] for row in rows[:most])]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = [
        "  ".join([name.ljust(first), *map(str.rjust, values, widths)]).rstrip()
        for name, *values in cells
    ]
    return lines + [f"... and {len(rows) - most} more in summary.json"] * (len(rows) > most)


def join(*sections: list[str]) -> str:
    return "\n" + "\n\n".join("\n".join(lines) for lines in sections if lines)
