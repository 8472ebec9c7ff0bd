"""A sweep's folder: a whole result for each run under `runs/`, and their table beside it.

The functions that take a communicator are collective.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsfem_dolfinx import __version__
from lsfem_dolfinx.errors import InputError, SolveError
from lsfem_dolfinx.output import folder as folders
from lsfem_dolfinx.output.summary import to_json
from lsfem_dolfinx.output.sweep import table
from lsfem_dolfinx.output.write import SUMMARY, UNFINISHED, together

if TYPE_CHECKING:
    from mpi4py import MPI

    from lsfem_dolfinx.case import Case

RUNS, TABLE, MEANS, PLOT = "runs", "sweep.csv", "sweep-means.csv", "sweep.png"
_LONGEST_NAME = 80


def run_folder(values: Mapping[str, Any]) -> str:
    """`runs/f=0.4,seed=1`: by the values, so that a run keeps its folder as others are added."""
    text = table.label(values).replace(", ", ",")
    name = re.sub(r"[^A-Za-z0-9.,=+_-]+", "_", text)[:_LONGEST_NAME]
    is_plain = all(
        isinstance(v, int | float) or (isinstance(v, str) and v.isidentifier())
        for v in values.values()
    )
    if name != text or not is_plain:  # two runs might now be spelt alike
        name += "-" + hashlib.sha256(json.dumps(values).encode()).hexdigest()[:8]
    return f"{RUNS}/{name}"


def prepare_sweep(folder: Path, comm: MPI.Intracomm) -> None:
    """Find out before the first run whether the results can be written; InputError if not."""
    with together(comm, InputError, folder, "Choose another folder with --output."):
        if comm.rank == 0:
            folders.check_usable(folder, [SUMMARY, "case.yaml", TABLE, MEANS, PLOT])
            folders.check_usable(folder / RUNS, [])


def finished_run(
    folder: Path, case: Case, digests: dict[Path, str], comm: MPI.Intracomm
) -> tuple[str | None, dict[str, Any] | None]:
    """The case's fingerprint, and the summary in `folder` if that has the same.

    `digests` remembers the files that were read.
    """
    mark, kept = None, None
    if comm.rank == 0:
        # TypeError: the case holds a Python object, of which no one knows whether it changed.
        with suppress(OSError, TypeError, ValueError, KeyError):
            mark = _fingerprint(case, digests)
            summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
            kept = summary if summary["fingerprint"] == mark else None
    return comm.bcast((mark, kept))  # type: ignore[no-any-return, unused-ignore]


def _fingerprint(case: Case, digests: dict[Path, str]) -> str:
    """Of the program's version, the case as solved, and what its files hold."""
    from lsfem_dolfinx.case import case_files

    paths = case_files(case)
    if case.domain.mesh is not None:  # XDMF keeps its numbers beside it
        paths += case.domain.mesh.parent.glob("*.h5") if case.domain.mesh.suffix == ".xdmf" else []
    for path in set(paths) - set(digests):
        with (path / SUMMARY if path.is_dir() else path).open("rb") as file:
            digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
    facts = [__version__, dict(case.document), [digests[path] for path in sorted(paths)]]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def write_sweep(
    folder: Path,
    case: Case,
    summary: dict[str, Any],
    documents: Mapping[str, Mapping[str, Any]],
    comm: MPI.Intracomm,
) -> None:
    """Replace the results in `folder`. The runs with a document are written too, without fields."""
    with together(comm, SolveError, folder, "The finished runs there are kept."):
        if comm.rank == 0:
            solved = {run["folder"]: run["summary"] for run in summary["runs"] if run["summary"]}
            for name in solved.keys() & documents.keys():
                _publish(folder / name, replace(case, document=documents[name]), solved[name], {})
            tables = {TABLE: table.runs_csv(summary["runs"])}
            if "statistics" in summary:
                tables[MEANS] = table.statistics_csv(summary["statistics"])
            _publish(folder, case, summary, tables)
            for stale in set((folder / RUNS).glob("*")) - {folder / name for name in solved}:
                folders.discard(stale / UNFINISHED)
                folders.discard(stale)
    summary["warnings"] = comm.bcast(summary["warnings"])


def _publish(folder: Path, case: Case, summary: dict[str, Any], tables: Mapping[str, str]) -> None:
    from lsfem_dolfinx.case import case_files, dump_case

    with folders.staging(folder) as staged:
        if tables and case.output.pictures:
            try:
                from lsfem_dolfinx.output.sweep.plot import save

                save(staged / PLOT, case.name, summary)
            except Exception as error:  # a picture must never cost the results
                summary["warnings"].append(f"{PLOT} could not be drawn: {error}")
        texts = {**tables, "case.yaml": dump_case(case, folder), SUMMARY: to_json(summary)}
        for name, text in texts.items():
            (staged / name).write_text(text, encoding="utf-8")
        folders.publish(folder, SUMMARY, case_files(case))
