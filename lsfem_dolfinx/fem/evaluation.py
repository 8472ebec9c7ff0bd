"""The value of a UFL expression, for a batch of values of its coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import ufl
from ufl import classes
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.apply_derivatives import apply_derivatives
from ufl.corealg.traversal import traverse_unique_terminals, unique_pre_traversal

Expr = Any
ARITHMETIC = (classes.Sum, classes.Product, classes.Division, classes.Power)
PLAIN = (classes.Terminal, classes.MinValue, classes.MaxValue, *ARITHMETIC)
# More expressions than the terms of several cases have.
REMEMBERED = 2048


def evaluate(expression: Expr, values: Mapping[Expr, np.ndarray]) -> np.ndarray:
    """The expression as an array (a, b, *shape).

    `values` gives each coefficient, and `grad` of each one that is differentiated, with two
    leading axes that broadcast to (a, b).
    """
    return _Evaluator(values)(_lowered(expression))


@lru_cache(maxsize=REMEMBERED)
def symbols_in(expression: Expr) -> tuple[Expr, ...]:
    """The coefficients and constants of an expression."""
    terminals = traverse_unique_terminals(ufl.as_ufl(expression))
    return tuple(t for t in terminals if isinstance(t, classes.Coefficient | classes.Constant))


@lru_cache(maxsize=REMEMBERED)
def _lowered(expression: Expr) -> Expr:
    expression = ufl.as_ufl(expression)
    # Lowering takes longer than evaluating a weight, which has nothing to lower.
    if all(isinstance(node, PLAIN) for node in unique_pre_traversal(expression)):
        return expression
    return apply_derivatives(apply_algebra_lowering(expression))


class _Evaluator:
    """A node's array has the two batch axes, then its shape, then its free indices in order."""

    def __init__(self, values: Mapping[Expr, np.ndarray]) -> None:
        self._values = values
        self._known: dict[int, np.ndarray] = {}

    def __call__(self, node: Expr) -> np.ndarray:
        if id(node) not in self._known:
            self._known[id(node)] = self._compute(node)
        return self._known[id(node)]

    def _compute(self, node: Expr) -> np.ndarray:
        operands = node.ufl_operands
        match node:
            case classes.Coefficient() | classes.Constant() | classes.Grad():
                return self._values[node]
            case classes.Zero():
                return np.zeros((1, 1, *node.ufl_shape, *node.ufl_index_dimensions))
            case classes.ScalarValue():
                return np.full((1, 1), float(node))
            case classes.Identity():
                return np.eye(node.ufl_shape[0])[None, None]
            case classes.Conj():
                return self(operands[0])
            case classes.Sum():
                return self(operands[0]) + self(operands[1])
            case classes.Product():
                return self._aligned(operands[0], node) * self._aligned(operands[1], node)
            case classes.Division():
                return self(operands[0]) / self._aligned(operands[1], node)
            case classes.Power():
                return self(operands[0]) ** self(operands[1])
            case classes.MinValue():
                return np.minimum(self(operands[0]), self(operands[1]))
            case classes.MaxValue():
                return np.maximum(self(operands[0]), self(operands[1]))
            case classes.ListTensor():
                return np.stack(np.broadcast_arrays(*map(self, operands)), axis=2)
            case classes.IndexSum():
                free = operands[0].ufl_free_indices
                return self(operands[0]).sum(axis=free.index(operands[1][0].count()) - len(free))
            case classes.ComponentTensor():
                order = [index.count() for index in operands[1]] + list(node.ufl_free_indices)
                return _relabel(self(operands[0]), list(operands[0].ufl_free_indices), order)
            case classes.Indexed():
                return self._indexed(node)
        raise NotImplementedError(f"the forms may not use {type(node).__name__}")

    def _aligned(self, operand: Expr, node: Expr) -> np.ndarray:
        """A scalar operand, with an axis for each of the node's free indices."""
        own = operand.ufl_free_indices
        missing = [2 + i for i, index in enumerate(node.ufl_free_indices) if index not in own]
        return np.expand_dims(self(operand), tuple(missing))

    def _indexed(self, node: Expr) -> np.ndarray:
        tensor, indices = node.ufl_operands
        fixed = [int(i) if isinstance(i, classes.FixedIndex) else slice(None) for i in indices]
        running = [i.count() for i in indices if not isinstance(i, classes.FixedIndex)]
        labels = running + list(tensor.ufl_free_indices)
        return _relabel(self(tensor)[:, :, *fixed], labels, list(node.ufl_free_indices))


def _relabel(array: np.ndarray, labels: list[int], wanted: list[int]) -> np.ndarray:
    """Reorder the trailing axes; a repeated label takes the diagonal."""
    letter = {label: chr(ord("a") + i) for i, label in enumerate(wanted)}
    source, target = ("".join(letter[label] for label in axes) for axes in (labels, wanted))
    return np.einsum(f"...{source}->...{target}", array)
