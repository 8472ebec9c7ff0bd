"""What is lost when elements of higher order keep only their corners."""

from __future__ import annotations

import math

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case.readers.meshes.raw import Elements, RawMesh, join
from lsfem_dolfinx.mesh.exchange import fetch
from lsfem_dolfinx.mesh.model import Background, determinants

# A smaller change of the volume is the rounding of a text file's coordinates.
_ROUNDING = 1e-6


def straightening(comm: MPI.Intracomm, raw: RawMesh, mesh: Background) -> list[str]:
    """A remark, if the mesh does not have the volume of the file's elements. Collective."""
    used = np.unique(join(block.nodes.ravel() for block in raw.curved))
    points = fetch(comm, raw.points, used)[:, : raw.dimension]
    lost = comm.allreduce(
        sum(_bulge(b, points, np.searchsorted(used, b.nodes)) for b in raw.curved)
    )
    share = lost / (comm.allreduce(mesh.volumes.sum()) + lost)
    if abs(share) <= _ROUNDING:
        return []
    measure = "area" if raw.dimension == 2 else "volume"
    change = f"{'loses' if lost > 0 else 'adds'} {100 * abs(share):.2g}% of"
    return [
        f"its curved elements are made straight, which {'changes' if np.isnan(lost) else change} "
        f"the {measure}, and the error estimate does not cover that; carve a curved surface "
        "with a void phase, or use a finer mesh"
    ]


def _bulge(block: Elements, points: np.ndarray, nodes: np.ndarray) -> float:
    if block.rule is None:
        return math.nan
    corners = points[nodes].swapaxes(1, 2)
    curved = sum(w * np.linalg.det(corners @ slopes) for w, slopes in zip(*block.rule, strict=True))
    straight = determinants(points[Elements(block.shape, nodes).simplices()])
    return np.abs(curved).sum() - np.abs(straight).sum() / math.factorial(block.dimension)
