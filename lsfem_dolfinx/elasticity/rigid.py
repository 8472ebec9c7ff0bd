"""The rigid motions that nothing holds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lsfem_dolfinx.cut import CutMesh
from lsfem_dolfinx.elasticity.laws import widened
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem import Space
from lsfem_dolfinx.parallel import reduced

# A motion is unheld if the supports resist it this little, relative to their strongest hold.
UNHELD = 1e-13


def rigid_motions(x: np.ndarray, components: int) -> np.ndarray:
    """The translations and then the rotations, at points (..., d): (..., components, motions)."""
    planes = [(0, 1)] if x.shape[-1] == 2 else [(1, 2), (2, 0), (0, 1)]
    motions = np.zeros((*x.shape[:-1], components, components + len(planes)))
    motions[..., :components] = np.eye(components)
    for k, (i, j) in enumerate(planes, components):
        motions[..., i, k], motions[..., j, k] = -x[..., j], x[..., i]
    return motions


@dataclass(frozen=True)
class Groups:
    """Sets of bodies that can only move together. All ranks know all of them."""

    of_body: np.ndarray
    center: np.ndarray  # (groups, d)
    length: np.ndarray  # (groups,)
    components: int

    @property
    def width(self) -> int:
        """The number of a group's rigid motions."""
        return self.components + math.comb(self.center.shape[1], 2)

    def motions(self, group: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The motions (n, q, components, width) of group (n,) at points (n, q, d), of size 1."""
        scaled = (points - self.center[group, None]) / self.length[group, None, None]
        return rigid_motions(scaled, self.components)


@dataclass(frozen=True)
class UnheldMotions:
    """The null space of the problem's displacement."""

    groups: Groups
    modes: sparse.csr_array  # (groups × width, modes): orthonormal combinations of their motions

    @property
    def count(self) -> int:
        return self.modes.shape[1]

    @property
    def floating(self) -> np.ndarray:
        """Whether each body can move."""
        moving = abs(self.modes).sum(axis=1).reshape(-1, self.groups.width).any(axis=1)
        return moving[self.groups.of_body]

    def of_groups(self, space: Space) -> sparse.csr_array:
        """Each group's motions as owned vectors of a Lagrange space: (entries, groups × width)."""
        group = self.groups.of_body[space.at_nodes(space.mesh.body[space.pieces, None])]
        values = self.groups.motions(group, space.coordinates()[:, None])
        width = self.groups.width
        columns = np.broadcast_to(
            (group * width)[:, None, None, None] + np.arange(width), values.shape
        )
        starts = np.arange(0, values.size + 1, width)
        shape = len(starts) - 1, self.modes.shape[0]
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape)


def find_unheld(
    mesh: CutMesh, sites: Sequence[Site], solid: np.ndarray, components: int
) -> UnheldMotions:
    """The motions that no support, bond or spring resists. `solid` flags bodies. Collective."""
    groups = _groups(
        mesh, [s for s in sites if s.kind == "interface" and not _is_loose(s)], components
    )
    width, count = groups.width, len(groups.length)
    resistance = sparse.csr_array((count * width,) * 2)
    for group, strain in _holds(mesh, sites, groups):
        index = (group[:, :, None] * width + np.arange(width)).reshape(len(group), -1)
        blocks = strain.transpose(0, 2, 1) @ strain
        rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None])
        resistance += sparse.csr_array(
            (blocks.ravel(), (rows.ravel(), columns.ravel())), resistance.shape
        )
    resistance = mesh.comm.bcast(mesh.comm.reduce(resistance))

    pattern = resistance.tocoo()
    coupling = sparse.coo_array(
        (np.ones(pattern.nnz), (pattern.row // width, pattern.col // width)), (count,) * 2
    )
    cluster = connected_components(coupling, directed=False)[1]
    blocks, order = [sparse.coo_array((0, 0))], [np.zeros(0, int)]
    for label in np.unique(cluster[groups.of_body[solid]]):
        index = np.flatnonzero(np.repeat(cluster == label, width))
        strengths, vectors = np.linalg.eigh(resistance[index][:, index].toarray())
        blocks.append(sparse.coo_array(vectors[:, strengths <= UNHELD * strengths[-1]]))
        order.append(index)
    modes = sparse.coo_array(sparse.block_diag(blocks))
    shape = count * width, modes.shape[1]
    position = np.concatenate(order)[modes.row], modes.col
    return UnheldMotions(groups, sparse.csr_array((modes.data, position), shape))


def joined(mesh: CutMesh, interfaces: Sequence[Site]) -> np.ndarray:
    """A label for each body, equal for those that these interfaces join. Collective."""
    pairs = [np.unique(mesh.body[site.place.pieces], axis=0) for site in interfaces]
    own = np.concatenate([np.zeros((0, 2), int), *pairs])
    edges = np.concatenate(mesh.comm.allgather(own))
    graph = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), (len(mesh.body_phase),) * 2)
    return connected_components(graph, directed=False)[1]


def _is_loose(site: Site) -> bool:
    """Whether an interface is a spring with no stiffness in some direction."""
    return site.interface is not None and 0 in (site.interface.stiffness or ())


def _groups(mesh: CutMesh, bonds: Sequence[Site], components: int) -> Groups:
    of_body = joined(mesh, bonds)
    own, centroid = of_body[mesh.body[: mesh.owned]], mesh.cells.centroid[: mesh.owned]
    reach = mesh.size[: mesh.owned, None] / 2
    extent = np.full((2, of_body.max() + 1, mesh.dimension), -np.inf)
    np.maximum.at(extent[0], own, reach - centroid)
    np.maximum.at(extent[1], own, reach + centroid)
    below, above = reduced(mesh.comm, extent, MPI.MAX)
    return Groups(of_body, (above - below) / 2, (above + below).max(axis=1), components)


def _holds(
    mesh: CutMesh, sites: Sequence[Site], groups: Groups
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Groups (n, sides), and what their motions violate, as matrices (n, k, sides × width)."""
    d, c, of_piece = mesh.dimension, groups.components, groups.of_body[mesh.body]
    for site in sites:
        if site.boundary is not None:
            support = site.boundary.support
            normal, axes = float(support.normal), np.diag(np.array(support.held, float))
        elif site.interface is not None and site.interface.stiffness and _is_loose(site):
            kn, kt = (float(k > 0) for k in site.interface.stiffness)
            normal, axes = kn - kt, kt * np.eye(c)
        else:
            continue
        for batch in site.place.batches(0, 0) if normal or axes.any() else ():
            assert batch.normals is not None
            group = of_piece[site.place.pieces[batch.items]]
            sides = [(-1) ** i * groups.motions(g, batch.points) for i, g in enumerate(group.T)]
            normals = widened(batch.normals, c)
            part = axes + normal * normals[..., :, None] * normals[..., None, :]
            held = np.sqrt(batch.weights)[..., None, None] * (part @ np.concatenate(sides, axis=3))
            yield group, held.reshape(len(group), -1, held.shape[3])
    # What reaches across a periodic side cannot turn.
    on_faces = mesh.interfaces[1]
    bonded = of_piece[on_faces.pieces[:, 0]] == of_piece[on_faces.pieces[:, 1]]
    pieces = np.concatenate([mesh.links.pieces[:, 0], on_faces.pieces[bonded, 0]])
    shift = np.concatenate([mesh.links.shift, on_faces.shifts[bonded].sum(axis=1)])
    if (across := shift.any(axis=1)).any():
        pieces, shift = pieces[across], shift[across]
        turned = rigid_motions(shift / np.abs(shift).max(), c) - rigid_motions(0 * shift, c)
        yield of_piece[pieces, None], turned * mesh.size[pieces, None, None] ** ((d - 1) / 2)
