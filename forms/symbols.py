"""The unknowns and the data that the functionals speak of."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import basix.ufl
import ufl

Expr = Any  # a UFL expression, or a plain number where UFL takes one


@dataclass(frozen=True)
class Side:
    """One body's fields and material. Cut cells carry one of these for each body."""

    stress: Expr  # τ: each row in H(div), so not symmetric
    displacement: Expr  # v: Lagrange
    virtual: Expr  # w: the P1 displacement that tests the residual
    shear: Expr  # μ
    compliance: Expr  # C⁻¹, of rank 4, acting on symmetric tensors
    slenderness: Expr = 1.0  # about h over the body's thickness, if that is far below h
    narrowness: Expr = 1.0  # the same for a gap in the body, at this place of its surface

    @property
    def surface_shear(self) -> Expr:
        """The μ that its surface shows a cell: a thin layer is as stiff as μ over its thickness."""
        return self.shear * self.slenderness


@dataclass(frozen=True)
class Given:
    """The geometry and the loads."""

    h: Expr  # the local edge length
    normal: Expr  # out of the first side
    body_force: Expr  # f
    eigenstrain: Expr  # ε*
    traction: Expr  # a on an interface, t on a boundary
    offset: Expr  # the displacement jump b on an interface, g on a boundary
    offset_gradient: Expr  # ∇b or ∇g; only the tangential part counts


class Symbols:
    """UFL coefficients for two sides and the data, on an abstract simplex mesh.

    Vectors have `components` entries: three in a generalized plane, and else `dimension`.
    """

    def __init__(
        self, dimension: int, stress_family: str, degrees: tuple[int, int], components: int = 0
    ) -> None:
        cell = "triangle" if dimension == 2 else "tetrahedron"
        self.dimension, self.components = dimension, components or dimension
        vector, matrix = (self.components,), (self.components,) * 2
        mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dimension,)))

        def field(family: str, degree: int, shape: tuple[int, ...] | None = None) -> Expr:
            element = basix.ufl.element(family, cell, degree, shape=shape)
            return ufl.Coefficient(ufl.FunctionSpace(mesh, element))

        self.rows = [[field(stress_family, degrees[0]) for _ in range(*vector)] for _ in range(2)]
        self.displacement = [field("Lagrange", degrees[1], vector) for _ in range(2)]
        self.virtual = [field("Lagrange", 1, vector) for _ in range(2)]
        self.compliance = [ufl.Constant(mesh, shape=matrix + matrix) for _ in range(2)]
        self.shear = [ufl.Constant(mesh) for _ in range(2)]
        self.slenderness = [ufl.Constant(mesh) for _ in range(2)]
        self.narrowness = [field("DG", 0) for _ in range(2)]
        # The data are read at quadrature points; these elements only give them their shapes.
        self.given = Given(
            h=field("DG", 0),
            normal=field("DG", 1, (dimension,)),
            body_force=field("DG", 1, vector),
            eigenstrain=field("DG", 1, matrix),
            traction=field("DG", 1, vector),
            offset=field("DG", 1, vector),
            offset_gradient=field("DG", 1, (*vector, dimension)),
        )

    def side(self, index: int, shear: Expr, slenderness: Expr = 1.0) -> Side:
        """The first (0) or second (1) side, made of a material with this shear modulus."""
        return Side(
            ufl.as_matrix([[row[j] for j in range(self.dimension)] for row in self.rows[index]]),
            self.displacement[index],
            self.virtual[index],
            shear,
            self.compliance[index],
            slenderness,
            self.narrowness[index],
        )
