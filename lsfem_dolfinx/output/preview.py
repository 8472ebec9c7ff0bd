"""The picture that `lsfem check` draws."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lsfem_dolfinx.elasticity import Misplaced, is_load, is_support, widened
from lsfem_dolfinx.errors import InputError, LsfemError, SolveError
from lsfem_dolfinx.output import folder as folders
from lsfem_dolfinx.output import grids, pictures
from lsfem_dolfinx.output.pictures.marks import marks
from lsfem_dolfinx.parallel import agreeing

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case
    from lsfem_dolfinx.cut import CutMesh
    from lsfem_dolfinx.elasticity import Boundaries, Problem

# A folder of its own, so that the results of a run stay as they are.
SUBFOLDER = "check"


def preview(folder: Path | None, problem: Problem, facts: dict[str, Any]) -> dict[str, Any]:
    """The facts of a check, with the path of its `picture` or a warning. Collective."""
    if folder is None or not problem.case.output.pictures:
        return facts
    try:
        return facts | {"picture": _draw(folder, problem.case, problem.mesh, problem.boundaries)}
    except LsfemError as error:
        warning = f"{pictures.SETUP} could not be drawn in {folder / SUBFOLDER}: {error}"
        return facts | {"warnings": [*facts["warnings"], warning]}


def with_preview(folder: Path | None, case: Case, refusal: Misplaced) -> InputError:
    """The refusal, which names its picture if one can be drawn. Collective."""
    if folder is not None and case.output.pictures:
        with suppress(LsfemError):
            picture = _draw(folder, case, refusal.mesh, refusal.boundaries)
            return InputError(f"{refusal}; see {picture}")
    return refusal


def _draw(folder: Path, case: Case, mesh: CutMesh, boundaries: Boundaries) -> str:
    comm, folder = mesh.comm, folder / SUBFOLDER
    view, staged = pictures.whole_view(mesh), folder / folders.STAGING
    cut_cells = comm.allreduce(len(mesh.interfaces[0].cell))
    resolution = grids.choose_resolution(case.dimension, 1, view.cells, cut_cells).cut
    with ExitStack() as held:
        with agreeing(comm), _file_errors():
            if comm.rank == 0:
                held.enter_context(folders.staging(folder))
        with agreeing(comm), _file_errors():
            pictures.stage(staged, comm.rank, marks(view, case, mesh, boundaries, resolution))
        with agreeing(comm), _file_errors():
            if comm.rank == 0:
                pictures.draw_setup(staged, case, _caption(view, case, mesh, boundaries))
                folders.publish(folder, pictures.SETUP)
    return str(folder / pictures.SETUP)


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SolveError(error.strerror or str(error)) from None


def _caption(
    view: pictures.View, case: Case, mesh: CutMesh, boundaries: Boundaries
) -> dict[str, Any]:
    entries = []
    for name in () if case.homogenize else case.boundary:
        label, condition = boundaries.entries.names.index(name), case.boundary[name]
        role = "held" if is_support(condition) else "loaded" if is_load(condition) else "free"
        text, has_area = role, bool(boundaries.area[label])
        if condition.normal_displacement is not None:
            text = "held along its normal"
        elif any(condition.held) and not all(condition.held):
            text = "held in " + ", ".join(np.array(list("xyz"))[np.flatnonzero(condition.held)])
        pull = np.zeros(3) if condition.force is None else widened(condition.force[None], 3)[0]
        entries.append(
            {
                "name": name,
                "label": label,
                "role": role,
                "legend": f"{name}: {text if has_area else 'MISSES THE SOLID'}",
                "center": view.scaled(boundaries.center[[label]])[0].tolist() if has_area else None,
                "pull": pull.tolist(),
            }
        )
    bounds = mesh.background.bounds
    return {
        "entries": entries,
        "extent": view.scaled(bounds)[1].tolist(),
        "ranges": [f"{x} from {a:.4g} to {b:.4g}" for x, a, b in zip("xyz", *bounds, strict=False)],
    }
