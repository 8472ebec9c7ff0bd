"""Periodic effective stiffness on voxels, with the FFT solver FANS (conda-forge's `fans`).

    python fans_voxels.py PARTICLES.csv --voxels N [--element HEX8|HEX8R] [--fans PATH]
    python fans_voxels.py LABELS.npy

The cell is the unit cube, glass (label 1) in epoxy (label 0); an array's axes are x, y, z. Prints
one JSON line: the Voigt matrix, and the seconds of the FANS process on one rank. Needs h5py.
"""

import argparse
import json
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

E, NU = np.array([3.5, 72.0]), np.array([0.35, 0.22])
# FANS orders Mandel components xx yy zz xy xz yz.
TO_VOIGT, MANDEL = [0, 1, 2, 5, 4, 3], np.sqrt([1, 1, 1, 2, 2, 2])


def voxelize(particles: np.ndarray, count: int) -> np.ndarray:
    labels = np.zeros((count,) * 3, bool)
    for *center, radius in particles:
        offsets = (np.arange(count) + 0.5) / count - np.array(center)[:, None]
        x, y, z = (offsets - offsets.round()) ** 2
        labels |= x[:, None, None] + y[:, None] + z < radius**2
    return labels


def stiffness(
    labels: np.ndarray, args: argparse.Namespace, folder: Path
) -> tuple[np.ndarray, float]:
    with h5py.File(folder / "cell.h5", "w") as file:
        file["cell/labels"] = labels.T.astype(np.uint16)
    moduli = {"bulk_modulus": list(E / (3 - 6 * NU)), "shear_modulus": list(E / (2 + 2 * NU))}
    job = {
        "microstructure": {"filepath": "cell.h5", "datasetname": "/cell/labels", "L": [1.0] * 3},
        "problem_type": "mechanical",
        "materials": [
            {"phases": [0, 1], "matmodel": "LinearElasticIsotropic", "material_properties": moduli}
        ],
        "FE_type": args.element,
        "method": "cg",
        "error_parameters": {"measure": "L2", "type": "relative", "tolerance": args.rtol},
        "n_it": 1000,
        "macroscale_loading": np.eye(6)[:, None].tolist(),
        "results": ["stress_average"],
    }
    (folder / "job.json").write_text(json.dumps(job))
    start = time.perf_counter()
    subprocess.run([args.fans, "job.json", "out.h5"], cwd=folder, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    with h5py.File(folder / "out.h5") as file:
        names: list[str] = []
        file.visit(names.append)
        rows = [file[name][()].ravel() for name in sorted(names) if name.endswith("stress_average")]
    matrix = np.array(rows).T / np.outer(MANDEL, MANDEL)
    return matrix[np.ix_(TO_VOIGT, TO_VOIGT)], seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cell")
    parser.add_argument("--voxels", type=int, default=64)
    parser.add_argument("--element", choices=("HEX8", "HEX8R"), default="HEX8R")
    parser.add_argument("--rtol", type=float, default=1e-2)
    parser.add_argument("--fans", default="FANS")
    args = parser.parse_args()
    if args.cell.endswith(".npy"):
        labels = np.load(args.cell)
    else:
        labels = voxelize(np.loadtxt(args.cell, delimiter=",", skiprows=1, ndmin=2), args.voxels)
    with tempfile.TemporaryDirectory() as folder:
        matrix, seconds = stiffness(labels, args, Path(folder))
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    figures = {"effective_stiffness": matrix.tolist(), "time": seconds, "peak_memory_mb": memory}
    figures["dofs"] = 3 * labels.size
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
