"""Which condition holds on each part of the outer boundary and on each hole."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case, Condition
from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.forms import Support


@dataclass(frozen=True, eq=False)
class Boundary:
    """A condition and the name that the case gives it, if it does."""

    name: str | None
    condition: Condition
    is_outer: bool

    @property
    def support(self) -> Support:
        """Displacement components are imposed on the dofs where the mesh follows the boundary."""
        slides = self.condition.normal_displacement is not None
        return Support(self.condition.held, normal=slides, on_dofs=self.is_outer)


@dataclass(frozen=True)
class Boundaries:
    """All of a case's conditions."""

    outer: tuple[Boundary, ...]  # the first is for all that is not named
    of_patch: np.ndarray  # the index into `outer` of each patch of the outer boundary
    holes: Mapping[int, Boundary]  # by void phase

    @property
    def all(self) -> tuple[Boundary, ...]:
        return (*self.outer, *self.holes.values())


def assign_boundaries(case: Case, mesh: CutMesh) -> Boundaries:
    """Match the case's `boundary` to the mesh. Collective."""
    d, exact = case.components, case.has_exact
    free = Condition((False,) * d, traction="exact" if exact else None)
    unnamed = Condition((True,) * d, displacement="exact") if exact else free
    named = dict(case.boundary)
    holes = {
        i: Boundary(p.name if p.name in named else None, named.pop(p.name, free), False)
        for i, p in enumerate(case.phases)
        if p.material is None
    }
    outer = [Boundary("all" if "all" in named else None, named.pop("all", unnamed), True)]
    of_face = np.zeros(mesh.background.neighbour.shape, int)
    for name, condition in named.items():
        faces = mesh.background.boundary_faces(name)
        earlier = mesh.comm.allreduce(int(of_face[faces].max(initial=0)), MPI.MAX)
        if earlier:
            raise InputError(
                f"boundary.{name}: shares facets with boundary.{outer[earlier].name}; "
                "give each facet one condition"
            )
        of_face[faces] = len(outer)
        outer.append(Boundary(name, condition, True))
    return Boundaries(tuple(outer), of_face[mesh.boundary.cell, mesh.boundary.face], holes)
