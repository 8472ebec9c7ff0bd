"""What the three functionals share: their terms, with the weights left open."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields

import numpy as np
import ufl
from ufl import dot, max_value, min_value

from lsfem_dolfinx.forms import residuals as res
from lsfem_dolfinx.forms.symbols import Expr, Given, Side

# Weight of the mass term that makes the energy of an unheld body definite, relative to 2μ/L²:
# far below the bending energy of any body that a mesh resolves, far above round-off.
ANCHOR = 1e-7


@dataclass(frozen=True, eq=False)
class Term:
    """∫ weight · test : trial. Both are affine in the fields; the weight is never negative."""

    name: str
    weight: Expr
    test: Expr
    trial: Expr


def square(name: str, weight: Expr, residual: Expr) -> Term:
    """∫ weight |residual|²."""
    return Term(name, weight, residual, residual)


@dataclass(frozen=True)
class Terms:
    """What one part of the geometry adds to J = `local` + rᵀB⁻¹r, and to its preconditioner."""

    local: tuple[Term, ...] = ()
    residual: tuple[Term, ...] = ()  # r, tested by the virtual displacement
    gram: tuple[Term, ...] = ()  # B, written in the displacement and taken on P1
    volume: tuple[Term, ...] = ()  # a body's defect of volume, tested by w[0] = 1 on that body
    stress_norm: tuple[Term, ...] = ()  # like J's stress block, with λ = 0
    pressure: tuple[Term, ...] = ()  # the pressure's part of the mass in `stress_norm`
    energy: tuple[Term, ...] = ()  # like J's displacement block

    def __add__(self, other: Terms) -> Terms:
        return Terms(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


@dataclass(frozen=True)
class Support:
    """Which part of the displacement a boundary prescribes. The rest carries a traction."""

    held: tuple[bool, ...]  # Cartesian components
    normal: bool = False  # u·n instead
    on_dofs: bool = False  # imposed on the dofs, so that no term is needed for it

    def projector(self, n: Expr) -> Expr:
        """The projector onto the prescribed part."""
        if self.normal:
            return res.normal_part(res.widened(n, len(self.held)))
        return ufl.as_matrix(np.diag(np.array(self.held, float)).tolist())


class Functional(ABC):
    """A choice of weights and of the pair (B, r)."""

    #: The displacement's degree less the stress's.
    extra_degree: int
    #: Whether B is the displacement's energy on P1, supports included.
    gram_is_energy: bool

    @abstractmethod
    def modulus_of(self, shear: Expr) -> Expr:
        """The weight of a strain in a material of this shear modulus."""

    @abstractmethod
    def equilibrium_weight(self, side: Side, h: Expr) -> Expr:
        """The weight of div τ + f."""

    @abstractmethod
    def traction_weight(self, modulus: Expr, h: Expr) -> Expr:
        """The weight of [τ]n − a, beside the stiffer side's modulus."""

    @abstractmethod
    def ghost_weights(self, side: Side, h: Expr) -> tuple[Expr, Expr]:
        """The ghost penalty's weights on the stress and on the displacement."""

    def modulus(self, side: Side) -> Expr:
        """The weight of a strain on this side."""
        return self.modulus_of(side.surface_shear)

    def jump_modulus(self, side: Side) -> Expr:
        """The same for a jump across its bonded surface."""
        return self.modulus(side)

    def bulk(self, side: Side, given: Given) -> Terms:
        """The terms inside a body."""
        modulus = self.modulus(side)
        weight = self.equilibrium_weight(side, given.h)
        equilibrium = square("equilibrium", weight, res.equilibrium(side, given))
        mass = modulus / (2 * side.shear) ** 2
        trace = ufl.tr(res.whole(side.stress))
        return Terms(
            local=(square("constitutive", modulus, res.constitutive(side, given)), equilibrium),
            stress_norm=(square("mass", mass, side.stress), equilibrium),
            pressure=(square("pressure", mass / len(given.normal), trace),),
            energy=(square("strain", modulus, res.strain(side.displacement)),),
        )

    def ghost(self, cell: Side, neighbour: Side, given: Given) -> Terms:
        """The ghost penalty: a cell's polynomials against a neighbour's, extended."""
        weights = self.ghost_weights(cell, given.h)
        stress = square("ghost", weights[0], cell.stress - neighbour.stress)
        displacement = square("ghost", weights[1], cell.displacement - neighbour.displacement)
        return Terms(local=(stress, displacement), stress_norm=(stress,), energy=(displacement,))

    def anchor(self, side: Side, length: float) -> Terms:
        """A faint mass for a body of this length that nothing holds. It is no part of `local`."""
        weight = ANCHOR * self.modulus(side) / length**2
        return Terms(energy=(square("anchor", weight, side.displacement),))

    def bond(self, first: Side, second: Side, given: Given) -> Terms:
        """The terms of a bonded interface."""
        modulus = min_value(self.modulus(first), self.modulus(second))
        jump = first.displacement - second.displacement
        firm = min_value(self.jump_modulus(first), self.jump_modulus(second))
        tie = _tie(firm, modulus, jump, ufl.Identity(len(jump)), given)
        return self._balance(first, second, given) + Terms(local=tie, energy=tie)

    def spring(
        self, first: Side, second: Side, given: Given, stiffness: tuple[float, float]
    ) -> Terms:
        """The terms of a spring layer, from no stiffness at all up to a bond."""
        terms = self._balance(first, second, given)
        jump = first.displacement - second.displacement
        loose = min_value(self.modulus(first), self.modulus(second)) / given.h
        firm = min_value(self.jump_modulus(first), self.jump_modulus(second)) / given.h
        for part, k, _ in self.spring_parts(first, second, given, stiffness):
            # From the weight of a free traction at k = 0 to that of a bond's jump, in gaps too.
            weight = 1 / (loose + 2 * k + k**2 / firm)
            law = square("spring", weight, dot(part, res.spring_law(first, second, given, k)))
            stretch = square("spring", k / (1 + k / firm), dot(part, jump))
            terms += Terms(local=(law,), stress_norm=(law,), energy=(stretch,) if k else ())
        return terms

    def spring_parts(
        self, first: Side, second: Side, given: Given, stiffness: tuple[float, float]
    ) -> list[tuple[Expr, float, Expr]]:
        """Projector, stiffness k and slack θ of each direction: θ = 1 if loose, 0 if bonded."""
        modulus = min_value(self.modulus(first), self.modulus(second))
        normal = res.widened(given.normal, len(first.displacement))
        parts = res.normal_part(normal), res.tangential_part(normal)
        return [
            (p, k, 1 / (1 + k * given.h / modulus)) for p, k in zip(parts, stiffness, strict=True)
        ]

    def boundary(self, side: Side, given: Given, support: Support) -> Terms:
        """The terms of an outer boundary or a hole: an interface with one side missing.

        The narrowness is above 1 on a support narrower than its cell, which is tied that much more
        firmly. Beside it, it is the inverse: the reaction may spread there.
        """
        held, modulus, terms = support.projector(given.normal), self.modulus(side), Terms()
        if not all(support.held):
            weight = self.traction_weight(modulus, given.h) * min_value(side.narrowness, 1.0)
            load = square("traction", weight, free_traction(side, given, support))
            terms += Terms(local=(load,), stress_norm=(load,))
        if support.normal or (any(support.held) and not support.on_dofs):
            narrow = max_value(side.narrowness, 1.0)
            tie = _tie(modulus * narrow, modulus / narrow, side.displacement, held, given)
            # The tangential gradient of u·n would bring in the curvature; h⁻¹ alone is enough.
            tie = tie[:1] if support.normal else tie
            terms += Terms(local=tie, energy=tie)
        return terms

    def _balance(self, first: Side, second: Side, given: Given) -> Terms:
        weight = self.traction_weight(max_value(self.modulus(first), self.modulus(second)), given.h)
        balance = square("traction", weight, res.traction_jump(first, second, given))
        return Terms(local=(balance,), stress_norm=(balance,))


def free_traction(side: Side, given: Given, support: Support) -> Expr:
    """τn − t in the directions that the support leaves free."""
    free = ufl.Identity(len(support.held)) - support.projector(given.normal)
    return dot(free, res.boundary_traction(side, given))


def _tie(firm: Expr, modulus: Expr, jump: Expr, part: Expr, given: Given) -> tuple[Term, ...]:
    """h⁻¹‖[v] − b‖² + h‖∇_Γ([v] − b)‖², which bounds the H^½ norm."""
    return (
        square("jump", firm / given.h, dot(part, res.displacement_jump(jump, given))),
        square("slope", modulus * given.h, dot(part, res.tangential_gradient_jump(jump, given))),
    )
