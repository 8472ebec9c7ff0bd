"""A case's packings, as tables that `particles` reads back."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from lsfem_dolfinx.case import Case
    from lsfem_dolfinx.geometry.packing import Packing


def particle_tables(case: Case) -> dict[str, str]:
    """The text of `particles.csv`, and for further packings of `particles-2.csv` and so on."""
    from lsfem_dolfinx.geometry.combined import parts_of
    from lsfem_dolfinx.geometry.packing import Packing

    parts = (part for region in case.regions for part in parts_of(region))
    packings = dict.fromkeys(part for part in parts if isinstance(part, Packing))
    return {
        f"particles{f'-{number}' * (number > 1)}.csv": _table(packing, case.domain.periodic)
        for number, packing in enumerate(packings, 1)
    }


def _table(packing: Packing, is_wrapped: bool) -> str:
    """A case that is not periodic does not wrap a table, which then holds the copies too."""
    own = packing.centers, packing.halves, np.full(len(packing.centers), packing.radius)
    centers, halves, radii = own if is_wrapped else packing.copies()
    axes = "xyz"[: centers.shape[1]]
    names, columns = [*axes, "radius"], [centers, radii]
    if halves.any():
        names, columns = [*names, *(f"half_{axis}" for axis in axes)], [*columns, halves]
    stream = io.StringIO()
    np.savetxt(stream, np.column_stack(columns), "%.17g", ",", header=",".join(names), comments="")
    return stream.getvalue()
