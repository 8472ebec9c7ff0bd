"""Keeping a singular system's null space out of the way."""

from __future__ import annotations

from typing import Any

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.solvers.matrices import Apply


def projector(comm: MPI.Comm, vectors: Any) -> Apply:
    """The orthogonal projector away from the columns of a sparse matrix of owned rows."""
    if not vectors.shape[1]:
        return lambda x: x
    gram = splu(sparse.csc_matrix(comm.bcast(comm.reduce(vectors.T @ vectors))))
    vectors = sparse.csr_array(vectors)
    vectors.eliminate_zeros()
    first = np.searchsorted(vectors.indptr, 0, "right") - 1  # the rows before it are empty
    rest = vectors[first:]
    transposed = sparse.csr_array(rest.T)

    def project(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        x[first:] -= rest @ gram.solve(reduced(comm, transposed @ x[first:]))
        return x

    return project
