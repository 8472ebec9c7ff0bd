"""The orientation of each grain, from a table of Bunge's angles or from DAMASK's material.yaml."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case import limits, rotations
from lsfem_dolfinx.case.problems import Report
from lsfem_dolfinx.case.readers.files import read_text
from lsfem_dolfinx.case.readers.tables import Form, read_table
from lsfem_dolfinx.case.readers.yaml_tree import YamlError, read_yaml
from lsfem_dolfinx.case.spelling import lookup, quote

_ANGLES = ("phi1", "Phi", "phi2")
_HEADINGS = {
    "label": ("label", "grain", "grainid", "featureid"),
    "id": ("id",),
    "phi1": ("phi1", "φ1", "euler1"),
    "Phi": ("phi", "φ", "euler2"),
    "phi2": ("phi2", "φ2", "euler3"),
}
_FORM = Form(
    "orientations",
    {heading: name for name, headings in _HEADINGS.items() for heading in headings},
    needed=("label", *_ANGLES),
    telltale=frozenset({"phi1", "phi2"}),
    stand_ins={"label": "id"},
)
_UNIT_LENGTH = 1e-2  # how far from 1 rounding can take a quaternion that was typed
_VALUES_A_GRAIN = 30  # of a material.yaml, keys included


@dataclass(frozen=True, eq=False)
class Orientations:
    """What a file says of each label."""

    labels: np.ndarray  # (n,)
    rotations: np.ndarray  # (n, 3, 3)
    phases: np.ndarray | None = None  # (n,) DAMASK's names


def read_orientations(path: Path) -> Orientations:
    """A `.yaml` or `.yml` file is DAMASK's, any other a table. Raises ValueError."""
    return _damask(path) if path.suffix.lower() in (".yaml", ".yml") else _table(path)


def _table(path: Path) -> Orientations:
    table = read_table(path, _FORM, limits.ORIENTATION_BYTES)
    labels = table.columns["label" if "label" in table.columns else "id"]
    seen: dict[float, int] = {}
    for label, line in zip(labels.tolist(), table.lines, strict=True):
        if label != round(label) or abs(label) > limits.COUNT:
            raise ValueError(f"{path.name}: line {line}: the label {label:g} is no whole number")
        if seen.setdefault(label, line) != line:
            raise ValueError(
                f"{path.name}: lines {seen[label]} and {line} both have label {label:g}"
            )
    angles = np.column_stack([table.columns[name] for name in _ANGLES])
    unit = (table.unit or "").lower()
    if unit.startswith("rad"):
        angles = np.degrees(angles)
    elif unit and not unit.startswith(("deg", "°", "º")):
        raise ValueError(f"{path.name}: the angles are in {quote(unit)}, not in deg or rad")
    elif not unit and np.abs(angles).max() < 2.01 * np.pi and (angles != np.rint(angles)).any():
        raise ValueError(
            f"{path.name}: no angle is above 2π, so they may be radians; say which they are, "
            "with the heading `phi1 (rad)` or `phi1 (deg)`"
        )
    return Orientations(labels.astype(np.int64), rotations.from_bunge(angles))


def _damask(path: Path) -> Orientations:
    """The entries under `material` are the labels 0, 1, 2, ..."""
    report, text = Report(path.name), read_text(path, limits.ORIENTATION_BYTES).content
    try:
        data = read_yaml(text, report, limits.GRAINS * _VALUES_A_GRAIN)
    except YamlError as error:
        raise ValueError(f"{path.name}: line {error.line or 1}: {error}") from None
    if report.problems:
        _, line, message = report.problems[0]
        raise ValueError(f"{path.name}: line {line or 1}: {message}")
    entries = lookup(data, "material")
    if not isinstance(entries, list) or not entries:
        raise ValueError(f"{path.name} has no list `material`, as DAMASK's material.yaml does")
    crystals = []
    for index, entry in enumerate(entries):
        try:
            crystals.append(_crystal(entry))
        except ValueError as error:
            line = report.lines.get(("material", index), 1)
            raise ValueError(f"{path.name}: line {line}: material[{index}] {error}") from None
    quaternions, phases = zip(*crystals, strict=True)
    turns = rotations.from_quaternion(np.array(quaternions))
    return Orientations(np.arange(len(entries)), turns, np.array(phases))


def _crystal(entry: Any) -> tuple[np.ndarray, str]:
    constituents = lookup(entry, "constituents")
    if not isinstance(constituents, list) or len(constituents) != 1:
        raise ValueError("must have one entry under `constituents`, since a grain is one crystal")
    try:
        quaternion = np.array(lookup(constituents[0], "O"), dtype=float)
    except (TypeError, ValueError):
        quaternion = np.empty(0)
    if quaternion.shape != (4,) or not abs(np.linalg.norm(quaternion) - 1) <= _UNIT_LENGTH:
        raise ValueError("must have as `O` a quaternion: four numbers whose squares add up to 1")
    return quaternion, str(lookup(constituents[0], "phase"))
