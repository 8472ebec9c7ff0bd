"""Operators of small serial problems as dense matrices, to check the matrix-free path."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.fem.local_operators import Factor
from lsfem_dolfinx.fem.operators import Operator, Spaces


def dense(operator: Operator) -> np.ndarray:
    """The sum of all element matrices."""
    matrix = np.zeros(
        [sum(s.total for s in spaces.values()) for spaces in (operator.tests, operator.trials)]
    )
    for product in operator.products:
        rows = product.tests[0].space.rows
        for test, trial, values in product.element_matrices(np.arange(len(product)), rows, False):
            i, j = _entries(test, operator.tests), _entries(trial, operator.trials)
            np.add.at(matrix, (i[:, :, None], j[:, None]), values)
    return matrix


def _entries(factor: Factor, spaces: Spaces) -> np.ndarray:
    names, rows = list(spaces), factor.space.rows
    start = sum(spaces[name].total for name in names[: names.index(factor.name)])
    entries = start + factor.space.nodes[factor.pieces][:, :, None] * rows + np.arange(rows)
    return entries.reshape(len(entries), -1)
