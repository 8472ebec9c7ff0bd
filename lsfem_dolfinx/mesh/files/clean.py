"""From what a file holds to distinct, sound cells that know their groups. All collective."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case.readers.meshes import RawMesh
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.exchange import bounding_box, fetch, route_by_key
from lsfem_dolfinx.mesh.files import checks
from lsfem_dolfinx.mesh.model import Cells, determinants, face_vertices
from lsfem_dolfinx.mesh.neighbours import number_rows
from lsfem_dolfinx.parallel import agreeing, offsets_of


def clean_cells(comm: MPI.Intracomm, raw: RawMesh) -> Cells:
    """The cells, each once, on arbitrary ranks. Raises InputError unless they form a mesh."""
    total = comm.allreduce(len(raw.points))
    with agreeing(comm):
        if ((raw.cells < 0) | (raw.cells >= total)).any():
            raise InputError("a cell refers to a node that the file does not have")
    nodes = _distinct(comm, np.sort(raw.cells, axis=1))
    if not comm.allreduce(len(nodes)):
        raise InputError("it holds no cells")
    points = checks.in_plane(comm, fetch(comm, raw.points, nodes), raw.dimension)
    checks.check_volumes(comm, points)
    marks = _mark_faces(comm, raw, nodes, points)
    return Cells(_without_gaps(comm, nodes), points, marks)


def _distinct(comm: MPI.Intracomm, rows: np.ndarray) -> np.ndarray:
    rows = route_by_key(comm, rows).send(rows)
    return rows[np.unique(number_rows(rows), return_index=True)[1]]


def _without_gaps(comm: MPI.Intracomm, nodes: np.ndarray) -> np.ndarray:
    """Renumber the nodes that cells use, leaving out the others."""
    used, inverse = np.unique(nodes, return_inverse=True)
    route = route_by_key(comm, used[:, None])
    distinct, number = np.unique(route.send(used), return_inverse=True)
    return route.reply(offsets_of(comm, len(distinct))[comm.rank] + number)[inverse]


def _mark_faces(
    comm: MPI.Intracomm, raw: RawMesh, nodes: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """The marks of cells with ascending nodes: the bounding box's sides, then the file's groups.

    Equal faces and facets meet on one rank.
    """
    count, corners, dimension = points.shape
    faces = nodes[:, face_vertices(dimension)].reshape(-1, dimension)
    facets = np.sort(raw.facets, axis=1)
    face_route, facet_route = route_by_key(comm, faces), route_by_key(comm, facets)
    faces, facets = face_route.send(faces), facet_route.send(facets)
    numbers = number_rows(np.concatenate([faces, facets]))
    of_face, of_facet = numbers[: len(faces)], numbers[len(faces) :]

    sharing = np.bincount(of_face)[of_face]
    side = np.sign(determinants(points))[:, None] * (-1.0) ** np.arange(corners)
    balance = np.bincount(of_face, face_route.send(side.ravel()))[of_face]
    overlapping = face_route.reply((sharing > 2) | (np.abs(balance) > 1))
    checks.check_overlaps(comm, points, overlapping.reshape(count, corners).any(axis=1))

    group = 2 * dimension + facet_route.send(raw.facet_groups)
    width = comm.allreduce(int(group.max(initial=0)), MPI.MAX) // 8 + 1
    marks = np.zeros((numbers.max(initial=-1) + 1, width), np.uint8)
    np.bitwise_or.at(marks, (of_facet, group // 8), (0x80 >> group % 8).astype(np.uint8))
    marks = face_route.reply(marks[of_face]).reshape(count, corners, width)
    marks[..., 0] |= _sides(comm, points)
    return marks * face_route.reply(sharing == 1).reshape(count, corners, 1)


def _sides(comm: MPI.Intracomm, points: np.ndarray) -> np.ndarray:
    """For each face (n, d+1), packed bits for the sides of the bounding box that it lies in."""
    count, corners, dimension = points.shape
    box = bounding_box(comm, points)
    is_on = np.abs(points[..., None] - box.T) <= checks.CAD_NOISE * np.ptp(box, axis=0).max()
    sides = np.packbits(is_on.reshape(count, corners, 2 * dimension), axis=-1)[..., 0]
    return np.bitwise_and.reduce(sides[:, face_vertices(dimension)], axis=2)
