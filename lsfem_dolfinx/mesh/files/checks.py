"""Faults of a mesh that would give a wrong answer or none. All collective; all raise InputError."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.exchange import bounding_box, route_by_key
from lsfem_dolfinx.mesh.model import Background, determinants, face_vertices
from lsfem_dolfinx.mesh.neighbours import number_rows
from lsfem_dolfinx.parallel import components, reduced

# CAD kernels leave noise of this size, relative to the model's, in a coordinate.
CAD_NOISE = 1e-7
# d! volume / longest edge^d of a flat cell. Below it, inverting the cell's map loses most digits.
FLAT = 1e-12


def in_plane(comm: MPI.Intracomm, points: np.ndarray, dimension: int) -> np.ndarray:
    """The first d coordinates of cells (n, d+1, 3), which in 2D must all have the same z."""
    if not comm.allreduce(bool(np.isfinite(points).all()), MPI.LAND):
        raise InputError("a node's coordinate is not a finite number")
    low, high = bounding_box(comm, points)
    if dimension == 2 and high[2] - low[2] > CAD_NOISE * (high - low).max():
        raise InputError(
            f"a 2D mesh must lie parallel to the xy plane, but z runs from {low[2]:g} to "
            f"{high[2]:g}. If this is the surface of a solid, mesh its volume"
        )
    return np.ascontiguousarray(points[..., :dimension])


def check_volumes(comm: MPI.Intracomm, points: np.ndarray) -> None:
    """Refuse cells (n, d+1, d) that are flat."""
    dimension = points.shape[2]
    longest = np.linalg.norm(points[:, 1:] - points[:, :1], axis=2).max(axis=1)
    flat = np.abs(determinants(points)) <= FLAT * longest**dimension
    measure = "area" if dimension == 2 else "volume"
    _refuse(comm, points[flat].mean(axis=1), f"it has degenerate cells, of no {measure}")


def check_overlaps(comm: MPI.Intracomm, points: np.ndarray, overlapping: np.ndarray) -> None:
    """Refuse the cells that lie on the same side of a face as another."""
    _refuse(
        comm,
        points[overlapping].mean(axis=1),
        "it has cells that overlap (the mesh is tangled or covers a region twice, or has "
        "quadrilaterals, prisms or hexahedra too concave or warped to be split into simplices)",
    )


def check_parts_are_joined(background: Background) -> None:
    """Refuse separate parts with nodes in the same place, which look bonded and are not.

    A slit within one part is left as it is.
    """
    comm, first = background.comm, background.offsets[background.comm.rank]
    cell, face = np.nonzero(background.neighbour >= 0)
    links = np.column_stack([first + cell, background.neighbour[cell, face]])
    part = components(comm, background.offsets, links)
    if not comm.allreduce(bool(part.any()), MPI.LOR):
        return
    cell, face = np.nonzero(background.neighbour < 0)
    corner = face_vertices(background.dimension)[face].ravel()
    cell = np.repeat(cell, background.dimension)
    points, (low, high) = background.vertices[cell, corner], background.bounds
    places = np.rint((points - low) / (CAD_NOISE * (high - low).max())).astype(np.int64)
    route = route_by_key(comm, places)
    place, part = number_rows(route.send(places)), route.send(part[cell])
    least = np.full(len(place), background.offsets[-1])
    np.minimum.at(least, place, part)
    _refuse(
        comm,
        points[route.reply(part != least[place])],
        "it has parts that touch without sharing a facet, so they would not be bonded (in gmsh, "
        "join them with Coherence or BooleanFragments)",
    )


def _refuse(comm: MPI.Intracomm, places: np.ndarray, fault: str) -> None:
    """Raise if any rank has a place (k, d), naming the same one on any number of ranks."""
    if reduced(comm, np.array([len(places)]))[0]:
        mine = places[np.lexsort(places.T[::-1])[:1]].tolist()
        first = min(place for found in comm.allgather(mine) for place in found)
        raise InputError(f"{fault}, the first near ({', '.join(f'{x:.6g}' for x in first)})")
