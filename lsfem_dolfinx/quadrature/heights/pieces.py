"""The pieces and patches of a batch of cells, with their rules."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, offsets_from
from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.base.simplices import measures
from lsfem_dolfinx.quadrature.heights.atoms import Atoms, find_atoms
from lsfem_dolfinx.quadrature.heights.columns import BUDGET, Segments, segments_of
from lsfem_dolfinx.quadrature.heights.contacts import Contacts, curved_contacts, portal_contacts
from lsfem_dolfinx.quadrature.heights.partition import UNRESOLVED_SHARE, Partition
from lsfem_dolfinx.quadrature.subdivision.splitting import Problem


@dataclass(frozen=True)
class Pieces:
    """The P pieces and S patches of a partition's n cells, numbered within the batch.

    Attributes:
        atoms: what the pieces consist of.
        atom_piece: (A,).
        cell: (P,) ascending.
        phase: (P,).
        patches: (S, 2) pieces, in lexical order; the first has the later phase.
        interface_portals: the portals on which patches lie.
        unresolved: (n,).
    """

    atoms: Atoms[Partition]
    atom_piece: Ints
    cell: Ints
    phase: Ints
    patches: Ints
    interface_portals: Ints
    unresolved: Bools

    @property
    def full(self) -> Bools:
        """Whether each piece (P,) is its cell's only one."""
        return np.bincount(self.cell)[self.cell] == 1

    def locate(self, cell: Ints, points: Floats) -> Ints:
        """The piece (n,) of each cell that holds each point."""
        leaf = self.atoms.partition.tree.leaves_at(cell, points)
        return self.atom_piece[self.atoms.at(leaf, points)]


def cut_batch(partition: Partition, order: int) -> tuple[Pieces, Rule, Rule, Ints]:
    """The pieces, their volume and surface rules, and each surface point's curved surface or -1."""
    leaf, d = partition.simplex_leaf, partition.simplices.shape[2]
    budget = np.where(partition.rough[leaf], 1, BUDGET[d])
    table = partition.table[leaf]
    problem = Problem(partition.simplices, table, partition.functions, budget, solid=True)
    segments, inaccurate = segments_of(problem, order)
    volumes = measures(partition.simplices)
    measure = volumes[segments.item] * segments.section * segments.length
    atoms, atom = find_atoms(partition, segments, measure)
    phase = partition.functions.surfaces.phases(atoms.point)

    curved = curved_contacts(atoms, segments, atom, volumes)
    across, flat, portals, doubtful_area = _portals(atoms, phase, order)
    atom_piece, leader = connect(atoms, phase, np.vstack([curved.atoms, across]))
    contacts = Contacts.join([curved, flat])
    patches, surface, surface_of = _surface_rule(contacts, atom_piece, phase[leader])

    cell = partition.cell[leaf]
    doubtful = volumes * np.where(partition.rough[leaf], 1, inaccurate)
    unresolved = np.bincount(cell, doubtful) > UNRESOLVED_SHARE * np.bincount(cell, volumes)
    unresolved |= doubtful_area > UNRESOLVED_SHARE * partition.size ** (d - 1)
    piece_cell = partition.cell[atoms.leaf[leader]]
    pieces = Pieces(atoms, atom_piece, piece_cell, phase[leader], patches, portals, unresolved)
    return pieces, _volume_rule(pieces, segments, atom, volumes, order), surface, surface_of


def _portals(atoms: Atoms, phase: Ints, order: int) -> tuple[Ints, Contacts, Ints, Floats]:
    """The atoms (., 2) that meet on portals, a rule where phases meet, its portals, and each
    cell's area (n,) of portals on which a contact may have been missed."""
    leaves = atoms.partition.portal_leaves
    divided = (np.diff(atoms.first)[leaves] > 1).any(axis=1)
    # Even orders have no point in the middle, where symmetry puts tangents.
    probes, probed, doubtful = portal_contacts(atoms, np.flatnonzero(divided), 2)
    pairs = np.vstack([atoms.first[leaves[~divided]], probes.atoms])
    portal = np.concatenate([np.flatnonzero(~divided), probed])
    differ = np.unique(portal[phase[pairs[:, 0]] != phase[pairs[:, 1]]])
    straight = portal_contacts(atoms, differ[~divided[differ]], order)[0]
    crossed = portal_contacts(atoms, differ[divided[differ]], order + order % 2)[0]
    return pairs, Contacts.join([straight, crossed]), differ, doubtful


def connect(atoms: Atoms, phase: Ints, pairs: Ints) -> tuple[Ints, Ints]:
    """The piece (A,) of each atom, numbered by cell and phase, and one atom (P,) of each piece."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    a, b = pairs[phase[pairs[:, 0]] == phase[pairs[:, 1]]].T
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(len(phase), len(phase)))
    component = connected_components(graph, directed=False)[1]
    leader = np.unique(component, return_index=True)[1]
    cell = atoms.partition.cell[atoms.leaf[leader]]
    order = np.lexsort((leader, phase[leader], cell))
    return np.argsort(order)[component], leader[order]


def _surface_rule(contacts: Contacts, atom_piece: Ints, phase: Ints) -> tuple[Ints, Rule, Ints]:
    a, b = atom_piece[contacts.atoms.T]
    swap = phase[a] < phase[b]
    key = np.where(swap, b, a) * len(phase) + np.where(swap, a, b)
    rows = np.flatnonzero(phase[a] != phase[b])
    rows = rows[np.argsort(key[rows], kind="stable")]
    keys, counts = np.unique(key[rows], return_counts=True)
    kept = contacts.take(rows)
    normals = kept.normals * np.where(swap[rows], -1.0, 1.0)[:, None]
    rule = Rule(offsets_from(counts), kept.points, kept.weights, normals)
    return np.column_stack(np.divmod(keys, len(phase))), rule, kept.surface


def _volume_rule(
    pieces: Pieces, segments: Segments, atom: Ints, volumes: Floats, order: int
) -> Rule:
    piece = pieces.atom_piece[atom]
    keep = (atom >= 0) & ~pieces.full[piece] & segments.extended & (volumes[segments.item] > 0)
    rows = np.flatnonzero(keep)
    segments = segments.take(rows[np.argsort(piece[rows], kind="stable")])
    points, shares = segments.points(order)
    counts = order * np.bincount(piece[rows], minlength=len(pieces.cell))
    return Rule(offsets_from(counts), points, shares * np.repeat(volumes[segments.item], order))
