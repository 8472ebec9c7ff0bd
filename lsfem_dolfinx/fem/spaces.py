"""Finite element spaces on pieces.

Two pieces share the dofs of a vertex, edge or face only if a chain of links around that entity
joins them. So dofs are doubled on cut cells, separate bodies never share any, nor do the two
sides of a slit, and periodic sides are joined like any other face.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property

from mpi4py import MPI

import basix
import numpy as np

from lsfem_dolfinx.cut import CELL_TYPES, CutMesh
from lsfem_dolfinx.fem.elements import Element
from lsfem_dolfinx.parallel import Lookup, components, localize, offsets_of
from lsfem_dolfinx.small_products import product


@dataclass(frozen=True, eq=False)
class Space:
    """Some rows of one element. Vectors are flat, the rows of a node adjacent.

    An owned vector holds this rank's nodes; a local one holds after them the ghosts. Several
    vectors are the columns of a contiguous matrix.
    """

    mesh: CutMesh
    element: Element
    phases: frozenset[int]  # where it lives
    nodes: np.ndarray  # (pieces, dofs) local; meaningless in other phases
    offsets: np.ndarray  # of the ranks' nodes
    ghosts: np.ndarray  # their global indices
    owners: Lookup
    entity: np.ndarray  # (local nodes,) the global index of the first node of the same entity
    rows: int

    @property
    def comm(self) -> MPI.Comm:
        return self.mesh.comm

    @property
    def owned(self) -> int:
        """The number of owned nodes."""
        return len(self.entity) - len(self.ghosts)

    @property
    def local(self) -> int:
        """The number of owned and ghost nodes."""
        return len(self.entity)

    @property
    def total(self) -> int:
        """The number of unknowns on all ranks."""
        return int(self.offsets[-1]) * self.rows

    @cached_property
    def pieces(self) -> np.ndarray:
        """The owned pieces that it lives on."""
        return np.flatnonzero(np.isin(self.mesh.phase[: self.mesh.owned], list(self.phases)))

    @cached_property
    def indices(self) -> np.ndarray:
        """The global index of each local node."""
        return np.concatenate([self.offsets[self.comm.rank] + np.arange(self.owned), self.ghosts])

    @cached_property
    def entries(self) -> np.ndarray:
        """(pieces, rows × dofs): where each piece's dofs stand in a local vector, row by row."""
        entries = self.nodes[:, None, :] * self.rows + np.arange(self.rows)[:, None]
        return entries.reshape(len(entries), self.rows * self.nodes.shape[1])

    def scatter(self, owned: np.ndarray, width: int | None = None) -> np.ndarray:
        """An owned vector, of `width` values a node, with its ghosts filled in. Collective."""
        if self.comm.size == 1:
            return owned
        return np.concatenate([owned, self.at_ghosts(owned, width)])

    def at_ghosts(self, owned: np.ndarray, width: int | None = None) -> np.ndarray:
        """What `scatter` appends. Collective."""
        values = (width or self.rows) * math.prod(owned.shape[1:])
        return self.owners(owned.reshape(-1, values)).reshape(-1, *owned.shape[1:])

    def gather(self, local: np.ndarray, width: int | None = None) -> np.ndarray:
        """Add a local vector's ghosts to their owners, in place. Collective."""
        if self.comm.size == 1:
            return local
        rows = local.reshape(-1, (width or self.rows) * math.prod(local.shape[1:]))
        owned = rows[: self.owned].ravel()
        self.owners.add_back(rows[self.owned :], owned)
        return owned.reshape(-1, *local.shape[1:])

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """Values (pieces, dofs or 1, ...) given on `pieces`, taken to the owned nodes."""
        result = np.zeros((self.local, *values.shape[2:]), values.dtype)
        result[self.nodes[self.pieces]] = values
        return result[: self.owned]

    def coordinates(self) -> np.ndarray:
        """(owned nodes, d): where each lies; in H(div), the centre of a cell that has it."""
        cells = self.mesh.cells[self.pieces]
        if self.element.is_flux:
            return self.at_nodes(cells.centroid[:, None])
        return self.at_nodes(cells.points(self.element.nodes))

    def features(
        self, local: np.ndarray, pieces: np.ndarray, modes: int | None = None
    ) -> np.ndarray:
        """A local vector's physical features on these pieces: (n, rows, features, modes).

        Those of several columns have an axis for them in front.
        """
        table = self.element.table[:, :, :modes]
        dofs = local.T.take(self.entries[pieces], axis=-1)
        reference = dofs.reshape(-1, len(table)) @ table.reshape(len(table), -1)
        maps = self.element.push_forward(self.mesh.cells[pieces])
        shape = *dofs.shape[:-1], self.rows, *table.shape[1:]
        by_column = reference.reshape(math.prod(local.shape[1:]), *shape[-4:])
        return np.array([product(maps[:, None], one) for one in by_column]).reshape(shape)


class Numbering:
    """Builds spaces on a cut mesh. Every call is collective."""

    def __init__(self, mesh: CutMesh, rows: int) -> None:
        self.mesh, self.rows = mesh, rows
        self._labels: dict[int, np.ndarray] = {}

    def space(self, element: Element, phases: Collection[int]) -> Space:
        """The space of this element on the pieces of these phases."""
        mesh, comm = self.mesh, self.mesh.comm
        present = np.isin(mesh.phase, list(phases))
        dims = [dim for dim, count in enumerate(element.entity_dofs) if count]
        # An entity's nodes belong to the rank of the piece that gave it its label.
        leads = {dim: self._leads(dim) & present[: mesh.owned, None] for dim in dims}
        sizes = [element.entity_dofs[dim] * leads[dim].sum() for dim in dims]
        offsets = offsets_of(comm, sum(sizes))
        start = int(offsets[comm.rank])

        nodes, entity = [], []
        for dim, begin in zip(dims, start + np.cumsum([0, *sizes]), strict=False):
            count, lead = element.entity_dofs[dim], leads[dim]
            first = begin + count * (np.cumsum(lead.ravel()) - 1)
            entity.append(np.repeat(first[lead.ravel()], count))
            first = mesh.spread(self._from_leads(dim, first))
            nodes.append((first[:, :, None] + np.arange(count)).reshape(-1, lead.shape[1] * count))
        indices = np.concatenate(nodes, axis=1)
        local = np.zeros_like(indices)
        local[present], ghosts = localize(indices[present], start, sum(sizes))
        owners, own_entity = Lookup(comm, offsets, ghosts), np.concatenate(entity)
        all_entity = np.concatenate([own_entity, owners(own_entity)])
        return Space(
            mesh, element, frozenset(phases), local, offsets, ghosts, owners, all_entity, self.rows
        )

    def _label(self, dim: int) -> np.ndarray:
        """(owned pieces, entities): the least (piece, entity) among those that share its dofs."""
        if dim not in self._labels:
            mesh = self.mesh
            on_face, count = _entities_on_faces(mesh.dimension, dim)
            links = mesh.indices[mesh.links.pieces][:, :, None] * count + on_face[mesh.links.faces]
            pairs = links.transpose(0, 2, 1).reshape(-1, 2)
            labels = components(mesh.comm, mesh.offsets * count, pairs)
            self._labels[dim] = labels.reshape(-1, count)
        return self._labels[dim]

    def _leads(self, dim: int) -> np.ndarray:
        label = self._label(dim)
        start = self.mesh.offsets[self.mesh.comm.rank] * label.shape[1]
        return label == start + np.arange(label.size).reshape(label.shape)

    def _from_leads(self, dim: int, values: np.ndarray) -> np.ndarray:
        """For each owned (piece, entity), the value that its lead has."""
        label, comm = self._label(dim), self.mesh.comm
        offsets = self.mesh.offsets * label.shape[1]
        local, foreign = localize(label, offsets[comm.rank], label.size)
        return np.concatenate([values, Lookup(comm, offsets, foreign)(values)])[local]


@cache
def _entities_on_faces(dimension: int, dim: int) -> tuple[np.ndarray, int]:
    """The entities of each face, in an order that both of its cells share; and a cell's count."""
    entities = [tuple(e) for e in basix.topology(CELL_TYPES[dimension])[dim]]
    on_face = [
        [entities.index(e) for e in sorted(entities) if face not in e]
        for face in range(dimension + 1)
    ]
    return np.array(on_face, dtype=np.int64), len(entities)
