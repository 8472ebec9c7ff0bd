"""Which condition holds on each part of the solid's surface: on the outer boundary and on holes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case, Condition, Field
from lsfem_dolfinx.cut import CutMesh, Patches, SplitPatches, Splitter
from lsfem_dolfinx.elasticity.roughness import Roughness
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.forms import Support
from lsfem_dolfinx.geometry.region import Region, surfaces_of
from lsfem_dolfinx.parallel import agreeing, reduced
from lsfem_dolfinx.quadrature import near_surface
from lsfem_dolfinx.quadrature.borders import Borders

# A surface this near to a region, relative to the domain, is within it: a hole's own shape picks
# its wall, also from a file in single precision.
CLOSED = 1e-6
# Less area than this, in faces of the mesh, is round-off where surfaces only touch.
TOUCHING = 1e-9
NO_ENTRY = -1  # the label of a patch between two solids, or two holes


@dataclass(frozen=True, eq=False)
class Boundary:
    """A condition, the name that the case gives it if it does, and how it is imposed."""

    name: str | None
    condition: Condition
    is_outer: bool
    on_dofs: bool  # on the outer boundary, but for faces of which a support has only a part

    @property
    def support(self) -> Support:
        slides = self.condition.normal_displacement is not None
        return Support(self.condition.held, normal=slides, on_dofs=self.on_dofs)


@dataclass(frozen=True)
class Entries:
    """The case's `boundary`, with its defaults. Where entries meet, the later one holds."""

    names: tuple[str | None, ...]
    conditions: tuple[Condition, ...]
    of_face: np.ndarray  # (cells, d + 1): the entry on each face of the outer boundary
    of_phase: np.ndarray  # the entry on the surface of each hole; NO_ENTRY for a solid
    reach: float

    def beneath(self, phases: np.ndarray) -> np.ndarray:
        """The entry between pairs of phases (n, 2), before any `within`."""
        entries = self.of_phase[phases]
        return np.where(entries.min(axis=1) == NO_ENTRY, entries.max(axis=1), NO_ENTRY)

    def at(self, beneath: np.ndarray, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """The entry (n,) at points of the solid's surface."""
        labels = beneath.copy()
        for label, condition in enumerate(self.conditions):
            if condition.within is not None:
                labels[self.is_within(condition.within, points, normals)] = label
        return labels

    def is_within(self, region: Region, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Whether points of a surface lie in the region, or on its own surface."""
        if not len(points):
            return np.zeros(0, bool)
        return np.any(
            [region.value(points + s * self.reach * normals) < 0 for s in (1, -1)], axis=0
        )


@dataclass(frozen=True)
class Sheet:
    """Some of a set of patches, and the entry on each."""

    patches: Patches
    items: np.ndarray
    labels: np.ndarray
    is_whole: np.ndarray  # whether no other entry has a part of the mesh's patch


@dataclass(frozen=True)
class Boundaries:
    """All of a case's conditions, and this rank's share of the surfaces that they hold on."""

    entries: Entries
    kinds: tuple[tuple[Boundary, Boundary, Boundary], ...]  # an entry's on holes, parts and faces
    sheets: tuple[Sheet, ...]
    area: np.ndarray  # (entries,); zero if it only touches the solid
    center: np.ndarray  # (entries, d)

    @property
    def all(self) -> tuple[Boundary, ...]:
        return tuple(boundary for kinds in self.kinds for boundary in kinds)

    def kind_on(self, sheet: Sheet) -> np.ndarray:
        """For each item of a sheet, the index of its boundary in `all`."""
        if sheet.patches.pieces.shape[1] == 2:
            return 3 * sheet.labels
        holds = np.array([any(condition.held) for condition in self.entries.conditions])
        return 3 * sheet.labels + 1 + (sheet.is_whole | ~holds[sheet.labels])


def assign_boundaries(case: Case, splitter: Splitter) -> Boundaries:
    """Match the case's `boundary` to the mesh, and cut the patches where it changes. Collective."""
    mesh, entries = splitter.mesh, _entries(case, splitter.mesh)
    outer = mesh.boundary
    is_solid = entries.of_phase[mesh.phase[outer.pieces[:, 0]]] == NO_ENTRY
    surfaces = [(p, entries.beneath(mesh.phase[p.pieces])) for p in mesh.interfaces]
    surfaces.append((outer, np.where(is_solid, entries.of_face[outer.cell, outer.face], NO_ENTRY)))
    fields = (field for condition in case.boundary.values() for field in vars(condition).values())
    rough = Roughness(fields, case.regions, case.dimension)
    with agreeing(mesh.comm):
        sheets = [s for pair in surfaces for s in split_sheets(splitter, *pair, rough, entries)]
    area, center = _measures(mesh, sheets, len(entries.names))
    kinds = []
    for name, condition, own_area in zip(entries.names, entries.conditions, area, strict=True):
        if not own_area and name is not None:
            condition = Condition((False,) * case.components)
        elif condition.force is not None:
            spread = Field.constant(condition.force / own_area, "force", case.dimension)
            condition = replace(condition, traction=spread, force=None)
        hole = Boundary(name, condition, is_outer=False, on_dofs=False)
        part = replace(hole, is_outer=True)
        kinds.append((hole, part, replace(part, on_dofs=True)))
    return Boundaries(entries, tuple(kinds), tuple(sheets), area, center)


def split_sheets(
    splitter: Splitter,
    patches: Patches,
    beneath: np.ndarray,
    rough: Roughness,
    entries: Entries | None = None,
) -> list[Sheet]:
    """The patches with a label `beneath`, split by entries and data."""
    mesh, rule, items = splitter.mesh, patches.rule, np.flatnonzero(beneath != NO_ENTRY)
    regions = [c.within for c in (entries.conditions if entries else ()) if c.within is not None]
    if not len(items) or not (regions or rough.keys):
        return [Sheet(patches, items, beneath[items], np.ones(len(items), bool))]

    def labels(below: np.ndarray, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        return below if entries is None else entries.at(below, points, normals)

    def sides(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        within = labels(np.zeros(len(points), int), points, normals)
        return np.column_stack([within, rough.sides(points, normals)])

    assert rule.normals is not None
    vertices = mesh.background.vertices[patches.cell[items]]
    crossed = rough.crosses(vertices) | near_surface(vertices, regions)
    if rough.keys:  # a switch on the normal flips between the facets of one patch
        flips = np.flatnonzero(np.diff(rough.sides(rule.points, rule.normals), axis=0).any(axis=1))
        crossed |= np.isin(items, rule.items[flips][rule.items[flips] == rule.items[flips + 1]])
    plain, first = items[~crossed], rule.offsets[items[~crossed]]
    found = labels(beneath[plain], rule.points[first], rule.normals[first])
    sheets = [Sheet(patches, plain, found, np.ones(len(plain), bool))]
    if not crossed.any():
        return sheets

    borders = Borders([*rough.surfaces, *(s for region in regions for s in surfaces_of(region))])
    new = splitter.patches(patches, items[crossed], borders, sides)
    found = labels(beneath[new.item], new.points, new.normals)
    order = np.lexsort((found, new.item))
    new, parts = new.take(order).grouped(found[order])
    parent, found = new.item[parts.offsets[:-1]], found[order][parts.offsets[:-1]]
    shares = parts.integrate() / rule.integrate()[parent]
    kept = np.flatnonzero(shares > TOUCHING)
    cell, face, pieces = patches.cell[parent], patches.face[parent], patches.pieces[parent]
    split = SplitPatches(cell, face, pieces, patches.shifts[parent], parts, new.curvature)
    is_whole = np.bincount(parent[kept])[parent[kept]] == 1
    return [*sheets, Sheet(split, kept, found[kept], is_whole)]


def _entries(case: Case, mesh: CutMesh) -> Entries:
    """First what is not named and the holes, then the sides, then all with `within`."""
    c, exact = case.components, case.has_exact
    free = Condition((False,) * c, traction="exact" if exact else None)
    unnamed = Condition((True,) * c, displacement="exact") if exact else free
    named = {name: entry for name, entry in case.boundary.items() if entry.within is None}
    rows = [("all", named.pop("all")) if "all" in named else (None, unnamed)]
    of_phase = np.full(len(case.phases), NO_ENTRY)
    for i, phase in enumerate(case.phases):
        if phase.material is None:
            of_phase[i] = len(rows)
            rows.append(
                (phase.name, named.pop(phase.name)) if phase.name in named else (None, free)
            )
    of_face = np.zeros(mesh.background.neighbour.shape, int)
    for name, condition in named.items():
        faces = mesh.background.boundary_faces(name)
        earlier = mesh.comm.allreduce(int(of_face[faces].max(initial=0)), MPI.MAX)
        if earlier:
            raise InputError(
                f"boundary.{name}: shares facets with boundary.{rows[earlier][0]}; "
                "give each facet one condition"
            )
        of_face[faces] = len(rows)
        rows.append((name, condition))
    rows += [(name, entry) for name, entry in case.boundary.items() if entry.within is not None]
    reach = CLOSED * float(np.ptp(mesh.background.bounds, axis=0).max())
    names, conditions = zip(*rows, strict=True)
    return Entries(names, conditions, of_face, of_phase, reach)


def points_of(sheets: Sequence[Sheet]) -> Iterator[tuple[np.ndarray, ...]]:
    """For each sheet: the entry (N,), place (N, d) and normal (N, d) of its points."""
    for sheet in sheets:
        rule, labels = sheet.patches.rule, np.full(len(sheet.patches.cell), NO_ENTRY)
        labels[sheet.items] = sheet.labels
        at = labels[rule.items] != NO_ENTRY
        assert rule.normals is not None
        yield labels[rule.items][at], rule.points[at], rule.normals[at]


def _measures(mesh: CutMesh, sheets: Sequence[Sheet], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's area and centre. Collective."""
    sums = np.zeros((count, 2 + mesh.dimension))
    for sheet in (sheet for sheet in sheets if len(sheet.items)):
        rule = sheet.patches.rule
        area = rule.integrate()
        faces = area / mesh.size[sheet.patches.pieces[:, 0]] ** (mesh.dimension - 1)
        rows = np.column_stack([faces, area, *(rule.integrate(x) for x in rule.points.T)])
        np.add.at(sums, sheet.labels, rows[sheet.items])
    sums = reduced(mesh.comm, sums)
    area = np.where(sums[:, 0] > TOUCHING, sums[:, 1], 0.0)
    return area, sums[:, 2:] / np.where(area > 0, area, np.inf)[:, None]
