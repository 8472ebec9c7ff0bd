"""Undoing a file's rounding, so that its faces meet the box and the case's own shapes."""

from __future__ import annotations

import numpy as np

# Single precision tells all numbers of this many digits apart, and most with one more.
_SINGLE_DIGITS = (6, 7)
# Text gives single precision to nine digits.
_NINE_DIGITS = 5e-9
# An exporter may round several times, and leaves noise where a turned part had zeros.
_ROUNDINGS = 4
# Short decimals may be exact or rounded. As rounded they count up to this share of the size.
_MOST_ROUNDING = 1e-4


def as_meant(vertices: np.ndarray) -> tuple[np.ndarray, float]:
    """The vertices with 0.699999988 read as 0.7, and how far their file may have moved them."""
    largest = float(np.abs(vertices).max())
    with np.errstate(over="ignore"):
        single = vertices.astype(np.float32)
    if np.allclose(single, vertices, rtol=_NINE_DIGITS, atol=0):
        for digits in reversed(_SINGLE_DIGITS):
            short = _rounded(single.astype(float), digits)
            vertices = np.where(short.astype(np.float32) == single, short, vertices)
        return vertices, _ROUNDINGS * float(np.spacing(np.float32(largest)))
    error = _ROUNDINGS * float(np.finfo(np.float32).eps) * largest
    first = np.floor(np.log10(largest))
    for digits in range(3, max(_SINGLE_DIGITS) + 1):
        if np.allclose(_rounded(vertices, digits), vertices, rtol=1e-14, atol=0):
            error = max(error, 10 ** (first + 1 - digits))
            break
    return vertices, min(error, _MOST_ROUNDING * float(np.ptp(vertices, axis=0).max()))


def snapped(vertices: np.ndarray, box: np.ndarray, error: float) -> np.ndarray:
    """The vertices, of which those within `error` of a side of the box (2, d) lie on it."""
    for corner in box:
        vertices = np.where(np.abs(vertices - corner) <= error, corner, vertices)
    return vertices


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To significant digits; the same numbers as if they had been typed."""
    power = digits - 1 - np.floor(np.log10(np.maximum(np.abs(values), np.finfo(np.float32).tiny)))
    up, down = 10 ** np.maximum(power, 0), 10 ** np.maximum(-power, 0)
    return np.rint(values * up / down) * down / up
