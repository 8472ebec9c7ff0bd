"""What `solve` returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import finite
from lsfem_dolfinx.output import write_results
from lsfem_dolfinx.results import PointValues, State, Submesh, evaluate, submeshes


class PhaseFields(Mapping[str, tuple[Submesh, ...]]):
    """Each solid phase's submeshes, built at the first look, which is collective."""

    def __init__(self, state: State) -> None:
        phases = state.loading.case.phases
        self._state, self._built = state, dict[str, tuple[Submesh, ...]]()
        self._index = {p.name: i for i, p in enumerate(phases) if p.material is not None}

    def __getitem__(self, name: str) -> tuple[Submesh, ...]:
        if name not in self._built:
            self._built[name] = submeshes(self._state, self._index[name])
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)


@dataclass(frozen=True)
class Solution:
    """A solved case. Its methods are collective."""

    case: Case
    comm: MPI.Intracomm
    summary: dict[str, Any]  # what summary.json holds
    states: dict[str, State]  # by load case; an ordinary run has one, named ""
    failure: str | None = None  # why an adaptive run ended short of its tolerance

    @cached_property
    def fields(self) -> PhaseFields:
        """By phase, the submeshes with the displacement and the stress of the first load case."""
        return self.fields_of(None)

    def fields_of(self, load_case: str | None) -> PhaseFields:
        """The same for one load case of a homogenisation, such as "xy"."""
        return PhaseFields(self._state(load_case))

    def evaluate(self, points: ArrayLike, load_case: str | None = None) -> PointValues:
        """Phase, displacement, stress and strain at points (n, d), the same on all ranks."""
        array = np.atleast_2d(finite("points", points))
        if array.ndim != 2 or array.shape[1] != self.case.dimension:
            raise InputError(
                f"points: expected shape (n, {self.case.dimension}), not {array.shape}"
            )
        return evaluate(self._state(load_case), array)

    def write(self, folder: str | Path) -> None:
        """Write the result files."""
        write_results(Path(folder), self.case, self.summary, self.states, self.comm)

    def _state(self, load_case: str | None) -> State:
        if load_case is not None and load_case not in self.states:
            raise InputError(f"load_case: {load_case!r} is not one of {list(self.states)}")
        return self.states[next(iter(self.states)) if load_case is None else load_case]
