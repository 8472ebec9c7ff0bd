"""Meshes of a box. Opposite sides that match do so bit for bit."""

from __future__ import annotations

import math
from itertools import permutations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.gmsh_jobs import mesh_box
from lsfem_dolfinx.mesh.exchange import even_offsets
from lsfem_dolfinx.mesh.model import Cells, Group, face_vertices
from lsfem_dolfinx.parallel import agreeing

SIDES = tuple(Group(axis + end) for axis in "xyz" for end in ("min", "max"))
# gmsh sees the box's proportions to this many digits, so round-off cannot change its mesh.
DIGITS = 8
# Cells that gmsh makes per unit of volume and of surface, at size 1; fitted to its meshes.
GMSH_DENSITY = {2: (2.31, 0.35), 3: (4.4, 0.9)}


def structured_cells(comm: MPI.Intracomm, box: np.ndarray, counts: tuple[int, ...]) -> Cells:
    """This rank's share of a grid with d! simplices round the diagonal of each brick."""
    dimension = len(counts)
    steps = np.eye(dimension, dtype=np.int64)[list(permutations(range(dimension)))]
    paths = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    offsets = even_offsets(comm, math.prod(counts) * len(paths))
    brick, path = np.divmod(np.arange(offsets[comm.rank], offsets[comm.rank + 1]), len(paths))
    index = np.stack(np.unravel_index(brick, counts), axis=-1)[:, None] + paths[path]
    nodes = np.ravel_multi_index(tuple(np.moveaxis(index, -1, 0)), np.add(counts, 1))
    return _place(box, nodes, index / np.array(counts))


def unstructured_cells(comm: MPI.Intracomm, box: np.ndarray, size: float, periodic: bool) -> Cells:
    """gmsh's mesh with edges of about `size`, all of it on rank 0. Collective."""
    dimension = box.shape[1]
    extent = box[1] - box[0]
    *lengths, step = (float(f"{v / extent.max():.{DIGITS}g}") for v in (*extent, size))
    fractions, nodes = np.empty((0, dimension)), np.empty((0, dimension + 1), np.int64)
    with agreeing(comm):
        if comm.rank == 0:
            fractions, nodes = mesh_box(lengths, step, periodic)
    return _place(box, nodes, fractions[nodes])


def count_unstructured(box: np.ndarray, size: float) -> int:
    """About how many cells `unstructured_cells` makes."""
    # Logarithms keep an absurd size from overflowing before it can be refused.
    logs = np.maximum(np.log(box[1] - box[0]) - math.log(size), 0.0)
    edges = np.exp(np.minimum(logs, 100.0))
    per_volume, per_surface = GMSH_DENSITY[len(edges)]
    return math.ceil(edges.prod() * (per_volume + 2 * per_surface * (1 / edges).sum()))


def _place(box: np.ndarray, nodes: np.ndarray, fractions: np.ndarray) -> Cells:
    """Cells from vertices given as fractions (n, d+1, d) of the box, exactly 0 or 1 on a side."""
    count, corners, dimension = fractions.shape
    ends = np.stack([fractions == 0, fractions == 1], axis=-1)
    sides = np.packbits(ends.reshape(count, corners, 2 * dimension), axis=-1)
    marks = np.bitwise_and.reduce(sides[:, face_vertices(dimension)], axis=2)
    points = np.where(fractions == 1, box[1], box[0] + fractions * (box[1] - box[0]))
    return Cells(nodes.astype(np.int64), points, marks)
