"""Between NumPy and PETSc: matrices, shells and options."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc as _PETSc
from scipy import sparse

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.parallel import require_entries

PETSc: Any = _PETSc  # its stubs differ too much between releases to be of use
# A collective linear map between owned vectors. It takes several as the columns of a matrix.
Apply = Callable[[np.ndarray], np.ndarray]
OUTER_PREFIX = "lsfem_"


def to_petsc(comm: MPI.Comm, rows: Any, columns: int | None = None, block: int = 1) -> Any:
    """A PETSc matrix from this rank's CSR rows. `columns` is how many of those it owns."""
    rows.sum_duplicates()
    require_entries(comm.allreduce(rows.nnz, MPI.MAX), PETSc.IntType)
    sizes = (rows.shape[0], None), (rows.shape[0] if columns is None else columns, None)
    csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    return PETSc.Mat().createAIJ(sizes, bsize=block, csr=csr, comm=comm)


def to_scipy(matrix: Any) -> sparse.csr_matrix:
    """This rank's rows of a PETSc matrix."""
    starts, columns, values = matrix.getValuesCSR()
    return sparse.csr_matrix((values, columns, starts), (len(starts) - 1, matrix.getSize()[1]))


def action(matrix: Any, transposed: bool = False) -> Apply:
    """A PETSc matrix, or its transpose, as a map between arrays."""
    right, left = matrix.createVecs()
    if transposed:
        return through_vectors(matrix.multTranspose, left, right)
    return through_vectors(matrix.mult, right, left)


def through_vectors(function: Callable[[Any, Any], None], source: Any, target: Any) -> Apply:
    """A PETSc call f(source, target) as a map between arrays."""

    def apply(x: np.ndarray) -> np.ndarray:
        if x.ndim > 1:
            return np.column_stack([apply(column) for column in x.T])
        source.array[:] = x
        function(source, target)
        return target.array_r.copy()

    return apply


class Shell:
    """A Python context for a PETSc Mat or PC, on `count` vectors whose entries alternate."""

    def __init__(self, forward: Apply, backward: Apply | None = None, count: int = 1) -> None:
        self._forward, self._backward, self._count = forward, backward or forward, count

    def mult(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._forward(x.array_r.reshape(-1, self._count)).ravel()

    def multTranspose(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._backward(x.array_r.reshape(-1, self._count)).ravel()

    apply = mult


def shell_matrix(comm: MPI.Comm, shape: tuple[int, int], context: Any) -> Any:
    """A MatShell with this many owned rows and columns."""
    matrix = PETSc.Mat().createPython([(size, None) for size in shape], context, comm=comm)
    matrix.setUp()
    return matrix


@contextmanager
def default_options(options: Mapping[str, Any], prefix: str = "") -> Iterator[None]:
    """Set, for a while, those PETSc options that are not set already."""
    database = PETSc.Options()
    added = [prefix + name for name in options if not database.hasName(prefix + name)]
    for name in added:
        database[name] = options[name[len(prefix) :]]
    try:
        yield
    finally:
        for name in added:
            del database[name]


@contextmanager
def case_options(options: Mapping[str, str]) -> Iterator[None]:
    """Set a case's options for a while. What PETSc then refuses is bad input."""
    try:
        with default_options(options):
            yield
    except PETSc.Error as error:
        if not options:
            raise
        cause = str(error).strip().splitlines()[-1].partition("] ")[2]
        raise InputError(f"solver.petsc: PETSc refuses these options: {cause}") from None
