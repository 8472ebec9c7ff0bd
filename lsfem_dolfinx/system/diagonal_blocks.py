"""A field's diagonal block, as the iterative solver needs it: to apply, and to factor."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.terms import SiteIntegral
from lsfem_dolfinx.fem.assembly import add_elements, element_sum, owned_rows
from lsfem_dolfinx.fem.operators import Operator, Role, operator
from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.solvers.products import times


@dataclass(frozen=True)
class Block:
    """The block's action. Ghost pairs and bonds are stored; the rest is applied matrix-free.

    Those couple each pair of nodes many times over, and treat all rows of the field alike. So
    one small matrix does their work several times faster.
    """

    space: Space
    rest: Operator
    stored: sparse.csr_array  # L, where L + Lᵀ holds this rank's terms on its local nodes

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The product with an owned vector. Collective."""
        x = np.ascontiguousarray(self.space.scatter(vector))
        y, shape = self.rest.on_local(x), (-1, self.space.rows * math.prod(x.shape[1:]))
        y.reshape(shape)[:] += times(self.stored, x.reshape(shape), symmetric=True)
        return self.space.gather(y)


def field_block(problem: Problem, name: str, role: Role) -> tuple[Block, sparse.csr_array]:
    """The block, and the owned rows of its mean over the field's rows. Collective."""
    space, spaces = problem.spaces[name], {name: problem.spaces[name]}
    alike = [integral for integral in problem.integrals if _treats_rows_alike(integral)]
    others = [integral for integral in problem.integrals if not _treats_rows_alike(integral)]
    first, second = (operator(part, role, spaces, one_row=True) for part in (alike, others))
    total = element_sum(first, second)
    add_elements(total, first)
    stored = total.half()
    add_elements(total, second)
    return Block(space, operator(others, role, spaces), stored), owned_rows(
        total.matrix(), space, 1
    )


def _treats_rows_alike(integral: SiteIntegral) -> bool:
    site = integral.site
    is_spring = site.interface is not None and site.interface.stiffness is not None
    return site.kind == "ghost" or (site.kind == "interface" and not is_spring)
