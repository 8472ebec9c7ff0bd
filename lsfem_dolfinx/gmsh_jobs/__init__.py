"""Running gmsh: quietly, repeatably, and without reading or writing its option files."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.errors import InputError, SolveError
from lsfem_dolfinx.gmsh_jobs import worker

# A script can loop for ever. gmsh makes tens of millions of cells in this time.
SCRIPT_SECONDS = 1800


def mesh_box(lengths: list[float], size: float, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """The nodes (p, d), as fractions of the lengths, and the simplices (n, d+1) of a box."""
    job = {"lengths": lengths, "size": size, "periodic": periodic}
    gmsh = import_gmsh("domain.size")
    try:
        # gmsh has one global state, and a caller's own session must be left as it is.
        result = run_apart(job) if gmsh.isInitialized() else worker.run(job)
    except worker.GmshError as error:
        raise SolveError(f"domain.size: gmsh could not mesh the box: {error}") from error
    return result["points"], result["cells"]


def load_file(content: bytes, suffix: str, tags_per_element: bool = False) -> dict[str, np.ndarray]:
    """What `worker.collect` finds in a mesh or a vetted script. Raises GmshError.

    `tags_per_element` says that each element carries its physical number, as in format 2.
    """
    import_gmsh("domain.mesh")
    # gmsh can crash on a damaged file, and it runs any `NAME.opt` that lies beside one.
    return run_apart({"file": "input" + suffix, "tags_per_element": tags_per_element}, content)


def import_gmsh(key: str) -> Any:
    """The module, or an InputError that says what `key` needs."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        remedy = (
            "Install it with `pip install gmsh`"
            if isinstance(error, ImportError)
            else "It needs system libraries; on Debian or Ubuntu run `sudo apt-get install "
            "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1`"
        )
        raise InputError(
            f"{key}: needs gmsh, which does not load ({error}). {remedy}. "
            "A box with `cells` and other mesh formats work without it"
        ) from error
    return gmsh


def run_apart(job: dict[str, Any], content: bytes | None = None) -> dict[str, np.ndarray]:
    """Run a job in a process and a folder of its own."""
    # The child finds gmsh where this process did, and nothing in the working directory.
    job = job | {"search": str(Path(sys.modules["gmsh"].__file__ or "").resolve().parent)}
    with tempfile.TemporaryDirectory(prefix="lsfem-gmsh-") as name:
        folder = Path(name)
        if content is not None:
            (folder / job["file"]).write_bytes(content)
        try:
            done = subprocess.run(
                [sys.executable, "-P", worker.__file__, json.dumps(job)],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SCRIPT_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise worker.GmshError(f"it had not finished after {SCRIPT_SECONDS} s") from None
        if done.returncode != 0:
            lines = done.stderr.decode(errors="replace").strip().splitlines()
            crashed = done.returncode < 0 or not lines
            raise worker.GmshError("it crashed" if crashed else lines[-1])
        with np.load(folder / worker.RESULT) as arrays:
            return dict(arrays)
