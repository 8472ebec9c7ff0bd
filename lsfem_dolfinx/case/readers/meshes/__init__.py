"""What a mesh file holds, as plain arrays. `lsfem_dolfinx.mesh` makes a distributed mesh of it."""

from __future__ import annotations

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import check_file
from lsfem_dolfinx.case.readers.meshes.abaqus import read_inp
from lsfem_dolfinx.case.readers.meshes.gmsh_files import read_geo, read_msh
from lsfem_dolfinx.case.readers.meshes.raw import RawMesh
from lsfem_dolfinx.case.readers.meshes.seams import mismatches
from lsfem_dolfinx.case.readers.meshes.vtu import read_vtu
from lsfem_dolfinx.case.readers.meshes.xdmf import read_xdmf
from lsfem_dolfinx.errors import InputError

_ON_ONE_RANK = {".msh": read_msh, ".geo": read_geo, ".inp": read_inp, ".vtu": read_vtu}
SUFFIXES = (*_ON_ONE_RANK, ".xdmf", ".xmf")


def read_mesh(path: Path, rank: int = 0, size: int = 1) -> RawMesh | None:
    """A rank's share of a file, if it has one. Raises InputError."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"a mesh file's name must end in {', '.join(SUFFIXES)}")
    if suffix in _ON_ONE_RANK and rank > 0:
        return None
    try:
        check_file(path, limits.DATA_BYTES)
        if suffix not in _ON_ONE_RANK:
            return read_xdmf(path, rank, size)
        return _conforming(_ON_ONE_RANK[suffix](path))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error
    except ValueError as error:
        raise InputError(str(error)) from error


def _conforming(raw: RawMesh) -> RawMesh:
    cracks, loose = mismatches(raw)
    if len(cracks):
        raise ValueError(
            "it has cells whose common side is split along different diagonals, so they would not "
            f"be bonded, the first near ({', '.join(f'{x:.6g}' for x in cracks[0])}); in gmsh, "
            "recombine the surfaces of transfinite volumes"
        )
    counts = np.bincount(raw.facet_groups, loose, len(raw.groups)).astype(int)
    remarks = (
        f"{count} facets of '{name}' are no faces of its cells, and are left out of that group"
        for (name, _), count in zip(raw.groups, counts, strict=True)
        if count
    )
    return replace(raw, remarks=(*raw.remarks, *remarks))


def mesh_box(path: Path) -> np.ndarray:
    """The low and the high corner (2, d) of a file's cells. Raises ValueError."""
    return _box(path, path.stat().st_mtime_ns).copy()


@functools.lru_cache(maxsize=1)
def _box(path: Path, changed: int) -> np.ndarray:
    try:
        raw = read_mesh(path)
        points = raw.points[np.unique(raw.cells), : raw.dimension] if raw else np.empty(0)
    except (ValueError, IndexError) as error:
        raise ValueError(f"cannot read {path.name}: {error}") from None
    if not points.size or not np.isfinite(points).all():
        raise ValueError(f"cannot read {path.name}: it has no cells with finite coordinates")
    return np.array([points.min(axis=0), points.max(axis=0)])


__all__ = ["SUFFIXES", "RawMesh", "mesh_box", "read_mesh"]
