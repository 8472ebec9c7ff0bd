"""The places of a cut mesh where the functional has terms, and what each is in the case."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lsfem_dolfinx.case import Case, Interface
from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.cut.patches import Patches
from lsfem_dolfinx.elasticity.boundaries import Boundaries, Boundary
from lsfem_dolfinx.elasticity.laws import Grain
from lsfem_dolfinx.fem.integration import Batch, Place
from lsfem_dolfinx.parallel import reduced

Kind = Literal["bulk", "ghost", "interface", "boundary", "anchor"]

# A body is slender if a cell is this many times its thickness; no round number, so that round-off
# never decides. Slenderness goes in powers of two, up to this one.
SLENDER, MOST_DOUBLINGS = 1.93, 24


@dataclass(frozen=True)
class Site:
    """A place, and what it is in the case."""

    kind: Kind
    place: Place
    boundary: Boundary | None = None
    interface: Interface | None = None
    patches: Patches | None = None  # those that a surface was taken from
    slenderness: tuple[float, ...] = (1.0, 1.0)  # of the bodies on its sides

    def grains(self, batch: Batch, side: int = 0) -> Grain:
        """The grain at each of a batch's points."""
        variants = self.place.variants
        if variants is None or not variants.any():
            return 0
        return np.repeat(variants[batch.items, side], batch.points.shape[1])


def find_sites(case: Case, mesh: CutMesh, boundaries: Boundaries, degree: int) -> list[Site]:
    """This rank's sites, for fields of at most this degree. Collective."""
    solids = [i for i, phase in enumerate(case.phases) if phase.material is not None]
    sites = [Site("bulk", place) for place in _bulk(mesh, solids, degree)]
    sites += [Site("ghost", p) for p in _ghost(mesh, solids, case.method.ghost_penalty, degree)]
    laws = {frozenset(entry.between): entry for entry in case.interfaces}
    thickness = _thickness(mesh)

    def doublings(patches: Patches) -> np.ndarray:
        ratio = mesh.size[patches.pieces] / (SLENDER * thickness[mesh.body[patches.pieces]])
        return np.clip(np.log2(ratio), 0, MOST_DOUBLINGS).astype(int)

    for patches in mesh.interfaces:
        for key, items in _groups(np.hstack([mesh.phase[patches.pieces], doublings(patches)])):
            if sides := [side for side in range(2) if key[side] in solids]:
                place = _surface(mesh, patches, items, sides, degree)
                thin = tuple(2.0 ** key[2 + side] for side in sides)
                if len(sides) == 2:
                    law = laws.get(frozenset(key[:2]))
                    sites.append(Site("interface", place, None, law, patches, thin))
                else:
                    hole = boundaries.holes[key[1 - sides[0]]]
                    sites.append(Site("boundary", place, hole, None, patches, thin))
    outer = mesh.boundary
    keys = np.column_stack([mesh.phase[outer.pieces], boundaries.of_patch, doublings(outer)])
    for (phase, part, power), items in _groups(keys):
        if phase in solids:
            place = _surface(mesh, outer, items, [0], degree)
            sites.append(
                Site("boundary", place, boundaries.outer[part], None, outer, (2.0**power,))
            )
    return sites


def _thickness(mesh: CutMesh) -> np.ndarray:
    """Twice each body's volume over its surface. Collective."""
    sums = np.zeros((2, len(mesh.body_phase)))
    np.add.at(sums[0], mesh.body[: mesh.owned], 2 * mesh.volume)
    for patches in (*mesh.interfaces, mesh.boundary):
        np.add.at(sums[1], mesh.body[patches.pieces], patches.rule.integrate()[:, None])
    volume, area = reduced(mesh.comm, sums)
    return np.divide(volume, area, out=np.ones(len(area)), where=volume * area > 0)


def anchor_sites(mesh: CutMesh, floating: np.ndarray, degree: int) -> list[Site]:
    """The whole cells of the bodies flagged as floating."""
    pieces = np.flatnonzero(floating[mesh.body[: mesh.owned]])
    return [
        Site("anchor", _cells(mesh, pieces[items], degree))
        for _, items in _groups(mesh.phase[pieces, None])
    ]


def _groups(keys: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """Each distinct row of small non-negative integers, and where it stands."""
    if len(keys):
        code = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0) + 1)
        for value in np.unique(code):
            items = np.flatnonzero(code == value)
            yield tuple(keys[items[0]].tolist()), items


def _cells(mesh: CutMesh, pieces: np.ndarray, degree: int, trimmed: bool = False) -> Place:
    return Place(
        phases=(int(mesh.phase[pieces[0]]),),
        pieces=pieces[:, None],
        host=mesh.cells[pieces],
        cell=mesh.cut.piece_cell[pieces],
        size=mesh.size[pieces],
        degree=degree,
        elsewhere=(None,),
        rule=mesh.cut.volume if trimmed else None,
        items=pieces,
        variants=mesh.grain[pieces, None],
    )


def _bulk(mesh: CutMesh, solids: list[int], degree: int) -> Iterator[Place]:
    for (phase, full), pieces in _groups(np.column_stack([mesh.phase, mesh.full])[: mesh.owned]):
        if phase in solids:
            yield _cells(mesh, pieces, degree, trimmed=not full)


def _ghost(mesh: CutMesh, solids: list[int], penalty: str, degree: int) -> Iterator[Place]:
    """`facet` pairs a cut piece with each neighbour, `extension` with its root."""
    if penalty == "facet":
        pairs, shift = mesh.links.pieces, mesh.links.shift
        needed = ~mesh.full[pairs].all(axis=1)
    elif mesh.roots is not None:
        pairs, shift = np.column_stack([np.arange(mesh.owned), mesh.roots[0]]), mesh.roots[1]
        needed = pairs[:, 0] != pairs[:, 1]
    else:
        return
    pairs, shift = pairs[needed], shift[needed]
    for (phase,), items in _groups(mesh.phase[pairs[:, :1]]):
        if phase in solids:
            own, other = pairs[items].T
            yield Place(
                phases=(phase, phase),
                pieces=pairs[items],
                host=mesh.cells[own],
                cell=mesh.cut.piece_cell[own],
                size=mesh.size[pairs[items]].mean(axis=1),
                degree=degree,
                elsewhere=(None, mesh.cells[other].moved(-shift[items])),
                both_cells=penalty == "facet",
            )


def _surface(
    mesh: CutMesh, patches: Patches, items: np.ndarray, sides: list[int], degree: int
) -> Place:
    pieces, cell = patches.pieces[items][:, sides], patches.cell[items]
    shifts = patches.shifts[items][:, sides]
    between_cells = patches.pieces.shape[1] == 2 and patches.face[items[0]] >= 0
    return Place(
        phases=tuple(mesh.phase[pieces[0]].tolist()),
        pieces=pieces,
        host=mesh.cells[np.searchsorted(mesh.cut.piece_cell, cell)],
        cell=cell,
        size=mesh.size[pieces].mean(axis=1),
        degree=degree,
        elsewhere=tuple(
            mesh.cells[pieces[:, i]].moved(-shifts[:, i]) if between_cells else None
            for i in range(len(sides))
        ),
        rule=patches.rule,
        items=items,
        sign=1.0 if sides[0] == 0 else -1.0,
        variants=mesh.grain[pieces],
    )
