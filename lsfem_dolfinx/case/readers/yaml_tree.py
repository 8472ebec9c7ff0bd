"""YAML 1.2 to plain lists, dicts and scalars, with the line of every key.

The tree is built here from ruamel.yaml's events, so that no tag constructs an object and the limits
hold before anything large exists.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.problems import KeyPath, Report
from lsfem_dolfinx.case.spelling import quote

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]{1,30}|[0-9]{1,30}(\.[0-9]{0,30})?)([eE][-+]?[0-9]{1,2})?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_CORE_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null")}
_CORE_TAGS |= {f"tag:yaml.org,2002:{name}" for name in ("map", "seq")}
_CURLY_QUOTES = re.compile(r"(?<=[\s\[{,])[“„‘]([^“”„‘’'\"\n]*)[”“’](?=[\s\]},:]|$)")


class YamlError(ValueError):
    """The text cannot be read on."""

    def __init__(self, message: str, line: int | None = None) -> None:
        """Keep the line, counted from 1."""
        super().__init__(message)
        self.line = line


def read_yaml(text: str, report: Report, most_values: int = limits.VALUES) -> Any:
    """The data in `text`. Lines and duplicate keys go into `report`; raises YamlError."""
    rows = [_untabbed(row) for row in _CURLY_QUOTES.sub(r'"\1"', text).split("\n")]
    try:
        stream = YAML(typ="safe", pure=True).parse("\n".join(rows))
        return _Builder(stream, report, most_values).document()
    except MarkedYAMLError as error:
        raise _explained(error, rows) from None
    except (YAMLError, AssertionError) as error:  # ruamel.yaml asserts on an unknown %YAML version
        raise YamlError(f"not valid YAML: {' '.join(str(error).split())}") from None


def _untabbed(row: str) -> str:
    """Only a tab that indents a key is ambiguous. The parser refuses others too."""
    rest = row.lstrip()
    indent = row[: len(row) - len(rest)] if rest[:1] not in ("", "#") else ""
    return indent + row[len(indent) :].replace("\t", " ")


def _explained(error: MarkedYAMLError, rows: list[str]) -> YamlError:
    mark = error.problem_mark or error.context_mark
    line = min(mark.line + 1, len(rows)) if mark else 1
    problem, context = error.problem or "", error.context or ""
    tabbed = [number for number, row in enumerate(rows, 1) if "\t" in row]
    if tabbed and tabbed[0] <= line:
        others = f" (and {len(tabbed) - 1} more)" if tabbed[1:] else ""
        return YamlError(f"a tab indents this line{others}; YAML needs spaces", tabbed[0])
    begun = error.context_mark.line + 1 if error.context_mark else line
    if rows[line - 1].lstrip().startswith("```"):
        hint = "remove the ``` lines of the Markdown code block"
    elif "flow" in context:
        hint = f"check the brackets and commas from line {begun}, and put expressions in quotes"
    elif "quoted" in context:
        line, hint = begun, "close the quotes; a path with backslashes needs 'single quotes'"
    elif "simple key" in context:
        line, hint = begun, "write `key: value`, with a colon and a space"
    else:
        hint = "check the indentation, and that a colon and a space follow each key up to here"
    return YamlError(f"not valid YAML ({problem}); {hint}", line)


def _scalar(text: str) -> Any:
    """YAML 1.2's core schema. Extreme numbers stay text, for the expression parser to judge."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


def _is_plain(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.style and event.tag is None


class _Builder:
    """Consumes the parser's events. `self.next` is the one not yet used."""

    def __init__(self, stream: Iterator[Any], report: Report, most_values: int) -> None:
        self.stream, self.most_values = stream, most_values
        self.next = next(stream)
        self.report = report
        self.anchors: dict[str, tuple[Any, KeyPath]] = {}
        self.values = 0
        self.aliases = 0

    @property
    def line(self) -> int:
        return self.next.start_mark.line + 1

    def advance(self) -> Any:
        event, self.next = self.next, next(self.stream)
        return event

    def document(self) -> Any:
        found = None
        self.advance()
        while not isinstance(self.next, events.StreamEndEvent):
            line = self.line
            self.advance()
            data = self.value(())
            self.advance()
            if data is not None and found is not None:
                raise YamlError("a second YAML document begins here; a file holds one case", line)
            found = found if data is None else data
        return found

    def count(self, path: KeyPath) -> None:
        self.values += 1
        if self.values > self.most_values:
            raise YamlError(f"more than {self.most_values} values, aliases expanded", self.line)
        if len(path) > limits.NESTING:
            raise YamlError(f"more than {limits.NESTING} levels of nesting", self.line)

    def value(self, path: KeyPath, inline: str = "") -> Any:
        """The next value. `inline` is the bracket that it stands in, if any."""
        self.count(path)
        line = self.report.lines.setdefault(path, self.line)
        event = self.advance()
        if isinstance(event, events.AliasEvent):
            return self.alias(event.anchor, path, line)
        if event.tag is not None and event.tag not in _CORE_TAGS:
            raise YamlError(f"the tag {quote(event.tag)} is not allowed: a case is data", line)
        if isinstance(event, events.SequenceStartEvent):
            data: Any = []
            while not isinstance(self.next, events.SequenceEndEvent):
                data.append(self.value((*path, len(data)), "[" if event.flow_style else ""))
            self.advance()
        elif isinstance(event, events.MappingStartEvent):
            data = self.mapping(path, "{" if event.flow_style else "")
        elif _is_plain(event):
            data = _scalar(self.rejoined(event, inline) if inline else event.value)
        else:
            data = event.value if (event.tag or ":str").endswith(":str") else _scalar(event.value)
        if event.anchor:
            self.anchors[event.anchor] = data, path
        return data

    def rejoined(self, event: Any, inline: str) -> str:
        """Undo YAML's split at the commas of an unquoted `atan2(y, x)`, and of `{nu: 0,3}`."""
        text = event.value
        while _is_plain(self.next) and len(text) <= limits.EXPRESSION_LENGTH:
            adjacent = self.next.start_mark.index == event.end_mark.index + 1
            digits = inline == "{" and text[-1:].isdigit() and self.next.value[:1].isdigit()
            if text.count("(") <= text.count(")") and not (adjacent and digits):
                break
            event = self.advance()
            text += "," + event.value
            if inline == "{":  # the piece was read as a key, so a value follows
                if not _is_plain(self.next) or self.next.value:
                    raise YamlError(f"cannot read {quote(text)}; check its parentheses", self.line)
                self.advance()
        return text

    def mapping(self, path: KeyPath, inline: str) -> dict[str, Any]:
        data: dict[str, Any] = {}
        own: dict[str, int] = {}
        while not isinstance(self.next, events.MappingEndEvent):
            line, event = self.line, self.advance()
            if not isinstance(event, events.ScalarEvent):
                raise YamlError("a key must be a plain name", line)
            key = event.value.strip()
            if key == "<<" and _is_plain(event):
                self.merge(data, self.value((*path, key), inline), path, line)
                continue
            if key in own:
                message = f"duplicate key: it is also on line {own[key]}"
                self.report.error((*path, key), message, line)
            own[key] = self.report.lines[(*path, key)] = line
            data[key] = self.value((*path, key), inline)
        self.advance()
        return data

    def merge(self, data: dict[str, Any], merged: Any, path: KeyPath, line: int) -> None:
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise YamlError("`<<` merges mappings only", line)
            for key, value in other.items():
                data.setdefault(key, value)
                self.report.lines.setdefault((*path, key), line)

    def alias(self, name: str, path: KeyPath, line: int) -> Any:
        self.aliases += 1
        if self.aliases > limits.ALIASES:
            raise YamlError(f"more than {limits.ALIASES} aliases", line)
        if name not in self.anchors:
            raise YamlError(f"the alias {quote('*' + name)} has no complete anchor above it", line)
        return self.copy(*self.anchors[name], path)

    def copy(self, data: Any, source: KeyPath, path: KeyPath) -> Any:
        """An alias gets its own copy, so that `--set` changes one place only."""
        self.count(path)
        if source in self.report.lines:
            self.report.lines.setdefault(path, self.report.lines[source])
        if isinstance(data, dict):
            return {k: self.copy(v, (*source, k), (*path, k)) for k, v in data.items()}
        if isinstance(data, list):
            return [self.copy(v, (*source, i), (*path, i)) for i, v in enumerate(data)]
        return data
