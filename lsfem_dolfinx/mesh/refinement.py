"""Local refinement that gives the same mesh on any number of ranks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

from mpi4py import MPI

import dolfinx
import numpy as np

from lsfem_dolfinx.mesh.assemble import describe, input_order, vertex_order
from lsfem_dolfinx.mesh.exchange import fetch
from lsfem_dolfinx.mesh.model import Background, face_vertices

# DOLFINx splits longest edges, and breaks ties by node numbers, which depend on the partition.
# Under this map edges of equal length differ by far more than round-off, yet no shape changes much.
DISTORTION = np.eye(3) + 1e-3 * np.array(
    [[0.8414710, 0.3678794, 0.1353353], [0.0, -0.4161468, 0.5772157], [0.0, 0.0, 0.2836622]]
)


def refine(background: Background, marked: np.ndarray) -> Background:
    """Halve every edge of the marked cells, (n,) bool, and as many more as conformity needs.

    Children stay on their parent's rank. Collective.
    """
    mesh, comm = background.mesh, background.comm
    if not comm.allreduce(bool(np.any(marked)), MPI.LOR):
        return background
    cell_edges = _cell_edges(background)
    split = np.repeat(np.asarray(marked, bool)[:, None], cell_edges.shape[1], axis=1)
    with _distorted(background):
        while True:
            fine, parent, support = _split_edges(background, np.unique(cell_edges[split]))
            if not background.periodic:
                break
            # The closure may have split edges on a side, whose images must then follow.
            done = _edges_split(background, parent, support)
            split = _mirrored(background, done)
            if not comm.allreduce(bool((split != done).any()), MPI.LOR):
                break
    # Taking midpoints anew, where undoing the distortion would round, keeps flat sides flat.
    first, last = support.argmax(axis=2), mesh.geometry.dim - support[..., ::-1].argmax(axis=2)
    ends = background.vertices[parent[:, None], first], background.vertices[parent[:, None], last]
    fine.geometry.x[fine.geometry.dofmaps[0], : mesh.geometry.dim] = (ends[0] + ends[1]) / 2
    marks = _inherited_marks(background.marks[parent], support)
    refined = describe(fine, marks, background.groups, background.periodic)
    return replace(refined, warnings=background.warnings)


@contextmanager
def _distorted(background: Background) -> Iterator[None]:
    x, dimension = background.mesh.geometry.x, background.dimension
    original = x.copy()
    x[:, :dimension] = _distort(background, original[:, :dimension])
    try:
        yield
    finally:
        x[:] = original


def _distort(background: Background, points: np.ndarray) -> np.ndarray:
    low, high = background.bounds
    scaled = (points - low) / (high - low).max()
    # Not a matrix product, whose round-off may depend on a point's place in the array.
    dimension = background.dimension
    return np.sum([scaled[..., [k]] * DISTORTION[k, :dimension] for k in range(dimension)], axis=0)


def _vertex_pairs(dimension: int) -> np.ndarray:
    """The edges of a simplex, (e, 2)."""
    return np.array(list(combinations(range(dimension + 1), 2)))


def _edge_table(dimension: int) -> np.ndarray:
    """The index in `_vertex_pairs` of the edge between two vertices, (d+1, d+1)."""
    low, high = _vertex_pairs(dimension).T
    table = np.zeros((dimension + 1, dimension + 1), np.int64)
    table[low, high] = table[high, low] = np.arange(len(low))
    return table


def _cell_edges(background: Background) -> np.ndarray:
    """DOLFINx's local edge for each pair of each cell's sorted vertices, (n, e)."""
    mesh, dimension = background.mesh, background.dimension
    mesh.topology.create_entities(1)
    mesh.topology.create_connectivity(dimension, 1)
    pairs = _vertex_pairs(dimension)
    edges = mesh.topology.connectivity(dimension, 1).array.reshape(-1, len(pairs))
    order = vertex_order(mesh.geometry.x[mesh.geometry.dofmaps[0], :dimension])
    # Basix lists the edges of a simplex in the reverse of the lexicographic order.
    local = len(pairs) - 1 - _edge_table(dimension)[order[:, pairs[:, 0]], order[:, pairs[:, 1]]]
    return np.take_along_axis(edges, local, axis=1)


def _split_edges(
    background: Background, edges: np.ndarray
) -> tuple[dolfinx.mesh.Mesh, np.ndarray, np.ndarray]:
    """The refined mesh, each child's parent (k,), and the support (k, d+1, d+1).

    The support says for each node of a child which one or two of its parent's sorted vertices
    it is the mean of.
    """
    fine, parent, _ = dolfinx.mesh.refine(background.mesh, edges.astype(np.int32), partitioner=None)
    # DOLFINx lists the parents in the order in which it made the children, then reorders those.
    parent = np.asarray(parent, np.int64)[input_order(fine)]
    nodes = fine.geometry.x[fine.geometry.dofmaps[0], : background.dimension]
    corners = _distort(background, background.vertices)
    inverse = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    weights = (nodes - corners[parent, :1]) @ inverse[parent]
    halves = np.rint(2 * np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2))
    sound = bool((halves >= 0).all() and (halves.sum(axis=2) == 2).all())
    if not background.comm.allreduce(sound, MPI.LAND):
        raise RuntimeError("refinement made cells that do not lie in their parents")
    return fine, parent, halves > 0


def _edges_split(background: Background, parent: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Which edges of each parent were split, (n, e)."""
    low, high = _vertex_pairs(background.dimension).T
    child, edge = np.nonzero((support[..., low] & support[..., high]).any(axis=1))
    split = np.zeros((len(background.vertices), len(low)), bool)
    split[parent[child], edge] = True
    return split


def _mirrored(background: Background, split: np.ndarray) -> np.ndarray:
    """The split edges (n, e) and their images on opposite sides. Collective."""
    dimension = background.dimension
    ends = face_vertices(dimension)[:, _vertex_pairs(dimension - 1)]
    face_edges = _edge_table(dimension)[ends[..., 0], ends[..., 1]]
    cell, face = np.nonzero(background.marks.any(axis=2))
    theirs = fetch(background.comm, split, background.neighbour[cell, face])
    theirs = np.take_along_axis(theirs, face_edges[background.neighbour_face[cell, face]], axis=1)
    result = split.copy()
    np.logical_or.at(result, (cell[:, None], face_edges[face]), theirs)
    return result


def _inherited_marks(parent_marks: np.ndarray, support: np.ndarray) -> np.ndarray:
    """A child's face lies in its parent's face f if none of its nodes draws on vertex f."""
    marks = np.zeros_like(parent_marks)
    touched = support[:, face_vertices(support.shape[1] - 1)].any(axis=2)
    child, face, parent_face = np.nonzero(~touched)
    marks[child, face] = parent_marks[child, parent_face]
    return marks
