"""The equations of the interface problem, each as the expression that should vanish."""

from __future__ import annotations

import ufl
from ufl import div, dot, grad, skew, sym

from lsfem_dolfinx.forms.symbols import Expr, Given, Side


def whole(tensor: Expr) -> Expr:
    """A tensor as a square. In a generalized plane it has no column z, and takes its row z."""
    if tensor.ufl_shape != (3, 2):
        return tensor
    last = tensor[2, 0], tensor[2, 1], 0
    return ufl.as_matrix([[tensor[i, 0], tensor[i, 1], last[i]] for i in range(3)])


def widened(n: Expr, components: int) -> Expr:
    """The normal, with as many components as a displacement."""
    return n if len(n) == components else ufl.as_vector([n[0], n[1], 0])


def strain(v: Expr) -> Expr:
    """ε(v)."""
    gradient = grad(v)
    if gradient.ufl_shape == (3, 2):  # nothing varies along z
        gradient = ufl.as_matrix([[gradient[i, 0], gradient[i, 1], 0] for i in range(3)])
    return sym(gradient)


def compliance(side: Side) -> Expr:
    """Aτ. The skew part is kept, since nothing else makes τ symmetric."""
    i, j, k, m = ufl.indices(4)
    stress = whole(side.stress)
    symmetric = ufl.as_tensor(side.compliance[i, j, k, m] * stress[k, m], (i, j))
    return symmetric + skew(stress) / (2 * side.shear)


def constitutive(side: Side, given: Given) -> Expr:
    """Aτ + ε* − ε(v)."""
    return compliance(side) + given.eigenstrain - strain(side.displacement)


def equilibrium(side: Side, given: Given) -> Expr:
    """div τ + f."""
    return div(side.stress) + given.body_force


def traction_jump(first: Side, second: Side, given: Given) -> Expr:
    """[τ]n − a."""
    return dot(first.stress - second.stress, given.normal) - given.traction


def boundary_traction(side: Side, given: Given) -> Expr:
    """τn − t."""
    return dot(side.stress, given.normal) - given.traction


def displacement_jump(jump: Expr, given: Given) -> Expr:
    """[v] − b; on a boundary the jump is v itself."""
    return jump - given.offset


def tangential_gradient_jump(jump: Expr, given: Given) -> Expr:
    """∇_Γ([v] − b)."""
    return dot(grad(jump) - given.offset_gradient, tangential_part(given.normal))


def shares(first: Side, second: Side) -> tuple[Expr, Expr]:
    """κ₀ and κ₁: each side's share of μ₀ + μ₁."""
    total = first.surface_shear + second.surface_shear
    return first.surface_shear / total, second.surface_shear / total


def mean_traction(first: Side, second: Side, given: Given) -> Expr:
    """{τ}n, which leans to the softer side."""
    k0, k1 = shares(first, second)
    return dot(k1 * first.stress + k0 * second.stress, given.normal)


def spring_law(first: Side, second: Side, given: Given, stiffness: float) -> Expr:
    """σ₀n + k[v], with σ₀n written as {τ}n + κ₀a."""
    traction = mean_traction(first, second, given) + shares(first, second)[0] * given.traction
    return traction + stiffness * (first.displacement - second.displacement)


def normal_part(n: Expr) -> Expr:
    """The projector n ⊗ n."""
    return ufl.outer(n, n)


def tangential_part(n: Expr) -> Expr:
    """The projector I − n ⊗ n."""
    return ufl.Identity(len(n)) - ufl.outer(n, n)
