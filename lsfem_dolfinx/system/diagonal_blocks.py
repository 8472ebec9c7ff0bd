"""A field's diagonal block: to apply, and to factor.

Ghost pairs and bonds couple each pair of nodes many times over, and treat all rows of a field
alike. So one small stored matrix does their work several times faster than their own loops, in the
block and in A_local. The rest is applied matrix-free.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lsfem_dolfinx.elasticity import Problem, by_rows
from lsfem_dolfinx.fem import (
    DISPLACEMENT,
    STRESS,
    Operator,
    Role,
    Spaces,
    add_elements,
    assemble,
    element_sum,
    field_starts,
    lower_half,
    operator,
    owned_rows,
)
from lsfem_dolfinx.solvers import times

ROLES: dict[str, Role] = {STRESS: "stress_norm", DISPLACEMENT: "energy"}


@dataclass(frozen=True)
class PartlyStored(Operator):
    """An operator with, for each field, an L where L + Lᵀ has more terms on its local nodes."""

    stored: Mapping[str, sparse.csr_array]

    def on_local(self, x: np.ndarray) -> np.ndarray:
        y = super().on_local(x)
        for name, start in field_starts(self.tests).items():
            space = self.tests[name]
            part = slice(start, start + space.local * space.rows)
            shape = space.local, space.rows * math.prod(x.shape[1:])
            y[part].reshape(shape)[:] += times(self.stored[name], x[part].reshape(shape), True)
        return y


class Blocks:
    """Assembles each field's block once, and keeps its stored terms. All calls are collective."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._alike, self._others = by_rows(problem.integrals)
        self._stored: dict[str, sparse.csr_array] = {}

    def shared_rows(self, name: str) -> sparse.csr_array:
        """The owned rows of the block's mean over the field's rows."""
        space = self.problem.spaces[name]
        first, second = (
            operator(part, ROLES[name], {name: space}, one_row=True)
            for part in (self._alike, self._others)
        )
        total = element_sum(first, second)
        add_elements(total, first)
        self._stored[name] = total.half()
        add_elements(total, second)
        return owned_rows(total.matrix(), space, 1)

    def all_rows(self, name: str) -> sparse.csr_array:
        """The owned rows of the block itself."""
        spaces = {name: self.problem.spaces[name]}
        return assemble(operator(self._others, ROLES[name], spaces), self._half(name))

    def block(self, name: str) -> Operator:
        """The block's action."""
        return self._with_stored(ROLES[name], {name: self.problem.spaces[name]})

    def local(self) -> Operator:
        """A_local."""
        return self._with_stored("local", self.problem.spaces)

    def _half(self, name: str) -> sparse.csr_array:
        if name not in self._stored:
            spaces = {name: self.problem.spaces[name]}
            self._stored[name] = lower_half(
                operator(self._alike, ROLES[name], spaces, one_row=True)
            )
        return self._stored[name]

    def _with_stored(self, role: Role, spaces: Spaces) -> Operator:
        products = operator(self._others, role, spaces).products
        return PartlyStored(spaces, spaces, products, False, {n: self._half(n) for n in spaces})
