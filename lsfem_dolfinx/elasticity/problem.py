"""The discrete problem: spaces, supports, and the functional's terms on the mesh."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.cut import CutMesh, Splitter, give_up_warnings
from lsfem_dolfinx.elasticity.boundaries import Boundaries, assign_boundaries
from lsfem_dolfinx.elasticity.films import report_films
from lsfem_dolfinx.elasticity.gaps import with_narrowness
from lsfem_dolfinx.elasticity.laws import Law, laws_of
from lsfem_dolfinx.elasticity.misses import report_inexact, report_misses
from lsfem_dolfinx.elasticity.narrow_supports import with_narrow_supports
from lsfem_dolfinx.elasticity.rigid import UnheldMotions, find_unheld
from lsfem_dolfinx.elasticity.sites import (
    Site,
    anchor_sites,
    find_sites,
)
from lsfem_dolfinx.elasticity.supports import fixed_entries
from lsfem_dolfinx.elasticity.terms import SiteIntegral, state_terms
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.fem import DISPLACEMENT, STRESS, Numbering, Space, Spaces, elements
from lsfem_dolfinx.forms import FUNCTIONALS, Functional, Symbols
from lsfem_dolfinx.forms.virtual_work import EQUILIBRIUM
from lsfem_dolfinx.quadrature.base.give_ups import heard_give_ups

# With the paper's weights the divergence outweighs the mass by (2μ/h)²: any large number will do.
HEAVY_DIVERGENCE = 1e10
# With fewer points a direction, a uniform stress around a coarse sphere is off by more than 1e-6.
LEAST_ORDER = 5

_symbols = cache(Symbols)  # so that terms once stated serve every mesh


@dataclass(frozen=True)
class Problem:
    """Minimise `local` + rᵀB⁻¹r, where r = C x + r₀. Its properties are collective."""

    case: Case
    mesh: CutMesh
    functional: Functional
    numbering: Numbering
    spaces: Spaces  # the stress and the displacement, in the order of the unknowns
    linear_space: Space  # P1 displacements on all solids
    boundaries: Boundaries
    sites: list[Site]
    integrals: list[SiteIntegral]
    unheld: UnheldMotions
    warnings: tuple[str, ...]  # about supports and loads

    @property
    def dofs(self) -> int:
        return sum(space.total for space in self.spaces.values())

    @cached_property
    def laws(self) -> dict[int, Law]:
        """By solid phase."""
        return laws_of(self.case)

    @cached_property
    def fixed(self) -> np.ndarray:
        """Which of the owned unknowns are prescribed."""
        stress = self.spaces[STRESS]
        held = fixed_entries(self.spaces[DISPLACEMENT], self.sites)
        return np.concatenate([np.zeros(stress.owned * stress.rows, bool), held])

    def with_functional(self, functional: Functional) -> Problem:
        """The same spaces under another functional."""
        if functional is self.functional:
            return self
        integrals = _integrals(self.case, self.mesh, self.sites, functional, self.spaces)
        return replace(self, functional=functional, integrals=integrals)


def choose_elements(case: Case) -> tuple[elements.Element, elements.Element]:
    """The elements of one row of the stress, and of the displacement."""
    method, functional = case.method, FUNCTIONALS[case.method.functional]
    degree = method.degree + (method.stress_element == "RT")
    weight = EQUILIBRIUM if functional.gram_is_energy else HEAVY_DIVERGENCE
    return (
        elements.flux(case.dimension, method.stress_element, degree, weight),
        elements.lagrange(case.dimension, method.degree + functional.extra_degree),
    )


def quadrature_order(case: Case) -> int:
    """Gauss points a direction: what is exact under a plane, and more for the curvature."""
    degree = max(element.degree for element in choose_elements(case))
    return degree + 4 if case.dimension == 2 else max(degree + 2, LEAST_ORDER)


def discretize(case: Case, mesh: CutMesh) -> Problem:
    """Lay the case's functional out on the cut mesh. Collective."""
    functional = FUNCTIONALS[case.method.functional]
    solids = [i for i, phase in enumerate(case.phases) if phase.material is not None]
    if not np.isin(mesh.body_phase, solids).any():
        raise InputError("phases: the holes cover the whole domain, so there is nothing to solve")
    numbering = Numbering(mesh, case.components)
    stress, displacement = (numbering.space(element, solids) for element in choose_elements(case))
    spaces = {STRESS: stress, DISPLACEMENT: displacement}
    degree = max(space.element.degree for space in spaces.values())
    thinning = None if case.dimension == 2 else 2 * degree
    splitter = Splitter(mesh, case.regions, quadrature_order(case), thinning)
    with heard_give_ups() as heard:
        boundaries = assign_boundaries(case, splitter)
        warnings = report_misses(case, mesh, boundaries)
        sites = find_sites(case, splitter, boundaries, degree)
    warnings += report_films(case, mesh) + report_inexact(case) + give_up_warnings(mesh.comm, heard)
    vertices = numbering.space(elements.lagrange(mesh.dimension, 1), solids)
    sites = with_narrowness(sites, vertices)
    if any(entry.within is not None for entry in case.boundary.values()):
        sites = with_narrow_supports(sites, vertices)
    unheld = find_unheld(mesh, sites, np.isin(mesh.body_phase, solids), case.components)
    sites += anchor_sites(mesh, unheld.floating, degree)
    integrals = _integrals(case, mesh, sites, functional, spaces)
    return Problem(
        case,
        mesh,
        functional,
        numbering,
        spaces,
        vertices,
        boundaries,
        sites,
        integrals,
        unheld,
        tuple(warnings),
    )


def _integrals(
    case: Case, mesh: CutMesh, sites: list[Site], functional: Functional, spaces: Spaces
) -> list[SiteIntegral]:
    degrees = spaces[STRESS].element.degree, spaces[DISPLACEMENT].element.degree
    symbols = _symbols(case.dimension, case.method.stress_element, degrees, case.components)
    length = float(np.ptp(mesh.background.bounds, axis=0).max())
    return state_terms(sites, laws_of(case), functional, symbols, length)
