"""A functional's terms at each site.

They are stated once for each kind of site, in symbols. The materials enter later, as numbers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from numpy.typing import ArrayLike

from lsfem_dolfinx.elasticity.laws import Law
from lsfem_dolfinx.elasticity.sites import Kind, Site
from lsfem_dolfinx.fem import Expr, Integral, KernelMaker
from lsfem_dolfinx.forms import Functional, Support, Symbols, Terms


@dataclass(frozen=True)
class SiteIntegral(Integral):
    """A site with one functional's terms."""

    site: Site


def state_terms(
    sites: Sequence[Site],
    laws: Mapping[int, Law],
    functional: Functional,
    symbols: Symbols,
    length: float,
) -> list[SiteIntegral]:
    """The functional's terms at each site. `length` is the size of the domain."""
    maker, integrals = KernelMaker(symbols), []
    for site in sites:
        terms = _terms(
            functional,
            symbols,
            site.kind,
            None if site.boundary is None else site.boundary.support,
            None if site.interface is None else site.interface.stiffness,
            length if site.kind == "anchor" else 0.0,
        )
        constants: dict[Expr, ArrayLike] = {}
        for side, phase in enumerate(site.place.phases):
            constants[symbols.shear[side]] = laws[phase].shear
            constants[symbols.slenderness[side]] = site.slenderness[side]
            constants[symbols.compliance[side]] = laws[phase].compliance
        integrals.append(SiteIntegral(site.place, terms, maker.given(constants), site))
    return integrals


def by_rows(integrals: Sequence[SiteIntegral]) -> tuple[list[SiteIntegral], list[SiteIntegral]]:
    """Those that treat all rows of a field alike and couple no two fields; and the others.

    Their terms in J are those of its two diagonal blocks.
    """
    alike: list[SiteIntegral] = []
    others: list[SiteIntegral] = []
    for integral in integrals:
        site, terms = integral.site, integral.terms
        is_spring = site.interface is not None and site.interface.stiffness is not None
        is_split = set(terms.local) == {*terms.stress_norm, *terms.energy}
        is_alike = site.kind in ("ghost", "interface") and is_split and not is_spring
        (alike if is_alike else others).append(integral)
    return alike, others


@lru_cache(maxsize=256)
def _terms(
    functional: Functional,
    symbols: Symbols,
    kind: Kind,
    support: Support | None,
    stiffness: tuple[float, float] | None,
    length: float,
) -> Terms:
    first, second = (symbols.side(i, symbols.shear[i], symbols.slenderness[i]) for i in range(2))
    if kind == "bulk":
        return functional.bulk(first, symbols.given)
    if kind == "ghost":
        return functional.ghost(first, second, symbols.given)
    if kind == "anchor":
        return functional.anchor(first, length)
    if support is not None:
        return functional.boundary(first, symbols.given, support)
    if stiffness is not None:
        return functional.spring(first, second, symbols.given, stiffness)
    return functional.bond(first, second, symbols.given)
