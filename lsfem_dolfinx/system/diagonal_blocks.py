"""A field's diagonal block, as the iterative solver needs it: to apply, and to factor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lsfem_dolfinx.compiled import compiled
from lsfem_dolfinx.elasticity.problem import Problem
from lsfem_dolfinx.elasticity.terms import SiteIntegral
from lsfem_dolfinx.fem.assembly import add_elements, element_sum, owned_rows
from lsfem_dolfinx.fem.operators import Operator, Role, operator
from lsfem_dolfinx.fem.spaces import Space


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
        y, rows, stored = self.rest.on_local(x), self.space.rows, self.stored
        _add_product(stored.indptr.astype(np.int64), stored.indices, stored.data, rows, x, y)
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


@compiled("void(i8[::1], i4[::1], f8[::1], i8, Array(f8, 1, 'C', readonly=True), f8[::1])")
def _add_product(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    rows: int,
    x: np.ndarray,
    y: np.ndarray,
) -> None:
    """Add (L + Lᵀ) x, for vectors with two or three values a node."""
    u = np.uint64  # an unsigned index needs no test for counting from the end
    for i in range(len(indptr) - 1):
        first = second = last = 0.0
        own = x[rows * i], x[rows * i + 1], x[rows * i + rows - 1]
        for p in range(indptr[i], indptr[i + 1]):
            j, value = rows * indices[u(p)], data[u(p)]
            first += value * x[u(j)]
            second += value * x[u(j + 1)]
            y[u(j)] += value * own[0]
            y[u(j + 1)] += value * own[1]
            if rows == 3:
                last += value * x[u(j + 2)]
                y[u(j + 2)] += value * own[2]
        y[rows * i] += first
        y[rows * i + 1] += second
        if rows == 3:
            y[rows * i + 2] += last
