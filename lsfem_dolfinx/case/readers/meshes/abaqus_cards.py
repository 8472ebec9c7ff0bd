"""An Abaqus input file as its keywords, each with its options and its lines of data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import locate, read_text

_COMMENT = re.compile(r"(?m)^[ \t]*\*\*.*")
# A comma at its end continues a keyword's line, if an option follows.
_KEYWORD = re.compile(r"(?m)^[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)")


@dataclass(frozen=True)
class Card:
    """Keywords and the options' names are in capitals, without spaces."""

    keyword: str
    options: dict[str, str]
    data: str
    place: str

    def rows(self) -> Iterator[list[str]]:
        """The words of each line that has any."""
        lines = (line.strip(", \t").split(",") for line in self.data.split("\n"))
        return ([word.strip('" \t') for word in words] for words in lines if words != [""])

    def table(self, width: int) -> np.ndarray:
        """The first numbers of each line. Those left out are zero."""
        rows = Card("", {}, self.data.upper().replace("D", "E"), "").rows()  # Fortran's exponents
        table = [[float(word or 0) for word in (row + [""] * width)[:width]] for row in rows]
        return np.array(table).reshape(-1, width)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give errors the card's place."""
        try:
            with np.errstate(invalid="raise", divide="raise"):
                yield
        except (ValueError, KeyError, ArithmeticError) as error:
            cause = f"needs the option {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{self.place}: *{self.keyword}: {cause}") from None


def read_cards(path: Path) -> list[Card]:
    """With those of included files in their places."""
    cards: list[Card] = []
    _read(path, cards, [path])
    return cards


def _read(path: Path, cards: list[Card], files: list[Path]) -> None:
    text = _COMMENT.sub("", read_text(path, limits.DATA_BYTES).content)
    before, *rest = _KEYWORD.split(text)
    _continue(cards, before)
    line, where = before.count("\n") + 1, "" if path == files[0] else f"{path.name}, "
    for heading, data in zip(rest[::2], rest[1::2], strict=True):
        keyword, *entries = heading.split(",")
        pairs = (entry.partition("=") for entry in entries)
        options = {_folded(key): value.strip().strip('"') for key, _, value in pairs}
        card = Card(_folded(keyword), options, "", f"{where}line {line}")
        if card.keyword != "INCLUDE":
            cards.append(card)
        if "INPUT" in options and card.keyword in ("INCLUDE", "NODE", "ELEMENT"):
            with card.blamed():
                files.append(locate(options["INPUT"], files[0].parent))
                if len(files) > limits.INCLUDES:
                    raise ValueError(f"is past the limit of {limits.INCLUDES} included files")
            _read(files[-1], cards, files)
        _continue(cards, data)
        line += heading.count("\n") + data.count("\n")


def _continue(cards: list[Card], data: str) -> None:
    if cards:
        cards[-1] = replace(cards[-1], data=f"{cards[-1].data}\n{data}")


def _folded(word: str) -> str:
    return "".join(word.split()).upper()
