"""The two functionals of Yang's paper, with every weight as it states them."""

from __future__ import annotations

from ufl import grad

from lsfem_dolfinx.forms import residuals as res
from lsfem_dolfinx.forms.functional import Functional, Support, Term, Terms, free_traction, square
from lsfem_dolfinx.forms.symbols import Expr, Given, Side

# In the preconditioner only, this many h‖[τ]n‖² stand in for the minus norm, which is not local.
STAND_IN = 7.0


class L2(Functional):
    """The traction jump is measured in L²(Γ); there is no B."""

    extra_degree = 0
    gram_is_energy = False

    def modulus_of(self, shear: Expr) -> Expr:
        return 1.0

    def equilibrium_weight(self, side: Side, h: Expr) -> Expr:
        return 1.0

    def traction_weight(self, modulus: Expr, h: Expr) -> Expr:
        return 1.0

    def ghost_weights(self, side: Side, h: Expr) -> tuple[Expr, Expr]:
        return 1.0, 1.0


class MinusNorm(L2):
    """The traction jump is measured in a discrete H^(−½) norm, plus h times its L² norm.

    B is the H¹ inner product on the first side's P1 space, with its ghost penalty.
    """

    def traction_weight(self, modulus: Expr, h: Expr) -> Expr:
        return h

    def bulk(self, side: Side, given: Given) -> Terms:
        w = side.displacement
        gram = square("gradient", 1.0, grad(w)), square("mass", 1.0, w)
        return super().bulk(side, given) + Terms(gram=gram)

    def ghost(self, cell: Side, neighbour: Side, given: Given) -> Terms:
        terms = super().ghost(cell, neighbour, given)
        return terms + Terms(gram=terms.energy)

    def bond(self, first: Side, second: Side, given: Given) -> Terms:
        return super().bond(first, second, given) + _tested_jump(first, second, given)

    def spring(
        self, first: Side, second: Side, given: Given, stiffness: tuple[float, float]
    ) -> Terms:
        return super().spring(first, second, given, stiffness) + _tested_jump(first, second, given)

    def boundary(self, side: Side, given: Given, support: Support) -> Terms:
        terms = super().boundary(side, given, support)
        if all(support.held):
            return terms
        work = Term("traction", 1.0, side.virtual, free_traction(side, given, support))
        return terms + Terms(residual=(work,))


def _tested_jump(first: Side, second: Side, given: Given) -> Terms:
    """([τ]n − a, w) on Γ."""
    jump = res.traction_jump(first, second, given)
    return Terms(
        residual=(Term("traction", 1.0, first.virtual, jump),),
        stress_norm=(square("minus norm", STAND_IN * given.h, jump),),
    )
