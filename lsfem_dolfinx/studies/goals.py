"""What an accuracy is asked of: the fields, the stiffness or the peaks."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.pipeline import Level
from lsfem_dolfinx.results import SOLIDS
from lsfem_dolfinx.studies import spacing
from lsfem_dolfinx.studies.goal_peaks import PeaksGoal
from lsfem_dolfinx.studies.goal_stiffness import StiffnessGoal
from lsfem_dolfinx.studies.marking import Step, worst

# Cells for each chord, and the fewest along the side of a cube, that show the fields to a few %.
FIRST = {2: (4.0, 24), 3: (2.5, 8)}
# The cells that are refined hold this share of the squared estimate.
BULK = 0.6


class Goal(Protocol):
    """It may remember the levels that it has seen. All calls are collective."""

    name: str  # of its error, in messages

    def first(self, case: Case) -> dict[str, Any]:
        """The first level's settings, as for `Study.choosing`."""
        ...

    def error(self, level: Level) -> float:
        """What the tolerance bounds. It is asked once of each level."""
        ...

    def step(self, case: Case, level: Level) -> Step:
        """What follows a level that is not good enough."""
        ...


class FieldsGoal:
    """Bounds `estimate`."""

    name = "error"

    def __init__(self, case: Case, seen: spacing.Survey | None) -> None:
        self._seen = seen

    def first(self, case: Case) -> dict[str, Any]:
        if self._seen is None:
            return {}
        return {"cells": spacing.cells_for(case, self._seen, *FIRST[case.dimension])}

    def error(self, level: Level) -> float:
        return float(max(level.summary["estimate"], level.summary.get(SOLIDS, 0.0)))

    def step(self, case: Case, level: Level) -> Step:
        squares = np.sum([report.state.indicator**2 for report in level.reports.values()], axis=0)
        return Step(worst(level.mesh.comm, squares, BULK))


def goal_of(case: Case) -> Goal:
    """A case without `adapt` has the first level of the goal `fields`."""
    seen = spacing.survey(case) if spacing.is_open(case) else None
    name = "fields" if case.adapt is None else case.adapt.goal
    if name == "stiffness":
        return StiffnessGoal(case, seen)
    return PeaksGoal(case, seen) if name == "peaks" else FieldsGoal(case, seen)
