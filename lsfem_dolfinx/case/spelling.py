"""Keywords as people type them, and the nearest valid spelling of those they mistype."""

from __future__ import annotations

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_SYNONYMS = {"centre": "center", "g": "mu", "μ": "mu", "ν": "nu", "λ": "lambda", "α": "alpha"}
_SYNONYMS |= {"homogenise": "homogenize", "generalised": "generalized"}

# Words too far from the key for a likeness to find it.
_MEANINGS = {
    "young": "E",
    "youngsmodulus": "E",
    "poisson": "nu",
    "poissonratio": "nu",
    "poissonsratio": "nu",
    "v": "nu",
    "shearmodulus": "mu",
    "bulkmodulus": "K",
    "r": "radius",
    "order": "degree",
    "yx": "xy",
    "zx": "xz",
    "zy": "yz",
    "left": "xmin",
    "right": "xmax",
    "bottom": "ymin",
    "top": "ymax",
    "hole": "void",
    "rectangle": "box",
    "ln": "log",
}
_LISTED = 24  # more choices than this are no help on one line
_QUOTED = 60  # characters of a user's value that a message repeats


def fold(word: object) -> str:
    """What is left of a keyword without letter case, separators and regional spelling."""
    return _folded(str(word)) if isinstance(word, str | int | float) else ""


@functools.lru_cache(maxsize=4096)
def _folded(word: str) -> str:
    plain = re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word).casefold())
    return _SYNONYMS.get(plain, plain)


def match(word: object, choices: Iterable[str]) -> str | None:
    """The one choice that `word` spells, if any."""
    choices = list(choices)
    if isinstance(word, str) and word in choices:
        return word
    folded = fold(word)
    found = [choice for choice in choices if fold(choice) == folded]
    return found[0] if len(found) == 1 else None


def lookup(mapping: object, *keys: str) -> Any:
    """The value under a chain of keywords in unchecked data, or None."""
    for key in keys:
        if not isinstance(mapping, dict):
            return None
        mapping = mapping.get(key if key in mapping else match(key, mapping))
    return mapping


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely was meant to be."""
    folded = {fold(choice): choice for choice in choices}
    typed = fold(word)[:_QUOTED]
    if _MEANINGS.get(typed) in folded.values():
        return _MEANINGS[typed]
    close = difflib.get_close_matches(typed, folded, n=1)
    return folded[close[0]] if close else None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: its nearest spelling, or else the choices."""
    choices = list(choices)
    if guess := nearest(word, choices):
        return f"; did you mean '{guess}'?"
    if not choices:
        return ""
    more = ", ..." if len(choices) > _LISTED else ""
    return f"; choose from {', '.join(choices[:_LISTED])}{more}"


def quote(value: object) -> str:
    """A user's value, short and printable, for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    if value is None:
        return "an empty value"
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float):
        return f"a {type(value).__name__}"
    text = repr(value)
    return text if len(text) <= _QUOTED else text[:_QUOTED] + "..."
