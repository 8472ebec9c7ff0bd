"""From a case's domain to a Background."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh import box
from lsfem_dolfinx.mesh.assemble import assemble
from lsfem_dolfinx.mesh.model import Background, Cells
from lsfem_dolfinx.mesh.partition import spread
from lsfem_dolfinx.mesh.refinement import refine

if TYPE_CHECKING:
    from lsfem_dolfinx.case.model import Domain


def build_background(
    domain: Domain, dimension: int, comm: MPI.Intracomm, periodic: bool = False, level: int = 0
) -> Background:
    """Mesh the domain, with its mesh size halved `level` times. Collective."""
    periodic = periodic or domain.periodic
    if domain.mesh is None:
        cells = _box_cells(domain, dimension, comm, periodic, level)
        return assemble(comm, spread(comm, cells), box.SIDES[: 2 * dimension], periodic)
    if periodic:
        raise InputError("homogenize: periodic conditions need `domain.box`, not `domain.mesh`")
    from lsfem_dolfinx.mesh.files import read_background

    background = read_background(domain.mesh, dimension, comm)
    for _ in range(level):
        background = refine(background, np.ones(len(background.vertices), bool))
    return background


def estimate_cells(domain: Domain, dimension: int, level: int = 0) -> int | None:
    """The cell count, without meshing: exact for `cells`, rough for `size`, None for a file."""
    if domain.cells is not None:
        return math.factorial(dimension) * math.prod(int(n) * 2**level for n in domain.cells)
    if domain.box is not None and domain.size is not None:
        return box.count_unstructured(np.asarray(domain.box, float), domain.size / 2**level)
    return None


def rebalance(background: Background, weights: np.ndarray) -> Background:
    """The same mesh in compact parts of about equal weight, given the cells', (n,). Collective."""
    comm = background.comm
    if comm.size == 1:
        return background
    weights = np.asarray(weights, float)
    weighted = comm.allreduce(weights.sum()) > 0
    cells = Cells(background.nodes, background.vertices, background.marks)
    cells = spread(comm, cells, weights if weighted else None)
    balanced = assemble(comm, cells, background.groups, background.periodic)
    return replace(balanced, warnings=background.warnings)


def _box_cells(
    domain: Domain, dimension: int, comm: MPI.Intracomm, periodic: bool, level: int
) -> Cells:
    corners = np.asarray(domain.box, float)
    if corners.shape != (2, dimension):
        raise InputError(
            f"domain.box: a {dimension}D case needs corners of {dimension} coordinates"
        )
    if domain.size is not None:
        return box.unstructured_cells(comm, corners, domain.size / 2**level, periodic)
    if domain.cells is None or len(domain.cells) != dimension:
        raise InputError(f"domain.cells: a {dimension}D box needs {dimension} counts, or `size`")
    return box.structured_cells(comm, corners, tuple(n * 2**level for n in domain.cells))
