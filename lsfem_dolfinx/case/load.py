"""From a file or a dict to a checked `Case`, or to one error that lists every problem."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.assemble import assemble_case
from lsfem_dolfinx.case.images import survey_images
from lsfem_dolfinx.case.model import Case
from lsfem_dolfinx.case.overrides import apply_override
from lsfem_dolfinx.case.parameters import names_in
from lsfem_dolfinx.case.problems import Report
from lsfem_dolfinx.case.readers.files import locate, read_text
from lsfem_dolfinx.case.readers.python_tree import plain_copy
from lsfem_dolfinx.case.readers.yaml_tree import YamlError, read_yaml
from lsfem_dolfinx.case.rules import check_rules
from lsfem_dolfinx.case.schema.case import CaseSection
from lsfem_dolfinx.case.schema.section import report_errors
from lsfem_dolfinx.case.scope import survey, walk
from lsfem_dolfinx.case.spelling import fold, lookup, quote, suggest
from lsfem_dolfinx.case.sweep import swept_case
from lsfem_dolfinx.errors import InputError

_UNNAMED = "case"


def load_case(
    source: str | Path | Mapping[str, Any],
    overrides: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
) -> Case:
    """Read and check a case file, or the same data as a dict. Not collective.

    Each override is "KEY=VALUE". Paths are relative to the file, or for a dict to the working
    directory. `progress` is told of large images. Raises InputError, with a line for each problem.
    """
    report = Report()
    data, path = _read(source, report)
    overrides = [overrides] if isinstance(overrides, str) else overrides
    _override(data, overrides, report)
    build = partial(_checked, path, progress)
    if lookup(data, "sweep") is None:
        return build(data, report)
    return swept_case(data, overrides, path.parent, report, build)


def _checked(
    path: Path, progress: Callable[[str], None] | None, data: dict[str, Any], report: Report
) -> Case:
    if isinstance(phases := lookup(data, "phases"), dict) and len(phases) > limits.PHASES:
        report.error(("phases",), f"more than {limits.PHASES} phases")
        report.raise_problems()
    with np.errstate(all="ignore"):  # what overflows is refused by name
        scope = survey_images(data, survey(data, path.parent, report), progress)
        check_rules(data, scope)
        try:
            sections = CaseSection.model_validate(data, context=scope)
        except ValidationError as error:
            report_errors(error, (), set(), report)
    report.raise_problems()
    if scope.dimension is None:
        raise InputError("domain: cannot tell whether the case is 2D or 3D; give its box's corners")
    name = path.stem if path.stem.strip(". ") else _UNNAMED  # it becomes the name of a folder
    return assemble_case(name, sections, scope, scope.dimension)


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a case file, for editors."""
    schema = CaseSection.model_json_schema()
    definitions = schema["$defs"]
    for section, key, synonym in (
        ("MaterialSection", "mu", "G"),
        ("BallSection", "center", "centre"),
        ("EllipsoidSection", "center", "centre"),
    ):
        definition = definitions[section]
        definition["properties"][synonym] = definition["properties"][key]
        if key in definition.get("required", ()):
            definition["required"].remove(key)
            definition["oneOf"] = [{"required": [key]}, {"required": [synonym]}]
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft, **schema, "title": "lsfem-dolfinx case"}


def _read(source: Any, report: Report) -> tuple[dict[str, Any], Path]:
    """The unchecked data, and the file that it is or stands in for."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a case is the path of a file, or a dict; not {quote(source)}")
    try:
        if isinstance(source, Mapping):
            return plain_copy(source, report), Path.cwd() / _UNNAMED
        path = locate(os.fspath(source), Path())
        text = read_text(path, limits.CASE_BYTES)
        report.source = os.fspath(source)
        data = read_yaml(text.content, report)
    except YamlError as error:
        report.error((), str(error), error.line)
        report.raise_problems()
    except ValueError as error:
        raise InputError(str(error)) from None
    if not isinstance(data, dict):
        report.error((), f"a case is a mapping with the keys domain and phases, not {quote(data)}")
        report.raise_problems()
    if text.guessed:
        _warn_of_guess(data, report)
    return data, path


def _warn_of_guess(data: dict[str, Any], report: Report) -> None:
    texts = (text for path, value in walk(data) for text in (*path[-1:], value))
    if word := next((t for t in texts if isinstance(t, str) and not t.isascii()), None):
        report.warn((), f"is not UTF-8, and was read as Windows-1252, which gives {quote(word)}")


def _override(data: dict[str, Any], overrides: Sequence[str], report: Report) -> None:
    added = []
    for override in overrides:
        try:
            added.append(apply_override(data, override, report))
        except ValueError as error:
            raise InputError(f"--set {quote(override)}: {error}") from None
    # A misspelt parameter would otherwise leave a sweep solving the same case again and again.
    for path in added:
        if len(path) == 2 and fold(path[0]) == "parameters" and path[1] not in names_in(data):
            others = [name for name in lookup(data, "parameters") or () if name != path[1]]
            report.error(path, f"the case has no such parameter{suggest(path[1], others)}")
