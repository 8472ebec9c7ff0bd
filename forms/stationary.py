"""Hellinger and Reissner's functional, which is evaluated and never minimised.

It is stationary at the solution, so its value has the square of the fields' error. Each `local`
term is a part of twice the functional. Parts that hold no field are left out.
"""

from __future__ import annotations

from ufl import dot, min_value, sym

from lsfem_dolfinx.forms import residuals as res
from lsfem_dolfinx.forms.functional import Support, Term, Terms
from lsfem_dolfinx.forms.symbols import Given, Side
from lsfem_dolfinx.forms.virtual_work import VirtualWork


class Stationary(VirtualWork):
    """Of a box without body forces, whose sides are periodic, clamped on the dofs, or loaded."""

    def bulk(self, side: Side, given: Given) -> Terms:
        """2 (τ, ε(v) − ε*) − (τ, Aτ)."""
        strain = 2 * (res.strain(side.displacement) - given.eigenstrain) - res.compliance(side)
        return Terms(local=(Term("internal work", 1.0, sym(res.whole(side.stress)), strain),))

    def ghost(self, cell: Side, neighbour: Side, given: Given) -> Terms:
        return Terms()

    def anchor(self, side: Side, length: float) -> Terms:
        return Terms()

    def bond(self, first: Side, second: Side, given: Given) -> Terms:
        """−2 ({τ}n, [v] − b) − 2 (κ₀v₀ + κ₁v₁, a)."""
        k0, k1 = res.shares(first, second)
        gap = res.displacement_jump(first.displacement - second.displacement, given)
        mean = k0 * first.displacement + k1 * second.displacement
        return Terms(
            local=(
                Term("jump", 1.0, res.mean_traction(first, second, given), -2 * gap),
                Term("traction jump", 1.0, mean, -2 * given.traction),
            )
        )

    def spring(
        self, first: Side, second: Side, given: Given, stiffness: tuple[float, float]
    ) -> Terms:
        """k|[v]|² where it is loose, and a bond less |σ₀n|²/k where it is stiff.

        Both are stationary, and so is their mean with the slack θ as the share of the first.
        """
        jump = first.displacement - second.displacement
        mean = res.mean_traction(first, second, given)
        load = res.shares(first, second)[0] * given.traction
        give = given.h / min_value(self.modulus(first), self.modulus(second))
        terms = []
        for part, k, slack in self.spring_parts(first, second, given, stiffness):
            terms += [
                Term("loose spring", slack, jump, dot(part, 2 * (mean + load) + k * jump)),
                # θ h / 2μ is (1 − θ) / k, and stays finite at k = 0.
                Term("stiff spring", slack * give, mean, -dot(part, mean + 2 * load)),
            ]
        return self.bond(first, second, given) + Terms(local=tuple(terms))

    def boundary(self, side: Side, given: Given, support: Support) -> Terms:
        """−2 (v, t)."""
        if all(support.held):
            return Terms()
        return Terms(local=(Term("load", 1.0, side.displacement, -2 * given.traction),))
