"""One pass over a solved load case, for everything that the summary says of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lsfem_dolfinx.fem.kernels import VIRTUAL
from lsfem_dolfinx.parallel import agreeing
from lsfem_dolfinx.results.averages import InterfacePeaks, PhaseAverages
from lsfem_dolfinx.results.errors import Errors
from lsfem_dolfinx.results.estimator import Estimator
from lsfem_dolfinx.results.gauge import gauged, local_fields
from lsfem_dolfinx.results.probes import probe_entries
from lsfem_dolfinx.results.reactions import reactions
from lsfem_dolfinx.results.samples import walk
from lsfem_dolfinx.results.state import State
from lsfem_dolfinx.system.equations import Answer, System


@dataclass(frozen=True)
class Report:
    """A load case's fields and its entries of the summary."""

    state: State
    entries: dict[str, Any]
    outline_strain: np.ndarray  # ∫ sym(u ⊗ n) over the outer boundary


def report(system: System, answer: Answer) -> Report:
    """Collective."""
    problem, balance = system.problem, system.balance
    case, mesh, x = problem.case, problem.mesh, gauged(system, answer)
    fields = local_fields(problem, x)
    correction = balance.gram.space, balance.gram.space.scatter(answer.correction)

    estimator, errors = Estimator(balance.problem), Errors(problem)
    phases, interfaces = PhaseAverages(case, mesh), InterfacePeaks(case, mesh)
    with agreeing(mesh.comm):
        for sample in walk(problem.sites, {**fields, VIRTUAL: correction}, answer.loading):
            estimator.add(sample)
            phases.add(sample)
            interfaces.add(sample)
            if case.has_exact:
                errors.add(sample)

    estimate, indicator = estimator.result()
    state = State(mesh, answer.loading, fields, indicator)
    entries: dict[str, Any] = {"estimate": estimate}
    by_phase = phases.result()
    if case.has_exact:
        entries["errors"], relative = errors.result()
        for entry, error in zip(by_phase.values(), relative, strict=True):
            entry["stress_relative"] = error
    entries |= {
        "phases": by_phase,
        "interfaces": interfaces.result(),
        "reactions": reactions(balance, answer, x),
        "probes": probe_entries(state),
    }
    return Report(state, entries, phases.outline_strain())
