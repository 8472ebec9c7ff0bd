"""Looking at a case without solving it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mpi4py import MPI

from lsfem_dolfinx.elasticity import Misplaced
from lsfem_dolfinx.output.preview import preview, with_preview
from lsfem_dolfinx.results import extents, phase_volumes, sizes
from lsfem_dolfinx.studies.large_scans import size_of_large_scan
from lsfem_dolfinx.studies.study import CaseSource, begin
from lsfem_dolfinx.system import cost


def check(
    case: CaseSource, comm: MPI.Intracomm | None = None, folder: Path | None = None
) -> dict[str, Any]:
    """Cut the first mesh and report its sizes; estimate them if it does not fit. Collective.

    With a `folder`, also draw the geometry with its supports and loads there.
    """
    study = begin(case, comm)
    try:
        if (estimated := size_of_large_scan(study)) is not None:
            return estimated
        prepared = study.prepare(study.background())
    except Misplaced as refusal:
        raise with_preview(folder, study.case, refusal) from None
    except cost.TooLarge as refusal:
        return cost.size_without_cutting(study.case, refusal, study.comm)
    case, counts = study.case, sizes(prepared.problem)
    volumes = phase_volumes(case, prepared.problem.mesh)
    estimate = cost.estimate_cost(case, counts["cells"], counts["cut_cells"], study.comm.size)
    facts = {
        **counts,
        "memory_mb": estimate.memory / 1e6,
        "ranks_needed": cost.ranks_needed(case, counts["cells"], counts["cut_cells"]),
        "mb_per_rank": cost.rank_memory(case) / 1e6,
        "solver": "direct" if cost.is_direct(case, counts["dofs"]) else "iterative",
        "phases": {p.name: {"volume": float(v)} for p, v in zip(case.phases, volumes, strict=True)},
        "boundaries": extents(prepared.problem),
        **({"chosen": dict(study.chosen)} if study.chosen else {}),
        "warnings": prepared.warnings,
    }
    return preview(folder, prepared.problem, facts)
