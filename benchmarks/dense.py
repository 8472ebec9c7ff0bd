"""Operators of small serial problems as dense matrices."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.fem.operators import Operator


def dense(operator: Operator) -> np.ndarray:
    """Its action on all unit vectors."""
    return operator(np.eye(sum(space.total for space in operator.trials.values())))
