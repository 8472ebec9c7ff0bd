"""Tables of numbers, as programs and spreadsheets write them."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import read_text
from lsfem_dolfinx.case.spelling import fold, quote

Row = tuple[int, list[str]]  # the line, and its cells

_DELIMITERS = (";", "\t", ",", "|", " ")
_HEADER_WITHIN = 100  # lines of titles and comments
_ERRORS_SHOWN = 5
_UNIT = re.compile(r"(.*?)\s*(?:[(\[/]\s*(.*?)\s*[)\]]?)?")
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_UNIT_CELL = re.compile(r"[(\[]?([nuµμcmk]?m|in|ft|px|°|deg(rees?)?|rad(ians?)?|-)?[)\]]?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Not a spreadsheet's #DIV/0!, #N/A or ####: skipping that row would lose data.
_COMMENT = re.compile(r"\s*#(?![A-ZÜ/0]+[!?]|N/?[AV]\b|#*[,;\t] *[-+#0-9])")


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    first: int  # index of the first line that may hold numbers
    header: list[str]


@dataclass(frozen=True)
class Form:
    """What a kind of table holds."""

    rows: str  # what its rows are, for messages
    names: Mapping[str, str]  # the column that each folded heading means
    needed: tuple[str, ...]  # in the order of a table without a header
    telltale: frozenset[str]  # the columns by which the header is known
    stand_ins: Mapping[str, str] = field(default_factory=dict)  # used where a needed one is absent
    positive: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Numbers:
    """The columns that a table's form knows."""

    columns: dict[str, np.ndarray]
    lines: list[int]  # of each row
    unit: str | None  # as the header gives it


def read_table(path: Path, form: Form, limit: int) -> Numbers:
    """The numbers in a file of at most `limit` bytes. Raises ValueError."""
    lines = read_text(path, limit).content.replace("\u2212", "-").split("\n")
    try:
        layout = _layout(lines[:_HEADER_WITHIN], form)
        columns, units = _columns(layout.header, form)
        rows, units_below = _rows(lines, layout, columns)
        if not rows:
            raise ValueError(f"the table has no {form.rows}")
        unit = _one_unit(units) or _one_unit(units_below)
        return Numbers(_numbers(rows, columns, layout, form), [line for line, _ in rows], unit)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path.name}: {error}") from None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))  # keeps `x (mm)` in one cell
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _name_and_unit(cell: str, form: Form) -> tuple[str | None, str | None]:
    found = _UNIT.fullmatch(cell[: limits.NAME_LENGTH])
    return (form.names.get(fold(found[1])), found[2]) if found else (None, None)


def _layout(lines: list[str], form: Form) -> _Layout:
    wanted = list(form.needed)
    for (index, line), delimiter in itertools.product(enumerate(lines), _DELIMITERS):
        cells = _cells(line.lstrip("#% "), delimiter)
        if form.telltale <= {_name_and_unit(cell, form)[0] for cell in cells}:
            following = next((row for row in lines[index + 1 :] if re.match(r"[^#]*\d", row)), "")
            if not following or len(_cells(following, delimiter)) > 1:
                return _Layout(delimiter, index + 1, cells)
    # Without any header the order is the documented one. With unknown names it would be a guess.
    index = next(
        (i for i, line in enumerate(lines) if line.strip() and not _COMMENT.match(line)), 0
    )
    for delimiter in _DELIMITERS:
        cells = _cells(lines[index], delimiter)
        if len(cells) == len(wanted) and all(map(_NUMBER.fullmatch, cells)):
            return _Layout(delimiter, index, wanted)
    raise ValueError(
        f"no header row names the columns {', '.join(wanted)}; "
        f"line {index + 1} is {quote(lines[index])}"
    )


def _columns(header: list[str], form: Form) -> tuple[dict[str, int], set[str]]:
    """The place of each known column, and their units."""
    columns: dict[str, int] = {}
    units: set[str] = set()
    for index, (name, unit) in enumerate(_name_and_unit(cell, form) for cell in header):
        if name in columns:
            raise ValueError(f"two columns give {name}")
        if name:
            columns[name] = index
            units |= {unit} if unit else set()
    for name in form.needed:
        if name in columns:
            columns.pop(form.stand_ins.get(name, ""), None)
        elif form.stand_ins.get(name) not in columns:
            raise ValueError(f"the column {name} is missing; the header is {', '.join(header)}")
    return columns, units


def _one_unit(units: set[str]) -> str | None:
    if len(units := units - {"", "-"}) > 1:
        raise ValueError(f"the columns are in different units: {', '.join(sorted(units))}")
    return next(iter(units), None)


def _rows(lines: list[str], layout: _Layout, columns: dict[str, int]) -> tuple[list[Row], set[str]]:
    """The rows, and the units in a row of them below the header."""
    rows = (
        (number, _cells(line, layout.delimiter))
        for number, line in enumerate(lines[layout.first :], layout.first + 1)
        if not _COMMENT.match(line)
    )
    found = [(number, cells) for number, cells in rows if cells and cells != layout.header]
    if found and all(_UNIT_CELL.fullmatch(cell) for cell in found[0][1]):
        units = found.pop(0)[1]
        return found, {units[i].strip("[]()") for i in columns.values() if i < len(units)}
    return found, set()


def _numbers(
    rows: list[Row], columns: dict[str, int], layout: _Layout, form: Form
) -> dict[str, np.ndarray]:
    errors = (
        f"line {number}: {cause}"
        for number, cells in rows
        if (cause := _row_error(cells, columns, len(layout.header), form))
    )
    if shown := list(itertools.islice(errors, _ERRORS_SHOWN)):
        raise ValueError("; ".join(shown))
    _check_marks([(n, cells[i]) for n, cells in rows for i in columns.values()], layout.delimiter)
    return {
        name: np.array([float(cells[index].replace(",", ".")) for _, cells in rows])
        for name, index in columns.items()
    }


def _row_error(cells: list[str], columns: dict[str, int], width: int, form: Form) -> str | None:
    if len(cells) > width:
        return f"{len(cells)} values for {width} columns (decimal commas need ; between columns)"
    for name, index in columns.items():
        if index >= len(cells) or not cells[index]:
            return f"{name} is missing"
        text = cells[index]
        if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            return f"{name} is {quote(text)}, not a plain number"
        if name in form.positive and value <= 0:
            return f"{name} is {text}, but must be positive"
    return None


def _check_marks(cells: list[tuple[int, str]], delimiter: str) -> None:
    """Refuse a comma or a point that might separate thousands."""
    commas, points = ([cell for cell in cells if mark in cell[1]] for mark in ",.")
    if commas and points:
        raise ValueError(
            f"line {commas[0][0]} has {commas[0][1]} but line {points[0][0]} has {points[0][1]}; "
            "use one decimal mark, and no thousands separator"
        )
    # Semicolons go with decimal commas. A thousands separator is absent from the smaller numbers.
    unusual = points if delimiter == ";" else commas
    if 0 < len(unusual) < len(cells) and all(_THOUSANDS.fullmatch(text) for _, text in unusual):
        raise ValueError(
            f"line {unusual[0][0]}: {unusual[0][1]} is ambiguous; "
            "write it without a thousands separator, or with a fourth decimal"
        )
