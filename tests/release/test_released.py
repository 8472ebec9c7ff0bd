"""What users wrote and stored with a release keeps working. These folders never change."""

import json
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

from lsfem_dolfinx import solve

HERE = Path(__file__).parent
STORED = sorted(HERE.glob("format-*/results/*"))


def lost_keys(old, new, path=""):
    if isinstance(old, dict):
        return [
            lost
            for key, value in old.items()
            for lost in (
                lost_keys(value, new[key], f"{path}.{key}") if key in new else [f"{path}.{key}"]
            )
        ]
    if isinstance(old, list) and old and isinstance(old[0], dict):
        pairs = zip(old, new, strict=False)
        return [lost for a, b in pairs for lost in lost_keys(a, b, path)] if new else [path]
    return []


def quantities(summary):
    """Arrays whose errors the estimate speaks for, each on a scale of its own."""
    phases = summary["phases"].values()
    volumes = np.array([phase["volume"] for phase in phases])
    found = {"volumes": volumes, "areas": [entry["area"] for entry in summary["interfaces"]]}
    for key in ("mean_stress", "mean_strain"):
        found[key] = np.einsum("n,nij->nij", volumes**0.5, [phase[key] for phase in phases])
    for key in ("displacement", "stress"):
        found[f"probed {key}"] = [p[key] for p in summary["probes"] if p[key] is not None]
    found["reactions"] = list(summary["reactions"].values())
    found["stiffness"] = summary.get("effective_stiffness", [])
    return {name: np.array(values, float) for name, values in found.items()}


@pytest.mark.parametrize("program", sorted(HERE.glob("format-*/program.py")), ids=str)
def test_a_program_written_against_a_release_runs(program, mpirun, tmp_path):
    done = mpirun(1, program, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_case_gives_its_stored_summary_within_the_estimates(folder):
    old = json.loads((folder / "summary.json").read_text())
    new = solve(folder / "case.yaml", comm=MPI.COMM_SELF).summary
    assert lost_keys(old, new) == []
    assert new["format"] == old["format"]
    before, after = quantities(old), quantities(new)
    # A mean that is zero by symmetry is judged by the stresses that cancel in it.
    peak = max(phase["max_von_mises"] for phase in old["phases"].values())
    floors = {"mean_stress": 0.01 * peak * before["volumes"].sum() ** 0.5}
    # The solver's noise in a force is that in a stress, times an area.
    noise = {"reactions": 1e-9 * peak * before["volumes"].sum() ** (1 - 1 / old["dimension"])}
    for name, values in before.items():
        scale = max(np.linalg.norm(values), floors.get(name, 0.0))
        allowed = (old["estimate"] + new["estimate"]) * scale
        assert np.linalg.norm(after[name] - values) <= allowed + noise.get(name, 1e-9 * peak), name
