"""Writing a results folder. Every public function here is collective."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsfem_dolfinx import progress
from lsfem_dolfinx.errors import InputError, LsfemError, SolveError
from lsfem_dolfinx.memory import peak_memory_mb
from lsfem_dolfinx.output import folder as folders
from lsfem_dolfinx.output import grids, paraview, pictures, tables
from lsfem_dolfinx.output.summary import record_output, to_json

if TYPE_CHECKING:
    from mpi4py import MPI

    from lsfem_dolfinx.case import Case
    from lsfem_dolfinx.results import State

SUMMARY = "summary.json"
# A study under way is kept apart from the last whole result, and has no summary.json.
UNFINISHED = "unfinished"
LEVELS = "levels.json"


def prepare_folder(folder: Path, case: Case, comm: MPI.Intracomm) -> None:
    """Find out before the solve whether the results can be written; InputError if not."""
    names = [SUMMARY, "case.yaml", *tables.file_names(case)]
    if case.output.fields:
        names += ["solution.pvd", "interface.pvd"]
    if case.output.pictures:
        names += pictures.file_names(case)
    with together(comm, InputError, folder, "Choose another folder with --output."):
        if comm.rank == 0:
            folders.check_usable(folder, names)


def write_results(
    folder: str | Path,
    case: Case,
    summary: dict[str, Any],
    states: Mapping[str, State],
    comm: MPI.Intracomm,
) -> None:
    """Replace the results in `folder`, and enter the cost and any warnings in `summary`.

    If a file cannot be written, SolveError is raised and the earlier results stay as they were.
    """
    _write(Path(folder), SUMMARY, case, summary, states, comm)
    if comm.rank == 0:
        folders.discard(Path(folder, UNFINISHED))
    comm.Barrier()


def write_level(
    folder: Path,
    case: Case,
    summary: Mapping[str, Any],
    states: Mapping[str, State],
    comm: MPI.Intracomm,
) -> None:
    """Save a study as far as it has come, in the subfolder `unfinished`."""
    without_pictures = replace(case, output=replace(case.output, pictures=False))
    _write(folder / UNFINISHED, LEVELS, without_pictures, dict(summary), states, comm)


@contextmanager
def together(
    comm: MPI.Intracomm, failure: type[LsfemError], folder: Path, advice: str
) -> Iterator[None]:
    """Raise `failure` on all ranks if the file system fails any of them within this block."""
    reason = None
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
    arrival = comm.Ibarrier()
    while not arrival.Test():  # a blocking call would spin, and take a core from the renderer
        time.sleep(0.002)
    reason = next(filter(None, comm.allgather(reason)), None)
    if reason:
        raise failure(f"cannot write results to {folder}: {reason}. {advice}")


def _write(
    folder: Path,
    seal: str,
    case: Case,
    summary: dict[str, Any],
    states: Mapping[str, State],
    comm: MPI.Intracomm,
) -> None:
    # The renderer's process is spared this import.
    from lsfem_dolfinx.case import case_files, dump_case

    progress.doing("writing the results")
    start = time.perf_counter()
    staged, leader = folder / folders.STAGING, comm.rank == 0

    def shared() -> Any:
        return together(comm, SolveError, folder, "Earlier results there are unchanged.")

    with ExitStack() as held:
        with shared():
            if leader:
                held.enter_context(folders.staging(folder))
        data = comm.bcast(folders.unused_name(folder, "fields") if leader else None)
        load, state = next(iter(states.items()))
        adapted = case.adapt is not None
        view = pictures.choose_view(state, adapted, comm) if case.output.pictures else None
        with shared():
            _write_fields(staged, data, case, summary, states, view, comm)
        warnings = []
        with shared():
            if leader and view is not None:
                progress.note("pictures")
                warnings = pictures.draw(staged, case, summary, view, load)
        seconds, warnings = comm.bcast((time.perf_counter() - start, warnings))
        record_output(summary, seconds, comm.allreduce(peak_memory_mb()), warnings)
        with shared():
            if leader:
                texts = {"case.yaml": dump_case(case, folder), seal: to_json(summary)}
                for name, text in (tables.texts(case, summary, states) | texts).items():
                    (staged / name).write_text(text, encoding="utf-8")
                folders.publish(folder, seal, case_files(case))


def _write_fields(
    staged: Path,
    data: str,
    case: Case,
    summary: Mapping[str, Any],
    states: Mapping[str, State],
    view: pictures.View | None,
    comm: MPI.Intracomm,
) -> None:
    """This rank's pieces, and its share of the first load case's picture. Not collective."""
    from lsfem_dolfinx.results import Outline

    if not (case.output.fields or case.output.pictures):
        return
    loads = list(states) if case.output.fields else list(states)[:1]
    first = states[loads[0]]
    resolution = grids.choose_resolution(
        case.dimension, first.degree, summary["cells"], summary["cut_cells"]
    )
    tiling, outline = grids.tile(first, resolution), Outline.of(first, resolution.cut)
    packed: dict[str, dict[str, list[bytes]]] = {"solution": {}, "interface": {}}
    for number, load in enumerate(loads, 1):
        progress.note(f"fields {number} of {len(loads)}")
        solid = grids.solid_grid(states[load], tiling)
        interface = grids.interface_grid(states[load], outline)
        if view is not None and load == loads[0]:
            scene = pictures.share(view, first, tiling, solid, interface)
            pictures.stage(staged, comm.rank, scene)
        if case.output.fields:
            for (kind, geometry), grid in zip(packed.items(), (solid, interface), strict=True):
                _write_grid(staged / data, _stem(kind, load), grid, geometry, comm)
    if case.output.fields and comm.rank == 0:
        _write_collections(staged, data, loads)


def _stem(kind: str, load: str) -> str:
    return f"{kind}_{load}" if load else kind


def _write_grid(
    data: Path, stem: str, grid: grids.Grid, geometry: dict[str, list[bytes]], comm: MPI.Intracomm
) -> None:
    pieces = [f"{stem}.{rank}.vtu" for rank in range(comm.size)]
    data.mkdir(exist_ok=True)
    paraview.write_piece(data / pieces[comm.rank], grid, geometry)
    if comm.rank == 0:
        paraview.write_index(data / f"{stem}.pvtu", grid, pieces)


def _write_collections(staged: Path, data: str, loads: Sequence[str]) -> None:
    """One file with the load cases as time steps, and one for each that has a name."""
    for kind in ("solution", "interface"):
        steps = {load: f"{data}/{_stem(kind, load)}.pvtu" for load in loads}
        paraview.write_collection(staged / f"{kind}.pvd", list(steps.values()))
        for load in filter(None, loads):
            paraview.write_collection(staged / f"{_stem(kind, load)}.pvd", [steps[load]])
