"""From a mesh file to a Background."""

from __future__ import annotations

from pathlib import Path

from mpi4py import MPI

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.assemble import assemble
from lsfem_dolfinx.mesh.files.checks import check_parts_are_joined
from lsfem_dolfinx.mesh.files.clean import clean_cells
from lsfem_dolfinx.mesh.files.gmsh_files import read_geo, read_msh
from lsfem_dolfinx.mesh.files.raw import RawMesh, empty_share
from lsfem_dolfinx.mesh.files.xdmf import read_xdmf
from lsfem_dolfinx.mesh.model import Background
from lsfem_dolfinx.mesh.partition import spread
from lsfem_dolfinx.parallel import agreeing

GMSH_READERS = {".msh": read_msh, ".geo": read_geo}
XDMF_SUFFIXES = (".xdmf", ".xmf")


def read_background(path: Path, dimension: int, comm: MPI.Intracomm) -> Background:
    """The mesh in a file, as simplices spread evenly over the ranks. Collective."""
    path = Path(path)
    try:
        with agreeing(comm):
            raw = _read_share(path, dimension, comm)
        groups = comm.bcast(raw.groups)
        background = assemble(comm, spread(comm, clean_cells(comm, raw)), groups, periodic=False)
        check_parts_are_joined(background)
    except InputError as error:
        raise InputError(f"domain.mesh: {path.name}: {error}") from error
    return background


def _read_share(path: Path, dimension: int, comm: MPI.Intracomm) -> RawMesh:
    suffix = path.suffix.lower()
    if suffix not in (*GMSH_READERS, *XDMF_SUFFIXES):
        raise InputError("a mesh file's name must end in .msh, .geo or .xdmf")
    if not path.is_file():
        raise InputError(f"there is no such file as {path}")
    try:
        if suffix in XDMF_SUFFIXES:
            raw = read_xdmf(path, comm.rank, comm.size)
        else:
            raw = GMSH_READERS[suffix](path) if comm.rank == 0 else empty_share(dimension)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error
    if raw.dimension < 2:
        raise InputError(
            "it holds no 2D or 3D cells. Once there are physical groups, gmsh saves only the "
            "elements in them: add a Physical Surface (2D) or a Physical Volume (3D)"
        )
    if raw.dimension != dimension:
        hint = ". gmsh saves a volume only if it is meshed, and in a group when there are groups"
        raise InputError(
            f"the mesh is {raw.dimension}D, but the case is {dimension}D"
            + (hint if suffix == ".msh" and dimension == 3 else "")
        )
    return raw
