"""One solve by either side, in a process of its own, and the cache of their figures."""

from __future__ import annotations

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from benchmarks.paper.runs import ENVIRONMENT, ROOT
from benchmarks.problems import goodier

CACHE = ROOT / "results" / "performance"
WORKER = "benchmarks.performance.worker"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# More ranks than cores must not spin while they wait.
YIELDING = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "30"}

# Our fastest inner solver on small problems: it factors a small B.
INNER = {"lsfem_inner_pc_type": "gamg"}
SIDES = ("ours", "peers")

Case = dict[str, Any]
Figures = dict[str, Any]


class NotRun(Exception):
    """The cache lacks a run that was not asked for."""


@dataclass(frozen=True)
class Runner:
    """Runs what the cache lacks; or everything, if `fresh`."""

    fresh: set[Path] | None = None  # the files already renewed
    sides: tuple[str, ...] = SIDES  # those that may run; the other is read from the cache
    only: str | None = None  # the one problem of a race that may run

    def on(self, problem: str) -> Runner:
        """The runner for one problem of a race."""
        return self if self.only in (None, problem) else replace(self, sides=())

    def again(self, case: Case, repeats: int) -> Figures:
        """The fastest of some solves that follow a first one; `time` is all of `solve(case)`."""
        command = [sys.executable, "-m", WORKER, json.dumps(case), "again", str(repeats)]
        return self._cached(command, "time", 1, {})

    def ours(
        self, case: Case, ranks: int = 1, repeats: int = 1, warm: bool = False, turn: int = 0
    ) -> Figures:
        """The figures of the fastest of some runs. Each `turn` is cached apart."""
        command = [sys.executable, "-m", WORKER, json.dumps(case), "warm" if warm else "cold"]
        command += [str(turn)] * bool(turn)
        if ranks > 1:
            launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
            command = [launcher, "-n", str(ranks), *command]
        return self._cached(command, "time", repeats, YIELDING if ranks > 2 else {})

    def side_by_side(self, case: Case, turn: int) -> Figures:
        """The figures of the slower of two separate runs at the same time."""
        command = [sys.executable, "-m", WORKER, json.dumps(case), "cold", str(turn)]
        with ThreadPoolExecutor(2) as pool:
            runs = pool.map(lambda side: self._cached([*command, side], "time", 1, {}), "ab")
            return max(runs, key=lambda figures: figures["time"])

    def first_ever(self, case: Case) -> Figures:
        """The figures of a run that finds nothing compiled."""
        command = [sys.executable, "-m", WORKER, json.dumps(case), "first"]
        with tempfile.TemporaryDirectory() as empty:
            return self._cached(command, "time", 1, {"NUMBA_CACHE_DIR": empty})

    def peer(self, arguments: Sequence[object], repeats: int = 1) -> Figures:
        """The same for the Nitsche peer."""
        return self._cached(_script("ngsxfem_nitsche", arguments), "seconds", repeats, {})

    def fitted(self, arguments: Sequence[object], repeats: int = 1) -> Figures:
        """For NGSolve on a body-fitted mesh."""
        return self._cached(_script("ngsolve_fitted", arguments), "time", repeats, {})

    def fans(self, arguments: Sequence[object], repeats: int = 1) -> Figures:
        """For the FFT solver."""
        command = _script("fans_voxels", [*arguments, "--fans", ROOT / ".venv-fans/bin/FANS"])
        return self._cached(command, "time", repeats, {})

    def _cached(
        self, command: list[str], clock: str, repeats: int, extra: dict[str, str]
    ) -> Figures:
        words = [Path(word).name if word.startswith("/") else word for word in command]
        key = repr(words).replace(str(ROOT), "")
        path = CACHE / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"
        if ("ours" if WORKER in command else "peers") not in self.sides:
            if not path.is_file():
                raise NotRun
        elif not path.is_file() or (self.fresh is not None and path not in self.fresh):
            environment = ENVIRONMENT | ONE_THREAD | extra
            outputs = [
                subprocess.run(
                    command, cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE
                )
                for _ in range(repeats)
            ]
            runs = [json.loads(output.stdout.splitlines()[-1]) for output in outputs]
            best = min(runs, key=lambda figures: figures[clock])
            print(f"  {best['dofs']:,} unknowns, {best[clock]:.2f} s", flush=True)
            CACHE.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(best))
            if self.fresh is not None:
                self.fresh.add(path)
        return json.loads(path.read_text())


def _script(name: str, arguments: Sequence[object]) -> list[str]:
    python, script = ROOT / ".venv-peer/bin/python", ROOT / "benchmarks" / "peers" / f"{name}.py"
    return [str(word) for word in (python, script, *arguments)]


def configured(case: Case, mesh: float | Sequence[int], degree: int, **solver: Any) -> Case:
    """The case under `virtual_work`: a float is a gmsh size, anything else `cells`."""
    domain = {"box": case["domain"]["box"], "size" if isinstance(mesh, float) else "cells": mesh}
    return {**case, "domain": domain, "method": {"degree": degree}, "solver": solver}


def problem(name: str) -> Case:
    """One of the Nitsche peer's four problems."""
    if name == "rubber":
        return {**goodier((7e4, 0.22), (1.0, 0.4999), center=(0.0, 0.0)), "boundary": {}}
    file = "sphere" if name == "sphere" else "circle"
    case = YAML(typ="safe").load(ROOT / "cases" / f"{file}.yaml")
    if name == "incompressible":
        case["parameters"] |= {"lambda0": 1e4, "mu0": 1}
    return case


def inclusions(
    dimension: int, count: int = 1, contrast: float = 10.0, nu: float = 0.3, enclosed: bool = False
) -> Case:
    """Balls in a unit box: clamped on one side and pulled on the other, or sheared all round.

    One ball lies near the middle. More lie on a shaken lattice and fill a fifth of the box.
    """
    d, rng = dimension, np.random.default_rng(0)
    centers, radius = np.array([[0.513, 0.479, 0.507][:d]]), 0.3
    if count > 1:
        side = int(np.ceil(count ** (1 / d)))
        sites = rng.permutation(np.indices((side,) * d).reshape(d, -1).T)[:count]
        radius = (0.2 / count / (np.pi if d == 2 else 4 * np.pi / 3)) ** (1 / d)
        centers = (sites + 0.5) / side + rng.uniform(-1, 1, sites.shape) * (0.48 / side - radius)
    shape = "circle" if d == 2 else "sphere"
    balls = [{shape: {"center": center, "radius": radius}} for center in centers.tolist()]
    zero, pull = [0] * d, [1] + [0] * (d - 1)
    pulled = {"xmin": {"displacement": zero}, "xmax": {"traction": pull}}
    sheared = {"all": {"displacement": ["y", *zero[1:]]}}
    return {
        "domain": {"box": [zero, [1] * d]},
        "phases": {
            "matrix": {"material": {"E": 1, "nu": nu}},
            "balls": {"material": {"E": contrast, "nu": 0.3}, "region": {"union": balls}},
        },
        "boundary": sheared if enclosed else pulled,
    }
