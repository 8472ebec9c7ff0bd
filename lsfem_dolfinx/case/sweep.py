"""`sweep`: one case for every combination of some keys' values."""

from __future__ import annotations

import contextlib
import copy
import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from lsfem_dolfinx.case.model import Case, Sweep
from lsfem_dolfinx.case.overrides import key_words, set_key
from lsfem_dolfinx.case.parameters import names_in
from lsfem_dolfinx.case.problems import KeyPath, Report
from lsfem_dolfinx.case.readers.files import locate
from lsfem_dolfinx.case.readers.python_tree import plain_copy
from lsfem_dolfinx.case.schema.values import FileName
from lsfem_dolfinx.case.scope import walk
from lsfem_dolfinx.case.spelling import fold, lookup, match, quote, suggest
from lsfem_dolfinx.errors import InputError

MOST_RUNS = 1_000

Data = dict[str, Any]
Build = Callable[[Data, Report], Case]


def swept_case(
    data: Data, overrides: Sequence[str], folder: Path, report: Report, build: Build
) -> Case:
    """The case of a valid run, with the sweep. `build` checks the data of one run.

    Runs with bad values fail when their turn comes. Raises InputError if no run can succeed.
    """
    given = data.pop(match("sweep", data) or "sweep")
    axes = _unpinned(_axes(given, data, report), overrides, report)
    report.raise_problems()
    if not axes:
        return build(data, report)
    runs = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    # Defaults in these depend on other keys, and the stored case must not fix them for all runs.
    typed = {key: copy.deepcopy(lookup(data, key)) for key in ("method", "solver", "output")}
    # A run's pictures may take ten times as long as its solve, so they are drawn only on request.
    if is_default := lookup(data, "output", "pictures") is None:
        with contextlib.suppress(ValueError):  # `output` is no mapping, as the check will say
            set_key(data, ["output", "pictures"], False, Report())
    case = _some_run(data, report, build, runs)
    case = replace(case, output=replace(case.output, pictures=case.output.pictures or is_default))
    document = {**case.document, **typed, "sweep": _with_files(axes, folder)}
    sweep = Sweep(tuple(runs), _seeds(axes, data), partial(_run, data, report, build))
    return replace(case, document={k: v for k, v in document.items() if v is not None}, sweep=sweep)


def _flattened(given: Data, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """`a: {b: [...]}`, as `--set sweep.a.b=[...]` makes it, means `a.b: [...]`."""
    for key, value in given.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, (*path, key))
        else:
            yield (*path, key), value


def _axes(given: Any, data: Data, report: Report) -> dict[str, list[Any]]:
    if not isinstance(given, dict) or not given:
        example = "such as {parameters.f: [0.4, 0.5]}"
        report.error(("sweep",), f"must map one or more keys to lists of values, {example}")
        return {}
    axes: dict[str, list[Any]] = {}
    for path, values in _flattened(given, ("sweep",)):
        key = ".".join(map(str, path[1:]))
        try:
            _check_axis(key, values, data)
            if twin := next((other for other in axes if _words(other) == _words(key)), None):
                raise ValueError(f"duplicate key: it means the same as '{twin}'")
            axes[key] = values
        except ValueError as error:
            report.error(path, str(error))
    if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
        report.error(("sweep",), f"has {count:,} runs, and {MOST_RUNS:,} are the limit")
    return axes


def _words(key: str) -> list[str]:
    """A key's words, so that two spellings of it are equal. Letter case tells parameters apart."""
    first, *rest = key_words(key)
    return [fold(first), *(rest if fold(first) == "parameters" else map(fold, rest))]


def _check_axis(key: str, values: Any, data: Data) -> None:
    words, parameters = _words(key), lookup(data, "parameters")
    if words[0] == "sweep" or not all(words) or not key.isprintable():
        raise ValueError("is no key of a run; write one as --set does, such as domain.cells")
    if len(words) == 1 and isinstance(parameters, dict) and key in parameters and key not in data:
        raise ValueError(f"unknown key; did you mean 'parameters.{key}'?")
    if len(words) == 2 and words[0] == "parameters" and words[1] not in names_in(data):
        others = [name for name in parameters or () if name != words[1]]
        raise ValueError(f"the case uses no such parameter{suggest(words[1], others)}")
    if not isinstance(values, list) or not values:
        raise ValueError(f"must be a list in [] of one or more values, not {quote(values)}")
    try:
        texts = [json.dumps(value, sort_keys=True) for value in values]
    except TypeError:
        raise ValueError("its values must be plain data, and no Python objects") from None
    if len(set(texts)) < len(texts):
        raise ValueError("lists a value twice")


def _unpinned(
    axes: dict[str, list[Any]], overrides: Sequence[str], report: Report
) -> dict[str, list[Any]]:
    """Without the keys that `--set` fixes."""
    fixed = [_words(override.partition("=")[0]) for override in overrides]
    for key, words in ((key, _words(key)) for key in axes):
        if words in fixed:
            report.warn(("sweep", key), "is not swept, since --set gives it one value")
        elif any(other[: len(words)] == words for other in fixed):
            report.error(("sweep", key), "would undo what --set changes within it")
    return {key: values for key, values in axes.items() if _words(key) not in fixed}


def _prepared(data: Data, report: Report, values: Mapping[str, Any]) -> tuple[Data, Report]:
    """The data of one run, and a report of its own."""
    data, report, own = plain_copy(data, report), copy.deepcopy(report), Report()
    for key, value in values.items():
        try:
            set_key(data, key_words(key), copy.deepcopy(value), own)
        except ValueError as error:
            report.error(("sweep", key), str(error))
    report.swept = own.overridden
    return data, report


def _run(data: Data, report: Report, build: Build, values: Mapping[str, Any]) -> Case:
    return build(*_prepared(data, report, values))


def _some_run(data: Data, report: Report, build: Build, runs: list[Data]) -> Case:
    """A problem that the first, the last and the middle run share is taken for the file's own."""
    ends = list(dict.fromkeys([0, len(runs) - 1, len(runs) // 2]))
    errors, problems = [], []
    for index in dict.fromkeys([*ends, *range(len(runs))]):
        own_data, own = _prepared(data, report, runs[index])
        try:
            return build(own_data, own)
        except InputError as error:
            errors.append(error)
            problems.append(set(own.problems))
        if len(errors) == len(ends) and set.intersection(*problems):
            break
    raise errors[0]


def _seeds(axes: Mapping[str, Any], data: Data) -> tuple[str, ...]:
    """The keys that are seeds, or parameters that only seeds use."""

    def is_seed(words: list[str]) -> bool:
        if words[0] != "parameters" or len(words) != 2:
            return words[-1] == "seed"
        texts = ((path, text) for path, text in walk(data) if isinstance(text, str))
        return all(fold(path[-1]) == "seed" for path, text in texts if words[1] in names_in(text))

    return tuple(key for key in axes if is_seed(_words(key)))


def _with_files(value: Any, folder: Path) -> Any:
    """With the names of files marked, so that the stored case still finds them."""
    if isinstance(value, dict):
        return {key: _with_files(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_files(item, folder) for item in value]
    if isinstance(value, str) and ("." in value or "/" in value):
        with contextlib.suppress(ValueError):
            pattern = Path(value) if "*" in value and "/" in value else None
            if pattern is not None:
                return FileName(locate(str(pattern.parent), folder) / pattern.name)
            return FileName(locate(value, folder))
    return value
