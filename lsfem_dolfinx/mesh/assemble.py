"""From each rank's cells to a DOLFINx mesh and a Background."""

from __future__ import annotations

from itertools import combinations

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np

from lsfem_dolfinx.mesh.exchange import bounding_box, even_offsets, owners
from lsfem_dolfinx.mesh.model import Background, Cells, Group
from lsfem_dolfinx.mesh.neighbours import find_neighbours
from lsfem_dolfinx.parallel import Route, offsets_of

# No edge of a mesh with rational, or otherwise regular, slopes is normal to this direction.
SORTING_DIRECTION = np.array([1.0, 0.7548776662466927 * np.pi / 3, 0.5698402909980532 * np.e / 3])


def assemble(
    comm: MPI.Intracomm, cells: Cells, groups: tuple[Group, ...], periodic: bool
) -> Background:
    """A Background in which every rank owns the cells that it passes. Collective."""
    mesh = _create_mesh(comm, cells)
    return describe(mesh, cells.marks[input_order(mesh)], groups, periodic)


def describe(
    mesh: dolfinx.mesh.Mesh, marks: np.ndarray, groups: tuple[Group, ...], periodic: bool
) -> Background:
    """The Background of a mesh, with marks in the order of its geometry dofmap. Collective."""
    comm = mesh.comm
    dofmap = mesh.geometry.dofmaps[0]
    index_map = mesh.geometry.index_map()
    numbers = index_map.local_to_global(np.arange(len(mesh.geometry.x), dtype=np.int32))
    x = mesh.geometry.x[:, : mesh.geometry.dim]
    order = vertex_order(x[dofmap])
    dofmap = np.take_along_axis(dofmap, order, axis=1)
    cells = Cells(numbers[dofmap], x[dofmap], np.take_along_axis(marks, order[..., None], axis=1))
    offsets = offsets_of(comm, len(dofmap))
    neighbour, neighbour_face = find_neighbours(comm, cells, offsets[comm.rank], periodic)
    used = np.bitwise_or.reduce(cells.marks, axis=(0, 1))
    comm.Allreduce(MPI.IN_PLACE, used, MPI.BOR)
    return Background(
        mesh=mesh,
        vertices=cells.points,
        nodes=cells.nodes,
        marks=cells.marks,
        neighbour=neighbour,
        neighbour_face=neighbour_face,
        offsets=offsets,
        groups=groups,
        bounds=bounding_box(comm, x),
        periodic=periodic,
        outer_groups=tuple(np.flatnonzero(np.unpackbits(used)).tolist()),
    )


def vertex_order(points: np.ndarray) -> np.ndarray:
    """The permutation (n, d+1) that sorts each simplex of (n, d+1, d) along SORTING_DIRECTION."""
    count, corners, dimension = points.shape
    place = np.zeros((count, corners), np.int8)
    # Comparing by edges gives the very same bits for a periodic image, and far from the origin.
    for i, j in combinations(range(corners), 2):
        edge = points[:, j] - points[:, i]
        rises = sum(edge[:, axis] * SORTING_DIRECTION[axis] for axis in range(dimension)) > 0
        place[:, j] += rises
        place[:, i] += np.logical_not(rises)
    return np.argsort(place, axis=1, kind="stable")


def input_order(mesh: dolfinx.mesh.Mesh) -> np.ndarray:
    """Each cell's place among those from which this rank made the mesh. Collective."""
    original = np.asarray(mesh.topology.original_cell_index)
    return original - offsets_of(mesh.comm, len(original))[mesh.comm.rank]


def _create_mesh(comm: MPI.Intracomm, cells: Cells) -> dolfinx.mesh.Mesh:
    dimension = cells.points.shape[2]
    # DOLFINx takes the nodes in blocks of consecutive numbers, whoever uses them.
    offsets = even_offsets(comm, comm.allreduce(int(cells.nodes.max(initial=-1)), MPI.MAX) + 1)
    x = np.zeros((offsets[comm.rank + 1] - offsets[comm.rank], dimension))
    nodes, where = np.unique(cells.nodes, return_index=True)
    route = Route(comm, owners(offsets, nodes))
    points = cells.points.reshape(-1, dimension)[where]
    x[route.send(nodes) - offsets[comm.rank]] = route.send(points)
    shape = "triangle" if dimension == 2 else "tetrahedron"
    element = basix.ufl.element("Lagrange", shape, 1, shape=(dimension,), dtype=np.float64)

    def stay(*_: object) -> object:
        ranks = np.full((len(cells.nodes), 1), comm.rank, np.int32)
        return dolfinx.graph.adjacencylist(ranks)._cpp_object

    return dolfinx.mesh.create_mesh(comm, cells.nodes, element, x, stay if comm.size > 1 else None)
