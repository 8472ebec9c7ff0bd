"""Faces that do not match, as where gmsh splits the hexahedra of a transfinite volume."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from lsfem_dolfinx.case.readers.meshes.raw import RawMesh, numbered


def mismatches(raw: RawMesh) -> tuple[np.ndarray, np.ndarray]:
    """Of a whole mesh: places (k, 3) of cracks, and which of the groups' facets are no cell's face.

    A crack is a quadrilateral whose two sides are split along different diagonals.
    """
    d, cells = raw.dimension, np.sort(raw.cells, axis=1)
    cells = cells[np.unique(numbered(cells), return_index=True)[1]]
    faces = cells[:, list(combinations(range(d + 1), d))].reshape(-1, d)
    numbers = numbered(np.concatenate([faces, np.sort(raw.facets, axis=1)]))
    sharing = np.bincount(numbers[: len(faces)], minlength=len(numbers))[numbers]
    outer = np.flatnonzero(sharing[: len(faces)] == 1)
    corners = _crossed(faces[outer], outer // 4) if d == 3 else np.empty((0, 4), int)
    return raw.points[corners].mean(axis=1), sharing[len(faces) :] == 0


def _crossed(triangles: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The nodes (k, 4) whose two diagonals each join two outer triangles of different cells."""
    turned = triangles[:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)  # an edge, then a tip
    edge = numbered(turned[:, :2])
    rows = np.flatnonzero(np.bincount(edge)[edge] == 2)
    pairs = rows[np.argsort(edge[rows], kind="stable")].reshape(-1, 2)
    pairs = pairs[cells[pairs[:, 0] // 3] != cells[pairs[:, 1] // 3]]
    edges, tips = turned[pairs[:, 0], :2], np.sort(turned[pairs, 2], axis=1)
    quadruples = np.where(edges[:, :1] < tips[:, :1], np.c_[edges, tips], np.c_[tips, edges])
    number = numbered(quadruples)
    return quadruples[np.bincount(number)[number] == 2]
