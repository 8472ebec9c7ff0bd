"""From a mesh file to a Background."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from lsfem_dolfinx.case.readers.meshes import RawMesh, read_mesh
from lsfem_dolfinx.case.readers.meshes.raw import empty_share
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.assemble import assemble
from lsfem_dolfinx.mesh.box import SIDES
from lsfem_dolfinx.mesh.files.checks import check_parts_are_joined
from lsfem_dolfinx.mesh.files.clean import clean_cells
from lsfem_dolfinx.mesh.files.curved import straightening
from lsfem_dolfinx.mesh.model import Background, Group
from lsfem_dolfinx.mesh.partition import spread
from lsfem_dolfinx.parallel import agreeing


def read_background(path: Path, dimension: int, comm: MPI.Intracomm) -> Background:
    """The mesh in a file, as simplices spread evenly over the ranks. Collective."""
    path = Path(path)
    key = f"domain.mesh: {path.name}"
    try:
        with agreeing(comm):
            raw = _read_share(path, dimension, comm)
        names, remarks = comm.bcast((raw.groups, raw.remarks))
        sides = (replace(side, is_implied=True) for side in SIDES[: 2 * dimension])
        groups = (*sides, *(Group(*name) for name in names))
        background = assemble(comm, spread(comm, clean_cells(comm, raw)), groups, periodic=False)
        check_parts_are_joined(background)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    remarks = [*remarks, *straightening(comm, raw, background)]
    return replace(background, warnings=tuple(f"{key}: {remark}" for remark in remarks))


def _read_share(path: Path, dimension: int, comm: MPI.Intracomm) -> RawMesh:
    if not path.is_file():
        raise InputError(f"there is no such file as {path}")
    raw = read_mesh(path, comm.rank, comm.size) or empty_share(dimension)
    if raw.dimension != dimension:
        hint = ". gmsh saves a volume only if it is meshed, and in a group when there are groups"
        raise InputError(
            f"the mesh is {raw.dimension}D, but the case is {dimension}D"
            + (hint if path.suffix.lower() == ".msh" and dimension == 3 else "")
        )
    return raw
