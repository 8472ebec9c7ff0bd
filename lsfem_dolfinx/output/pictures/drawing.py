"""Drawing the pictures on one rank: plots in this process, fields in one of their own.

A graphics driver that is missing or broken takes its whole process down.
"""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.output.pictures.scene import Scene, View

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case

SETUP = "setup.png"
_SCENES = "scenes"
_RENDERER = "lsfem_dolfinx.output.pictures.fields"
# A picture takes seconds; a driver that needs this long has hung.
_PATIENCE_SECONDS = 180


def _field_pictures(case: Case) -> list[str]:
    return ["solution.png"] + ["mesh.png"] * (case.adapt is not None)


def _plots(case: Case) -> list[str]:
    studies = {
        "convergence.png": case.convergence_levels,
        "adapt.png": case.adapt,
        "stiffness.png": case.homogenize,
    }
    return ["residuals.png", *(name for name, study in studies.items() if study is not None)]


def file_names(case: Case) -> list[str]:
    """The pictures that a run of this case may write."""
    return _field_pictures(case) + _plots(case)


def stage(staged: Path, rank: int, scene: Scene | Mapping[str, Any]) -> None:
    """Leave a rank's share of the pictures where the renderer finds it."""
    (staged / _SCENES).mkdir(exist_ok=True)
    np.savez(
        staged / _SCENES / f"{rank}.npz", **(vars(scene) if isinstance(scene, Scene) else scene)
    )


def draw(staged: Path, case: Case, summary: Mapping[str, Any], view: View, load: str) -> list[str]:
    """Draw all pictures of a run into `staged`, and return a warning for each that failed."""
    caption = {
        "title": f"{case.name}, load case {load}" if load else case.name,
        "corner": None if view.corner is None else view.corner.tolist(),
        "size": view.size,
    }
    names = _field_pictures(case)
    failures = _render(staged, case, caption, names, lambda: _draw_plots(staged, case, summary))
    return [f"{name} could not be drawn: {reason}." for name, reason in failures.items()]


def draw_setup(staged: Path, case: Case, caption: Mapping[str, Any]) -> None:
    """Draw the geometry with its supports and loads into `staged`, or raise SolveError."""
    if failures := _render(staged, case, {"title": case.name, **caption}, [SETUP], dict):
        raise SolveError(failures[SETUP])


def _render(
    staged: Path,
    case: Case,
    caption: Mapping[str, Any],
    names: Sequence[str],
    meanwhile: Callable[[], dict[str, str]],
) -> dict[str, str]:
    """Why each picture failed that did, of these and of those drawn `meanwhile`."""
    scenes, failures = staged / _SCENES, {}
    phases = [phase.name + " (void)" * (phase.material is None) for phase in case.phases]
    text = json.dumps(
        {**caption, "phases": phases, "is_filled": case.phases[0].material is not None}
    )
    (scenes / "caption.json").write_text(text, encoding="utf-8")
    try:
        with _start_renderer(scenes) as renderer:
            failures = meanwhile()
            reason = _await(renderer, scenes)
    except OSError as error:
        reason = str(error)
    for name in names:
        if reason is None:
            (scenes / name).replace(staged / name)
        else:
            failures[name] = f"{reason}. Rendering needs EGL (on Debian: libegl1, libgl1-mesa-dri)"
    shutil.rmtree(scenes)
    return failures


def _start_renderer(scenes: Path) -> subprocess.Popen[bytes]:
    # It imports from where this process does, and -P keeps the working directory out of that.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with (scenes / "log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", _RENDERER, str(scenes)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=environment,
        )


def _await(renderer: subprocess.Popen[bytes], scenes: Path) -> str | None:
    """Why the renderer failed, if it did."""
    try:
        status = renderer.wait(_PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        renderer.kill()
        return f"the renderer did not finish within {_PATIENCE_SECONDS} s"
    if status < 0:
        return f"the renderer crashed ({signal.strsignal(-status)})"
    if status > 0:
        lines = (scenes / "log").read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return f"the renderer failed ({lines[-1] if lines else f'status {status}'})"
    return None


def _draw_plots(staged: Path, case: Case, summary: Mapping[str, Any]) -> dict[str, str]:
    failures = {}
    for name in _plots(case):
        try:
            from lsfem_dolfinx.output.pictures import plots

            plots.save(staged / name, case.name, summary)
        except Exception as error:
            (staged / name).unlink(missing_ok=True)
            failures[name] = str(error)
    return failures
