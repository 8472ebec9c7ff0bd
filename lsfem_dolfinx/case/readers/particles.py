"""Particle tables."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.tables import Form, read_table

_COLUMNS = {"r": "radius", "radius": "radius", "radii": "radius", "diameter": "diameter"} | {
    form.format(axis): axis
    for axis in "xyz"
    for form in ("{}", "c{}", "{}c", "center{}", "centre{}", "{}center", "{}centre", "pos{}")
}


def read_particles(path: Path, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Centres (n, d) and radii (n,) from a table with columns x, y, (z,) radius."""
    form = Form(
        "particles",
        _COLUMNS,
        needed=(*"xyz"[:dimension], "radius"),
        telltale=frozenset("xy"),
        stand_ins={"radius": "diameter"},
        positive=frozenset({"radius", "diameter"}),
    )
    table = read_table(path, form, limits.TABLE_BYTES).columns
    if dimension == 2 and "z" in table and np.ptp(table["z"]) > 0:
        raise ValueError(f"{path.name}: the particles differ in z, but the case is 2D")
    radii = table["radius"] if "radius" in table else table["diameter"] / 2
    return np.column_stack([table[axis] for axis in "xyz"[:dimension]]), radii


def wrapped(
    centers: np.ndarray, radii: np.ndarray, box: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Every periodic copy of the particles that reaches into the box (2, d)."""
    low, high = box
    inside = centers - np.floor((centers - low) / (high - low)) * (high - low)
    shifts = np.array(list(itertools.product((0, -1, 1), repeat=len(low)))) * (high - low)
    copies = inside + shifts[:, None]
    reaches = np.linalg.norm(copies - np.clip(copies, low, high), axis=2) < radii
    return copies[reaches], np.broadcast_to(radii, reaches.shape)[reaches]
