"""The effective material in another run's `summary.json`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import read_text


def read_effective(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The Voigt stiffness (6, 6) and the expansion (3, 3). Raises ValueError with the cause."""
    try:
        summary = json.loads(read_text(path, limits.TABLE_BYTES).content)
    except (json.JSONDecodeError, RecursionError):
        raise ValueError(f"{path.name} is not JSON; name a run's summary.json") from None
    if isinstance(summary, dict) and "runs" in summary:
        raise ValueError(f"{path} is that of a sweep; name the summary.json of one of its runs")
    if not isinstance(summary, dict) or "effective_stiffness" not in summary:
        raise ValueError(f"{path} has no effective_stiffness; that run needs homogenize")
    stiffness = _numbers(summary, "effective_stiffness", path)
    if stiffness.shape == (3, 3):
        raise ValueError(
            f"{path} has only the stiffness in the plane; that run needs `plane: generalized`"
        )
    has_expansion = summary.get("effective_expansion") is not None
    expansion = (
        _numbers(summary, "effective_expansion", path) if has_expansion else np.zeros((3, 3))
    )
    if (stiffness.shape, expansion.shape) != ((6, 6), (3, 3)):
        raise ValueError(f"{path} must hold a 6x6 stiffness, and a 3x3 expansion if any")
    return stiffness, (expansion + expansion.T) / 2


def _numbers(summary: dict[str, Any], key: str, path: Path) -> np.ndarray:
    try:
        array = np.array(summary[key], dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise ValueError(f"{path}: {key} is not a matrix of finite numbers")
    return array
