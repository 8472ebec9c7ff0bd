"""Our extension of the minus norm from the traction jump to the whole of equilibrium."""

from __future__ import annotations

from dataclasses import replace

from ufl import dot, max_value, tr

from lsfem_dolfinx.forms import residuals as res
from lsfem_dolfinx.forms.functional import Functional, Support, Term, Terms, free_traction
from lsfem_dolfinx.forms.symbols import Expr, Given, Side

# h²‖div τ + f‖² covers what P1 cannot see of the residual. More of it costs accuracy.
EQUILIBRIUM = 0.3
# Enough to tame small cuts, too little to add to the error.
GHOST = 1e-3
# The weight of a jump in the open, over 2μ/h. More of it costs accuracy in the tractions.
TIE = 2.0
# The weight of a jump's slope, over 2μh. More of it makes packings too stiff; less costs accuracy
# in the tractions.
SLOPE = 0.2


class VirtualWork(Functional):
    """Every term is an energy, and r is the virtual work of the residual on each body's P1 space.

    r is kept as (f, w) − (τ, ε(w)) + …: integrated by parts it is the same on paper, but the
    contrast then amplifies the error of the cut rule.
    """

    extra_degree = 1
    gram_is_energy = True

    def modulus_of(self, shear: Expr) -> Expr:
        return 2 * shear

    def equilibrium_weight(self, side: Side, h: Expr) -> Expr:
        return EQUILIBRIUM * h**2 / self.modulus(side)

    def traction_weight(self, modulus: Expr, h: Expr) -> Expr:
        return h / modulus

    def jump_modulus(self, side: Side) -> Expr:
        """A gap is as stiff as μ over its width."""
        return self.modulus_of(side.shear * max_value(side.slenderness, TIE * side.narrowness))

    def ghost_weights(self, side: Side, h: Expr) -> tuple[Expr, Expr]:
        """In a gap the stress changes within a cell, and must not be tied to the next one's."""
        modulus = self.modulus(side)
        return GHOST / (modulus * side.narrowness), GHOST * modulus / h**2

    def bulk(self, side: Side, given: Given) -> Terms:
        external = Term("body force", 1.0, side.virtual, given.body_force)
        internal = Term("internal work", 1.0, res.strain(side.virtual), -res.whole(side.stress))
        swelling = Term("swelling", 1.0, side.virtual[0], tr(res.constitutive(side, given)))
        return super().bulk(side, given) + Terms(residual=(external, internal), volume=(swelling,))

    def bond(self, first: Side, second: Side, given: Given) -> Terms:
        mean = res.mean_traction(first, second, given)
        work = Term("traction", 1.0, first.virtual - second.virtual, mean)
        load = _jump_load(first, second, given)
        jump = first.displacement - second.displacement
        overlap = _overlap(first.virtual + second.virtual, jump, given)
        terms = _eased(super().bond(first, second, given))
        return terms + Terms(residual=(work, load), volume=overlap)

    def spring(
        self, first: Side, second: Side, given: Given, stiffness: tuple[float, float]
    ) -> Terms:
        """The traction that does work is {τ}n − θ(σ₀n + k[v]): −k[v] where the spring is soft."""
        mean = res.mean_traction(first, second, given)
        opening = first.virtual - second.virtual
        work = [Term("traction", 1.0, opening, mean), _jump_load(first, second, given)]
        for part, k, slack in self.spring_parts(first, second, given, stiffness):
            law = dot(part, res.spring_law(first, second, given, k))
            work.append(Term("spring", slack, opening, -law))
        return super().spring(first, second, given, stiffness) + Terms(residual=tuple(work))

    def boundary(self, side: Side, given: Given, support: Support) -> Terms:
        """The given traction does work in the free directions, and τn in the held ones."""
        traction = dot(side.stress, given.normal)
        if not all(support.held):
            traction -= free_traction(side, given, support)
        work = Term("traction", 1.0, side.virtual, traction)
        is_exact = support.on_dofs and not support.normal
        overlap = () if is_exact else _overlap(side.virtual, side.displacement, given)
        terms = _eased(super().boundary(side, given, support))
        return terms + Terms(residual=(work,), volume=overlap)


def _eased(terms: Terms) -> Terms:
    """With SLOPE on the slope of a tie."""
    eased = {t: replace(t, weight=SLOPE * t.weight) for t in terms.local if t.name == "slope"}
    local, energy = (tuple(eased.get(t, t) for t in role) for role in (terms.local, terms.energy))
    return replace(terms, local=local, energy=energy)


def _overlap(w: Expr, jump: Expr, given: Given) -> tuple[Term]:
    """([v] − b)·n on Γ: the volume that the two sides claim twice."""
    normal = res.widened(given.normal, len(jump))
    return (Term("overlap", 1.0, w[0], dot(res.displacement_jump(jump, given), normal)),)


def _jump_load(first: Side, second: Side, given: Given) -> Term:
    """(a, κ₀w₀ + κ₁w₁) on Γ."""
    k0, k1 = res.shares(first, second)
    return Term("traction jump", 1.0, k0 * first.virtual + k1 * second.virtual, given.traction)
