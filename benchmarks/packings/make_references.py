"""Make the packings of one dimension, and their stiffness matrices without lsfem-dolfinx.

    .venv-peer/bin/python -m benchmarks.packings.make_references 2
    .venv/bin/python -m benchmarks.packings.make_references 3

In 2D they come from NGSolve, on a curved body-fitted mesh at degree 8; `good_to` is the change
from degree 6. In 3D they come from `multipoles.py`, and `good_to` is the change from a shorter
series. A hole is a particle 1e9 times softer than the matrix.
"""

from __future__ import annotations

import argparse
import itertools
import json
import sys
from typing import Any

import numpy as np

from benchmarks.packings import FILE, PARTICLE_NU

# Dimension, particles, volume fraction, least gap in radii, contrast (0: holes), the matrix's nu.
RECIPES = [
    (2, 5, 0.50, 0.01, 1e3, 0.30),
    (2, 4, 0.45, 0.01, 1e-3, 0.35),
    (2, 6, 0.40, 0.01, 0, 0.30),
    (2, 7, 0.55, 0.02, 100, 0.40),
    (2, 3, 0.20, 0.30, 3, 0.20),
    (2, 9, 0.50, 0.05, 10, 0.45),
    (2, 8, 0.35, 0.10, 0.1, 0.25),
    (2, 12, 0.45, 0.20, 0, 0.40),
    (2, 2, 0.55, 0.01, 30, 0.35),
    (2, 10, 0.30, 0.03, 1e3, 0.49),
    (2, 5, 0.50, 0.05, 0.01, 0.10),
    (2, 16, 0.52, 0.10, 300, 0.30),
    (3, 2, 0.20, 0.01, 1e3, 0.30),
    (3, 2, 0.22, 0.01, 0, 0.30),
    (3, 1, 0.45, 0.10, 100, 0.35),
    (3, 1, 0.35, 0.28, 1e-3, 0.25),
    (3, 3, 0.20, 0.10, 10, 0.40),
    (3, 2, 0.25, 0.05, 0.1, 0.35),
    (3, 3, 0.15, 0.30, 0, 0.20),
    (3, 2, 0.27, 0.03, 30, 0.30),
]
# The series resolves one narrow gap: in 3D the others are this wide, in radii.
OTHER_GAPS = 0.25


def packing(d: int, count: int, fraction: float, gap: float, seed: int) -> np.ndarray:
    """Equal particles, pushed apart to the gap; the first two are exactly that far apart."""
    rng = np.random.default_rng(seed)
    radius = (fraction / count / (np.pi if d == 2 else 4 * np.pi / 3)) ** (1 / d)
    images = np.array(list(itertools.product((0, -1, 1), repeat=d)))
    centers, apart = rng.random((count, d)), (2 + max(gap, OTHER_GAPS * (d == 3))) * radius
    for step in itertools.count(1):
        offsets = centers[:, None] - centers
        offsets = (offsets - np.rint(offsets))[:, :, None] + images
        distances = np.linalg.norm(offsets, axis=3) + 9 * np.eye(count)[..., None]
        push = np.maximum(apart - distances, 0)
        if count > 1:
            push[[0, 1], [1, 0], 0] = (2 + gap) * radius - distances[0, 1, 0]
        if np.abs(push).max() < 1e-9:
            break
        centers += (0.4 * (push / distances)[..., None] * offsets).sum(axis=(1, 2))
        if step % 2000 == 0:
            centers = rng.random((count, d))
    # The mesher fails where a particle grazes a side or a corner of the box.
    shifted = (centers + rng.random((300 if d == 2 else 1, 1, d))) % 1
    near = np.minimum(shifted, 1 - shifted) ** 2
    margin = np.abs(np.sqrt(near @ np.abs(images[1:]).T) - radius).min(axis=(1, 2))
    return np.column_stack([shifted[margin.argmax()], np.full(count, radius)]).round(7)


def reference(recipe: tuple[Any, ...], seed: int) -> dict[str, Any]:
    d, count, fraction, gap, contrast, nu = recipe
    particles = packing(d, count, fraction, gap, seed)
    solver = _fitted if d == 2 else _series
    rough, matrix = solver(particles, (1.0, nu), (contrast or 1e-9, PARTICLE_NU))
    return {
        "gap": gap,
        "contrast": contrast,
        "nu": nu,
        "good_to": float(f"{np.abs(matrix - rough).max() / np.abs(matrix).max():.1e}"),
        "particles": particles.tolist(),
        "stiffness": matrix.round(10).tolist(),
    }


def _fitted(particles: np.ndarray, *materials: tuple[float, float]) -> list[np.ndarray]:
    from benchmarks.peers import ngsolve_fitted as peer

    peer.ng.SetNumThreads(1)
    peer.MATERIALS.update(zip(("epoxy", "glass"), materials, strict=True))
    mesh = peer.periodic_mesh(particles, argparse.Namespace(size=0.3, curvature=10, smoothing=3))
    matrices = []
    for degree in (6, 8):
        mesh.Curve(degree)
        matrices.append(peer.stiffness(mesh, degree, "direct", 0.0)[0])
    return matrices


def _series(particles: np.ndarray, *materials: tuple[float, float]) -> list[np.ndarray]:
    from benchmarks.packings import multipoles

    lame = [(e * nu / (1 + nu) / (1 - 2 * nu), e / (2 + 2 * nu)) for e, nu in materials]
    return multipoles.stiffness(particles, *lame)


def main() -> None:
    known = json.loads(FILE.read_text()) if FILE.exists() else {}
    for seed, recipe in enumerate(RECIPES, 1):
        if recipe[0] == int(sys.argv[1]):
            name = f"{recipe[0]}d-{seed:02}"
            known[name] = reference(recipe, seed)
            print(name, known[name]["good_to"], flush=True)
            rows = (f" {json.dumps(key)}: {json.dumps(known[key])}" for key in sorted(known))
            FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main()
