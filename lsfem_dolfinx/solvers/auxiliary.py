"""Preconditioners for an H(div) matrix on lowest-order Raviart–Thomas, after Hiptmair and Xu.

`prolong` maps that space into the one to correct, whose vectors have `width` values a node.
`loops` is the discrete curl: of vertices in 2D, of edges in 3D. All calls are collective.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from lsfem_dolfinx.solvers import cycles
from lsfem_dolfinx.solvers.matrices import Apply, action
from lsfem_dolfinx.solvers.multigrid import Multigrid
from lsfem_dolfinx.solvers.spectrum import bounds

# Constant potentials have no curl; this share of the diagonal makes their matrix definite.
SHIFT = 1e-9


def auxiliary_space_correction(
    matrix: Any, prolong: Any, loops: Any, nodal: Sequence[Sequence[Any]], width: int
) -> Apply:
    """Each entry of `nodal` maps scalar P1 into the space, once for each axis."""
    parts = [_jacobi(matrix), _through(loops, _jacobi(matrix.ptap(loops)))]
    for maps in nodal:
        # Summed over the axes, the Galerkin matrices make a Laplacian, with the interface terms.
        laplacian = matrix.ptap(maps[0])
        for other in maps[1:]:
            laplacian.axpy(1.0, matrix.ptap(other))
        laplacian.setDiagonal((1 + SHIFT) * laplacian.getDiagonal())
        cycle = Multigrid(laplacian, None).cycle
        parts += [_through(transfer, cycle) for transfer in maps]
    additive = cycles.added(*parts)
    comm, diagonal = matrix.comm.tompi4py(), matrix.getDiagonal().array_r.copy()
    # Scaled so that its largest eigenvalue is about that of the smoother which it is added to.
    scale = 2 / bounds(comm, action(matrix), additive, diagonal)[1]
    return _by_row(_through(prolong, lambda residual: scale * additive(residual)), width)


def _jacobi(matrix: Any) -> Apply:
    weights = 1 / matrix.getDiagonal().array_r.copy()
    return lambda residual: cycles.scaled(weights, residual)


def _through(transfer: Any, solve: Apply) -> Apply:
    return cycles.in_subspace(action(transfer), solve, action(transfer, transposed=True))


def _by_row(apply: Apply, width: int) -> Apply:
    return lambda x: apply(x.reshape(-1, width * math.prod(x.shape[1:]))).reshape(x.shape)
