"""The case as solved: plain data with its defaults filled in, and that data as YAML."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from lsfem_dolfinx.case.model import Case
from lsfem_dolfinx.case.readers.images.slices import is_pattern
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import Computed, ComputedCount, FileName, Formula
from lsfem_dolfinx.case.scope import walk

_LINE_WIDTH = 100_000  # never fold an expression


def to_document(value: Any) -> Any:
    """Valid sections as plain data. Expressions stay as they were typed."""
    if isinstance(value, Section):
        entries = zip(value.spellings(), dict(value).values(), strict=True)
        return {key: to_document(item) for key, item in entries if item is not None}
    if isinstance(value, dict):
        return {key: to_document(item) for key, item in value.items()}
    if isinstance(value, list):
        return [to_document(item) for item in value]
    if isinstance(value, Computed | ComputedCount):
        return value.text
    return value.typed if isinstance(value, Formula) else value


def case_files(case: Case) -> list[Path]:
    """The files that a case names, and the slices and headers that go with them; absolute."""
    names = (value for _, value in walk(dict(case.document)) if isinstance(value, FileName))
    paths = [Path(str(name)) for name in names]
    paths += [path for image in case.images for path in image["companions"]]
    return [path for path in dict.fromkeys(paths) if not is_pattern(path)]


def dump_case(case: Case, folder: str | Path) -> str:
    """The text of a case file that, saved in `folder`, gives the same case.

    A region that was given as a Python object is only named, and such a file is refused.
    """
    yaml = YAML()
    yaml.width = _LINE_WIDTH
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.representer.add_representer(
        type(None), lambda writer, _: writer.represent_scalar("tag:yaml.org,2002:null", "null")
    )
    stream = io.StringIO()
    yaml.dump(_styled(dict(case.document), Path(folder).resolve()), stream)
    return stream.getvalue()


def _styled(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return CommentedMap({key: _styled(item, folder) for key, item in value.items()})
    if isinstance(value, list):
        items = CommentedSeq(_styled(item, folder) for item in value)
        if not any(isinstance(item, dict) for item in value):
            items.fa.set_flow_style()
        return items
    if isinstance(value, FileName):
        return DoubleQuotedScalarString(os.path.relpath(value, folder))
    if isinstance(value, str):
        is_word = value.isidentifier() and value.lower() not in ("null", "true", "false")
        return value if is_word else DoubleQuotedScalarString(value)
    if value is None or isinstance(value, int | float):
        return value
    return f"a {type(value).__name__} object, given in Python"
