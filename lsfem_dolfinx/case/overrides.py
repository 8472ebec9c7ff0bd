"""`--set KEY=VALUE`: changes to a case's data, made before it is checked."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.problems import KeyPath, Report
from lsfem_dolfinx.case.readers.python_tree import plain_copy
from lsfem_dolfinx.case.readers.yaml_tree import read_yaml
from lsfem_dolfinx.case.spelling import fold, match, quote


def apply_override(data: dict[str, Any], override: str, report: Report) -> KeyPath:
    """Set one key of `data` in place, or remove it with `null`. Returns the key if it is new.

    Raises ValueError with the cause.
    """
    key, equals, text = unicodedata.normalize("NFC", override).partition("=")
    words = key_words(key)
    if not equals or not all(words):
        raise ValueError("write KEY=VALUE, such as domain.cells=80")
    if len(words) > limits.NESTING or len(text) > limits.CASE_BYTES:
        raise ValueError("too long for a key and its value")
    own = Report()
    value = read_yaml(text, own)
    if own.problems:
        raise ValueError("the value has a duplicate key")
    return set_key(data, words, value, report)


def key_words(key: str) -> list[str]:
    """The words and indices of a key such as `interfaces[0].stiffness`."""
    return re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")


def set_key(data: dict[str, Any], words: list[str], value: Any, report: Report) -> KeyPath:
    """The same for a key's words and a value that has been read."""
    parent: Any = data
    path: KeyPath = ()
    while True:
        step, words = _step(parent, words, path)
        path = (*path, step)
        is_new = step not in parent if isinstance(parent, dict) else step == len(parent)
        if is_new and isinstance(parent, list):
            parent.append(None)
        if is_new and value is None and (words or "petsc" not in map(fold, path)):
            report.warn(path, "--set removes this key, but the case does not have it")
            return ()
        if is_new or not words:
            report.overridden.add(path)
        if not words:
            break
        if is_new or parent[step] is None:
            parent[step] = [] if fold(step) in ("interfaces", "probes") else {}
        parent = parent[step]
    parent[step] = value
    if value is None and isinstance(parent, dict) and not is_new:
        del parent[step]
    plain_copy(data, report)  # for its limits, which key and value may only exceed together
    return path if is_new else ()


def _step(parent: Any, words: list[str], path: KeyPath) -> tuple[str | int, list[str]]:
    """The key or index that the first words name, and the words that are left."""
    if isinstance(parent, list):
        if not re.fullmatch("[0-9]{1,9}", words[0]) or int(words[0]) > len(parent):
            raise ValueError(f"{quote(words[0])} is no index into a list of {len(parent)}, from 0")
        return int(words[0]), words[1:]
    if not isinstance(parent, dict):
        raise ValueError(f"{path[-1]} is {quote(parent)}, which has no key {quote(words[0])}")
    if [fold(step) for step in path] == ["parameters"]:
        return words[0], words[1:]  # letter case tells parameters apart
    for count in range(len(words), 0, -1):  # a name may hold dots
        if found := match(".".join(words[:count]), parent):
            return found, words[count:]
    return words[0], words[1:]
