"""The solids of a STEP file as a closed surface of triangles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from lsfem_dolfinx import gmsh_jobs
from lsfem_dolfinx.case.readers.files import check_file
from lsfem_dolfinx.case.spelling import fold, quote
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.gmsh_jobs.worker import GmshError

# OpenCASCADE takes minutes and gigabytes for a file of this size.
STEP_BYTES = 100_000_000
MOST_TRIANGLES = 1_000_000
_NAMES_SHOWN = 20
_UNITS = {
    rb"CONVERSION_BASED_UNIT\s*\(\s*'INCH": "in",
    rb"SI_UNIT\s*\(\s*\$\s*,\s*\.METRE": "m",
    rb"SI_UNIT\s*\(\s*\.CENTI\.\s*,\s*\.METRE": "cm",
    rb"SI_UNIT\s*\(\s*\.MICRO\.\s*,\s*\.METRE": "um",
}


@dataclass(frozen=True)
class Solids:
    """The surface of some of a file's solids, in millimetres."""

    corners: np.ndarray  # (t, 3, 3)
    error: float  # the volume between the triangles and the true surface, over the solids'
    warp: float  # how far the edges of flat faces stray from them
    stray_faces: int  # of the file, which bound no solid
    drawn_in: str  # the unit that the file states


def read_step(path: Path, segments: int, chosen: Sequence[int | str] | None) -> Solids:
    """The union of the solids with these names or numbers, or of all."""
    check_file(path, STEP_BYTES)
    content = path.read_bytes()
    if b"ISO-10303-21" not in content[:1000]:
        raise ValueError(f"{path.name} is not a STEP file: it does not begin with ISO-10303-21")
    if b"END-ISO-10303-21" not in content:
        raise ValueError(f"{path.name} is cut short: it does not end with END-ISO-10303-21")
    try:
        found = _faceted(content, segments)
    except GmshError as error:
        raise ValueError(f"cannot read {path.name}: {error}") from None
    except InputError as error:
        raise ValueError(str(error).removeprefix("cad: ")) from None
    cells = found["member"][_picked(found["names"].tolist(), chosen, path.name)].any(axis=0)
    faces = found["bounds"][cells].sum(axis=0) == 1
    corners = found["corners"][faces[found["face"]]]
    if len(corners) > MOST_TRIANGLES:
        raise ValueError(
            f"{path.name} gives {len(corners):,} triangles, and {MOST_TRIANGLES:,} are the limit; "
            "lower `segments`, or pick fewer `solids`"
        )
    units = (unit for pattern, unit in _UNITS.items() if re.search(pattern, content, re.IGNORECASE))
    return Solids(
        corners,
        float(found["error"][faces].sum() / found["volume"][cells].sum()),
        float(found["warp"]),
        int((~found["bounds"].any(axis=0)).sum()),
        next(units, "mm"),
    )


@lru_cache(maxsize=4)  # phases pick from one file, and a sweep reads it again and again
def _faceted(content: bytes, segments: int) -> dict[str, np.ndarray]:
    gmsh_jobs.import_gmsh("cad")
    return gmsh_jobs.run_apart({"file": "input.step", "segments": segments}, content)


def _picked(names: list[str], chosen: Sequence[int | str] | None, file: str) -> np.ndarray:
    picked = np.full(len(names), chosen is None)
    for wanted in chosen or ():
        own = [wanted == i or fold(wanted) == fold(name) for i, name in enumerate(names, 1)]
        if not any(own):
            listed = ", ".join(
                f"{i} {name}".strip() for i, name in enumerate(names[:_NAMES_SHOWN], 1)
            )
            more = f", and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
            raise ValueError(f"{file} has no solid {quote(wanted)}; it has {listed}{more}")
        picked |= own
    return picked
