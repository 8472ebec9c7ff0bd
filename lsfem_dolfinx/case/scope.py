"""What the check of one key must know about the others, surveyed from the unchecked data.

Surveying first lets every key be checked in one pass, whatever is wrong with its neighbours.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case.expressions.graph import Node
from lsfem_dolfinx.case.parameters import names_in, resolve_parameters, to_node
from lsfem_dolfinx.case.problems import KeyPath, Report
from lsfem_dolfinx.case.readers.files import locate
from lsfem_dolfinx.case.readers.meshes import SUFFIXES, mesh_box
from lsfem_dolfinx.case.spelling import fold, lookup, match

PLANES = ("strain", "stress", "generalized")
_VECTORS = {"center", "radii", "point", "axis", "normal", "from", "to"}
_LOADS = {"bodyforce", "exact", "displacement", "traction", "force", "eigenstrain"}
_LOADS |= {"displacementjump", "tractionjump"}
_LISTS_OF_POINTS = {"box", "polygon", "probes"}


@dataclass(frozen=True)
class Scope:
    """The context of a case's keys. What is None could not be told, and is reported elsewhere."""

    report: Report
    folder: Path  # relative paths start here
    parameters: dict[str, Node | None]
    dimension: int | None
    box: np.ndarray | None  # (2, d)
    mesh: Path | None
    plane: str
    periodic: bool
    phases: dict[str, Any]  # unchecked
    paths: dict[int, KeyPath]  # of each mapping in the data, by its id
    has_auto_box: bool  # then `box` is None
    images: dict[Any, Any] = field(default_factory=dict)  # by the key that names each

    @property
    def components(self) -> int | None:
        """The entries of a displacement or a load."""
        return 3 if self.plane == "generalized" else self.dimension

    def is_void(self, name: str) -> bool:
        """Whether a phase is a hole."""
        return fold(lookup(self.phases[name], "material")) == "void"

    @cached_property
    def voids(self) -> list[str]:
        """The names of the holes."""
        return [name for name in self.phases if self.is_void(name)]

    @cached_property
    def solids(self) -> list[str]:
        """The names of the phases that are not holes."""
        return [name for name in self.phases if not self.is_void(name)]

    @cached_property
    def exact_phases(self) -> list[str]:
        """The names of the solid phases with an exact solution."""
        return [name for name in self.solids if lookup(self.phases[name], "exact") is not None]


def survey(data: dict[str, Any], folder: Path, report: Report) -> Scope:
    """The scope of a case's unchecked data."""
    parameters = resolve_parameters(lookup(data, "parameters"), report)
    corners = lookup(data, "domain", "box")
    mesh = _mesh(lookup(data, "domain", "mesh"), folder)
    plane = match(lookup(data, "domain", "plane"), PLANES) or "strain"
    dimension = _dimension(data, corners, mesh, plane, report)
    phases = lookup(data, "phases")
    return Scope(
        report=report,
        folder=folder,
        parameters=parameters,
        dimension=dimension,
        box=_box(corners, parameters, dimension),
        mesh=mesh,
        plane=plane,
        periodic=fold(lookup(data, "homogenize")) == "periodic"
        or lookup(data, "macro") is not None,
        phases=phases if isinstance(phases, dict) else {},
        has_auto_box=fold(corners) == "auto",
        paths={id(value): path for path, value in walk(data) if isinstance(value, dict)},
    )


def walk(data: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every value in plain data, with its key."""
    yield path, data
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from walk(value, (*path, key))


def _mesh(name: Any, folder: Path) -> Path | None:
    with contextlib.suppress(ValueError):
        if isinstance(name, str) and (path := locate(name, folder)).suffix.lower() in SUFFIXES:
            return path
    return None


def _box(corners: Any, parameters: dict[str, Node | None], d: int | None) -> np.ndarray | None:
    try:
        box = np.array([[to_node(c, parameters).value for c in corner] for corner in corners])
    except (TypeError, ValueError):
        return None
    return np.sort(box, axis=0) if box.shape == (2, d) and (box[0] != box[1]).all() else None


def _dimension(
    data: Any, corners: Any, mesh: Path | None, plane: str, report: Report
) -> int | None:
    match corners:
        case [[*low], [*high]] if len(low) == len(high) and len(low) in (2, 3):
            return len(low)
    votes = Counter(_lengths(data, _VECTORS if plane == "generalized" else _VECTORS | _LOADS))
    if mesh is not None and bool(votes[2]) == bool(votes[3]):  # the case is silent, or at odds
        try:
            return mesh_box(mesh).shape[1]
        except ValueError as error:
            report.error(("domain", "mesh"), str(error))
    return max(2, 3, key=votes.__getitem__) if votes[2] or votes[3] else None


def _lengths(data: Any, vectors: set[str]) -> Iterator[int]:
    """The length of every vector in a case."""
    for path, value in walk(data):
        if isinstance(value, list) and len(path) > 1:
            if fold(path[-1]) in vectors or fold(path[-2]) in _LISTS_OF_POINTS:
                yield len(value)
        elif len(path) > 3 and _is_solid_shape(fold(path[-1]), value):
            yield 3


def _is_solid_shape(key: str, value: Any) -> bool:
    return key in ("stl", "cad") or (key == "levelset" and "z" in names_in(value))
