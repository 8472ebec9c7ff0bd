"""The effective stiffness and expansion as a material of an Abaqus or CalculiX deck."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from itertools import batched
from typing import Any

import numpy as np

from lsfem_dolfinx import __version__

# Their components 11 22 33 12 13 23, among ours: xx yy zz yz xz xy.
_ORDER = [0, 1, 2, 5, 4, 3]
_LONGEST_NAME, _VALUES_A_LINE = 80, 8


def material_card(name: str, summary: Mapping[str, Any]) -> str:
    """The text of `material.inp`, for a 6 × 6 stiffness."""
    stiffness = np.asarray(summary["effective_stiffness"])[np.ix_(_ORDER, _ORDER)]
    lines = [f"** Effective properties from lsfem-dolfinx {__version__}, in the units of the case."]
    lines.append("** The axes 1, 2, 3 are the cell's x, y, z; in Abaqus add an orientation.")
    if (error := summary.get("stiffness_error")) is not None:
        lines.append(f"** Estimated error: {error:.1e} of the largest entry.")
    lines += [f"*MATERIAL, NAME={_label(name)}", "*ELASTIC, TYPE=ANISOTROPIC"]
    lines += _data(stiffness[np.tril_indices(6)])  # their upper triangle goes column by column
    if (expansion := summary.get("effective_expansion")) is not None:
        lines += ["** The last three are tensor entries, as in CalculiX.", "*EXPANSION, TYPE=ANISO"]
        lines += _data(np.asarray(expansion)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
    return "\n".join(lines) + "\n"


def _label(name: str) -> str:
    """A name that both programs take, and that can end neither its parameter nor its line."""
    label = re.sub(r"[^A-Za-z0-9_-]+", "_", name)
    return (label if label[:1].isalpha() else "cell_" + label)[:_LONGEST_NAME]


def _data(values: Iterable[float]) -> list[str]:
    """CalculiX reads twenty characters of a number, and some of its builds 132 of a line."""
    return [",".join(f"{value:.8e}" for value in row) for row in batched(values, _VALUES_A_LINE)]
