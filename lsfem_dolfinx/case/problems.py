"""Collects what is wrong with a case, so that all of it is reported at once and by line."""

from __future__ import annotations

from dataclasses import dataclass, field

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.spelling import fold
from lsfem_dolfinx.errors import InputError

KeyPath = tuple[str | int, ...]


class AlreadyReportedError(ValueError):
    """A value cannot be checked because of a problem that is reported elsewhere."""


def key_name(path: KeyPath) -> str:
    """A key as messages write it and `--set` reads it: `interfaces[0].between`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return "".join(parts).removeprefix(".")


def _folded(path: KeyPath) -> KeyPath:
    return tuple(part if isinstance(part, int) else fold(part) for part in path)


def _printable(text: str) -> str:
    """Keeps a file from sending escape sequences to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@dataclass
class Report:
    """The problems and warnings of one case, and where its keys were written."""

    source: str = ""  # the file's name; empty for a case given as a dict
    lines: dict[KeyPath, int] = field(default_factory=dict)
    overridden: set[KeyPath] = field(default_factory=set)
    swept: set[KeyPath] = field(default_factory=set)
    problems: list[tuple[KeyPath, int | None, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, path: KeyPath, message: str, line: int | None = None) -> None:
        """Note a problem with a key. Without `line`, it is placed where the key stands."""
        self.problems.append((path, line, message))

    def warn(self, path: KeyPath, message: str) -> None:
        """Note something that is allowed but probably not meant."""
        self.warnings.append(_printable(f"{key_name(path) or self.source}: {message}"))

    def raise_problems(self) -> None:
        """Raise one InputError with a line for each problem, if there are any."""
        if not self.problems:
            return
        lines = {_folded(path): line for path, line in self.lines.items()}
        placed = sorted((self._place(*p, lines) for p in self.problems), key=lambda p: p[0])
        messages = list(dict.fromkeys(text for _, text in placed))
        shown = [_printable(text) for text in messages[: limits.PROBLEMS_SHOWN]]
        if len(messages) == 1:
            raise InputError(shown[0])
        count = len(shown) if len(shown) == len(messages) else f"the first {len(shown)}"
        raise InputError("\n  ".join([f"{count} problems in the case:", *shown]))

    def _place(
        self, path: KeyPath, line: int | None, message: str, folded_lines: dict[KeyPath, int]
    ) -> tuple[int, str]:
        folded = _folded(path)
        for origin, keys in ("sweep", self.swept), ("--set", self.overridden):
            if any(folded[: len(key)] == _folded(key) for key in keys):
                return 0, f"{origin} {key_name(path)}: {message}"
        for end in range(len(path), -1, -1):
            line = line or self.lines.get(path[:end]) or folded_lines.get(folded[:end])
        place = f"{self.source}:{line}" if self.source and line else self.source
        return line or 0, ": ".join(part for part in (place, key_name(path), message) if part)
