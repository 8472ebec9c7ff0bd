"""The places of a cut mesh where the functional has terms, and what each is in the case."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lsfem_dolfinx.case import Case, Interface
from lsfem_dolfinx.cut import CutMesh, Patches, Splitter
from lsfem_dolfinx.elasticity.boundaries import NO_ENTRY, Boundaries, Boundary, Sheet, split_sheets
from lsfem_dolfinx.elasticity.laws import Grain
from lsfem_dolfinx.elasticity.roughness import Roughness
from lsfem_dolfinx.fem import Batch, Place
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.quadrature.borders import Borders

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


def find_sites(case: Case, splitter: Splitter, boundaries: Boundaries, degree: int) -> list[Site]:
    """This rank's sites, for fields of at most this degree. Collective."""
    mesh = splitter.mesh
    solids = [i for i, phase in enumerate(case.phases) if phase.material is not None]
    laws = {frozenset(entry.between): entry for entry in case.interfaces}
    jumps = (field for law in case.interfaces for field in vars(law).values())
    rough = Roughness(jumps, case.regions, case.dimension)
    bonds = []
    with agreeing(mesh.comm):
        sites = [Site("bulk", p) for phase in solids for p in _bulk(case, splitter, phase, degree)]
        for patches in mesh.interfaces:
            is_bond = np.isin(mesh.phase[patches.pieces], solids).all(axis=1)
            bonds += split_sheets(splitter, patches, np.where(is_bond, 0, NO_ENTRY), rough)
    sites += [Site("ghost", p) for p in _ghost(mesh, solids, case.method.ghost_penalty, degree)]
    thickness = _thickness(mesh)

    def surfaces(sheet: Sheet, labels: np.ndarray) -> Iterator[tuple[int, Site]]:
        pieces = sheet.patches.pieces[sheet.items]
        ratio = mesh.size[pieces] / (SLENDER * thickness[mesh.body[pieces]])
        doublings = np.clip(np.log2(ratio), 0, MOST_DOUBLINGS).astype(int)
        for key, rows in _groups(np.column_stack([mesh.phase[pieces], labels, doublings])):
            count = pieces.shape[1]
            sides = [side for side in range(count) if key[side] in solids]
            place = _surface(mesh, sheet.patches, sheet.items[rows], sides, degree)
            thin = tuple(2.0 ** key[count + 1 + side] for side in sides)
            kind: Kind = "interface" if len(sides) == 2 else "boundary"
            yield key[count], Site(kind, place, patches=sheet.patches, slenderness=thin)

    for sheet in bonds:
        for _, site in surfaces(sheet, sheet.labels):
            sites.append(replace(site, interface=laws.get(frozenset(site.place.phases))))
    for sheet in boundaries.sheets:
        for index, site in surfaces(sheet, boundaries.kind_on(sheet)):
            sites.append(replace(site, boundary=boundaries.all[index]))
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


def _bulk(case: Case, splitter: Splitter, phase: int, degree: int) -> list[Place]:
    """A phase's cut cells, its whole ones, and those where its data jump."""
    mesh, own = splitter.mesh, case.phases[phase]
    heat = case.temperature_change if own.material and own.material.has_expansion else None
    rough = Roughness([own.body_force, own.eigenstrain, heat], case.regions, case.dimension)
    pieces = np.flatnonzero(mesh.phase[: mesh.owned] == phase)
    crossed = np.zeros(len(pieces), bool)
    if rough.keys:
        crossed = rough.crosses(mesh.background.vertices[mesh.cut.piece_cell[pieces]])
    plain, split = pieces[~crossed], pieces[crossed]
    places = [
        _cells(mesh, plain[rows], degree, trimmed=not full)
        for (full,), rows in _groups(mesh.full[plain, None].astype(int))
    ]
    if not len(split):
        return places
    rule = splitter.pieces(split, Borders(rough.surfaces), rough.sides)
    places.append(replace(_cells(mesh, split, degree), rule=rule, items=np.arange(len(split))))
    return places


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
