"""Particle tables."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.tables import Form, read_table

_COLUMNS = {"r": "radius", "radius": "radius", "radii": "radius", "diameter": "diameter"} | {
    form.format(axis): axis
    for axis in "xyz"
    for form in ("{}", "c{}", "{}c", "center{}", "centre{}", "{}center", "{}centre", "pos{}")
}
_COLUMNS |= {f"half{axis}": f"half_{axis}" for axis in "xyz"}


def read_particles(path: Path, dimension: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centres (n, d), the halves (n, d) of capsules' segments, and radii (n,)."""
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
    centers, names = (
        np.column_stack([table[a] for a in "xyz"[:dimension]]),
        [f"half_{a}" for a in "xyz"[:dimension]],
    )
    if not (missing := [name for name in names if name not in table]):
        return centers, np.column_stack([table[name] for name in names]), radii
    if missing != names:
        raise ValueError(f"{path.name}: capsules need the column {missing[0]} too")
    return centers, np.zeros_like(centers), radii
