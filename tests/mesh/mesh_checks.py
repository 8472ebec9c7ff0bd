"""Properties of any Background, checked on its gathered arrays. Shared by the tests beside it."""

import hashlib
import math

import numpy as np

from lsfem_dolfinx.case.model import Domain


def box(dimension, cells=None, size=None, low=-1.0, high=1.0):
    corners = np.array([np.broadcast_to(low, dimension), np.broadcast_to(high, dimension)], float)
    counts = None if cells is None else tuple(np.broadcast_to(cells, dimension).tolist())
    return Domain(box=corners, cells=counts, size=size)


def gathered(background, array):
    return np.concatenate(background.comm.allgather(array))


def face_points(vertices, cells, faces):
    corners = vertices.shape[1]
    others = np.array([[v for v in range(corners) if v != f] for f in range(corners)])
    return vertices[cells[:, None], others[faces]]


def measure(simplices):
    """The total length, area or volume of simplices of any dimension."""
    edges = simplices[:, 1:] - simplices[:, :1]
    gram = np.linalg.det(edges @ edges.transpose(0, 2, 1))
    return np.sqrt(gram).sum() / math.factorial(edges.shape[1])


def boundary_points(background, name):
    return gathered(background, face_points(background.vertices, *background.boundary_faces(name)))


def fingerprint(background):
    """Equal for the same cells, bit for bit, in any order and on any ranks."""
    rows = gathered(background, background.vertices)
    rows = rows.reshape(len(rows), -1) + 0.0
    return hashlib.sha256(rows[np.lexsort(rows.T)].tobytes()).hexdigest()


def check_mesh(background, volume, surface):
    """Neighbours are mutual and list a face alike; the cells fill the body without a crack."""
    b, dimension = background, background.dimension
    assert b.mesh.topology.index_map(dimension).num_ghosts == 0
    assert b.offsets[b.comm.rank] == b.mesh.topology.index_map(dimension).local_range[0]
    in_mesh = b.mesh.geometry.x[b.mesh.geometry.dofmaps[0], :dimension]
    assert np.array_equal(np.sort(in_mesh, axis=1), np.sort(b.vertices, axis=1))

    vertices, neighbour = gathered(b, b.vertices), gathered(b, b.neighbour)
    neighbour_face = gathered(b, b.neighbour_face)
    shift = gathered(b, b.shift(*np.nonzero(b.neighbour >= 0)))
    cells, faces = np.nonzero(neighbour >= 0)
    there = neighbour[cells, faces], neighbour_face[cells, faces]
    assert np.array_equal(neighbour[there], cells)
    assert np.array_equal(neighbour_face[there], faces)
    gap = face_points(vertices, cells, faces) + shift[:, None] - face_points(vertices, *there)
    assert np.abs(gap).max(initial=0) <= 1e-14 * np.abs(b.bounds).max()
    assert math.isclose(measure(vertices), volume, rel_tol=1e-9)
    outer = measure(face_points(vertices, *np.nonzero(neighbour < 0)))
    assert math.isclose(outer, surface, rel_tol=1e-9)


def check_box(background, domain):
    extent = domain.box[1] - domain.box[0]
    surface = 0 if background.periodic else 2 * (extent.prod() / extent).sum()
    check_mesh(background, extent.prod(), surface)
    assert np.array_equal(background.bounds, domain.box)
    names = [axis + end for axis in "xyz"[: len(extent)] for end in ("min", "max")]
    assert background.boundary_names == tuple(names)
    for side, name in enumerate(names):
        points, axis = boundary_points(background, name), side // 2
        assert (points[..., axis] == domain.box[side % 2, axis]).all()
        assert math.isclose(measure(points), extent.prod() / extent[axis], rel_tol=1e-9)
