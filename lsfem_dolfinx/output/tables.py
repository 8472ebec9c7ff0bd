"""The text files to take away: the material card, and the tables of particles and grains."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lsfem_dolfinx.output.material_card import material_card
from lsfem_dolfinx.output.particles import particle_tables
from lsfem_dolfinx.output.report.text import VOIGT

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case
    from lsfem_dolfinx.results import State

CARD, GRAINS = "material.inp", "grains.csv"


def file_names(case: Case) -> list[str]:
    """Those that a run of this case writes."""
    return [*particle_tables(case), *[CARD] * _has_card(case), *_grain_files(case).values()]


def texts(case: Case, summary: Mapping[str, Any], states: Mapping[str, State]) -> dict[str, str]:
    """Their contents, by name."""
    files = particle_tables(case)
    if _has_card(case):
        files[CARD] = material_card(case.name, summary)
    return files | {name: _grains(case, i, states) for i, name in _grain_files(case).items()}


def _has_card(case: Case) -> bool:
    return case.homogenize is not None and case.components == 3


def _grain_files(case: Case) -> dict[int, str]:
    """A table for each phase with grains, so that each can be read back as its `orientations`."""
    phases = [i for i, phase in enumerate(case.phases) if phase.grains is not None]
    return {i: f"grains-{k}.csv" if k > 1 else GRAINS for k, i in enumerate(phases, 1)}


def _grains(case: Case, phase: int, states: Mapping[str, State]) -> str:
    from lsfem_dolfinx.case.rotations import to_bunge

    grains = case.phases[phase].grains
    assert grains is not None
    volume = next(iter(states.values())).grains[phase].volume
    columns = {"label": grains.names, "volume": volume}
    columns |= zip(("phi1", "Phi", "phi2"), to_bunge(grains.rotations).T, strict=True)
    for load, state in states.items():
        for name in VOIGT[6]:
            row, column = map("xyz".index, name)
            stress = state.grains[phase].stress[:, row, column]
            heading = f"stress_{name}_under_{load}" if load else f"stress_{name}"
            columns[heading] = np.where(volume > 0, stress, None)  # type: ignore[call-overload]
    stream = io.StringIO()
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    csv.writer(stream, lineterminator="\n").writerows([list(columns), *rows])
    return stream.getvalue()
