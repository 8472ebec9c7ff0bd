"""The pass after the solve: all that the summary says of each load case, for all at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsfem_dolfinx.parallel import agreeing
from lsfem_dolfinx.results.averages import Means
from lsfem_dolfinx.results.errors import true_errors
from lsfem_dolfinx.results.estimator import Listener, estimated
from lsfem_dolfinx.results.gauge import gauged, local_fields
from lsfem_dolfinx.results.peaks import Key, Peaks
from lsfem_dolfinx.results.pressures import with_pressures
from lsfem_dolfinx.results.probes import probe_entries
from lsfem_dolfinx.results.reactions import boundary_entries
from lsfem_dolfinx.results.samples import Sample
from lsfem_dolfinx.results.state import State
from lsfem_dolfinx.results.walks import stacked, walk_stress
from lsfem_dolfinx.system import Answer, System


@dataclass(frozen=True)
class Report:
    """A load case's fields and its entries of the summary."""

    state: State
    entries: dict[str, Any]
    squared_error: float  # what the residuals show of the error, in the natural norm
    peaks: dict[Key, np.ndarray]  # each peak over each owned cell alone; NaN where it has none
    warnings: list[str]


def reports(
    system: System, answers: Sequence[Answer], listener: Listener | None = None
) -> list[Report]:
    """Collective."""
    problem, count = system.problem, len(answers)
    case, mesh, loadings = problem.case, problem.mesh, [answer.loading for answer in answers]
    unknowns = gauged(system, answers)
    fields = stacked(unknowns, problem.spaces)
    means, peaks = Means(case, mesh, count), Peaks(problem, count)

    def listen(sample: Sample, parts: dict[str, np.ndarray]) -> None:
        means.add(sample)  # on the estimator's samples, whose fields are at hand
        if listener is not None:
            listener(sample, parts)

    estimates = with_pressures(system, answers, fields, estimated(system, answers, fields, listen))
    with agreeing(mesh.comm):
        for sample in walk_stress(problem.sites, fields, loadings):
            peaks.add(sample)

    results = []
    for i, ((phases, grains), extremes) in enumerate(
        zip(means.result(), peaks.result(), strict=True)
    ):
        local = local_fields(problem, unknowns[i])
        state = State(mesh, loadings[i], local, estimates[i].indicator, grains)
        entries: dict[str, Any] = {"estimate": estimates[i].relative}
        if estimates[i].fluid_norm > 0:
            entries["estimate_of_solids"] = estimates[i].of_solids
        phases = {name: entry | extremes.phases[name] for name, entry in phases.items()}
        if case.has_exact:
            own = stacked([unknowns[i]], problem.spaces)
            entries["errors"], relative = true_errors(problem, own, loadings[i])
            for entry, error in zip(phases.values(), relative, strict=True):
                entry["stress_relative"] = error
        entries |= {
            "phases": phases,
            "interfaces": extremes.interfaces,
            **boundary_entries(system.balance, answers[i], unknowns[i]),
            "probes": probe_entries(state),
        }
        warnings = [*answers[i].warnings, *extremes.warnings]
        results.append(Report(state, entries, estimates[i].error, extremes.by_cell, warnings))
    return results


def squared_errors(
    system: System, answers: Sequence[Answer], listener: Listener | None = None
) -> np.ndarray:
    """Each load case's `Report.squared_error`, without the rest of the pass. Collective."""
    return np.array([estimate.error for estimate in estimated(system, answers, None, listener)])
