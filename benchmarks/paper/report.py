"""Checks for the terminal, and Markdown tables for the manual."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.paper.runs import ROOT

DOCS = ROOT / "docs"
IMAGES = DOCS / "images"
MISSING = "–"


@dataclass(frozen=True)
class Check:
    """A claim about some figures, and the range that they must lie in."""

    claim: str
    figures: Sequence[float | None]  # None where a run is not in the cache or failed
    low: float = float("-inf")
    high: float = float("inf")
    style: str = ".2f"

    @property
    def found(self) -> list[float]:
        return [figure for figure in self.figures if figure is not None]

    @property
    def verdict(self) -> str:
        if not all(self.low <= figure <= self.high for figure in self.found):
            return "miss"
        return "pass" if self.found and len(self.found) == len(self.figures) else "incomplete"

    @property
    def measured(self) -> str:
        """The range of the figures."""
        ends = (number(pick(self.found, default=None), self.style) for pick in (min, max))
        return " to ".join(dict.fromkeys(ends))


@dataclass(frozen=True)
class Section:
    """What one part of a benchmark has to say. Only the blocks go into the manual."""

    checks: list[Check]
    blocks: list[str]
    page: str = "paper.md"


def number(value: float | None, style: str = ".2e") -> str:
    """A figure, with a short exponent."""
    return MISSING if value is None else re.sub(r"e\+?(-?)0?(?=\d)", r"e\1", format(value, style))


def ratio(top: float | None, bottom: float | None) -> float | None:
    """The quotient, if both are known."""
    return None if top is None or bottom is None else top / bottom


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(part: str, section: Section, page: Path | None = None) -> None:
    """Replace what stands between this part's markers in the manual."""
    page, text = page or DOCS / section.page, "\n\n".join(section.blocks)
    begin, end = f"<!-- begin {part} -->", f"<!-- end {part} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"{page} lacks the markers {begin} and {end}")
    page.write_text(f"{before}{begin}\n\n{text}\n\n{end}{after}", encoding="utf-8")
