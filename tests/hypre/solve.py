"""Solve exported problems through the MatShell, with PCHYPRE and with GAMG for B. Run under MPI."""

import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
from scipy import sparse

from lsfem_dolfinx.solvers.factor import Cholesky
from lsfem_dolfinx.solvers.krylov import ConjugateGradients
from lsfem_dolfinx.solvers.matrices import default_options, to_petsc
from lsfem_dolfinx.solvers.multigrid import GAMG, INNER_PREFIX, Multigrid
from lsfem_dolfinx.solvers.shell import inner_tolerance, least_squares_matrix

RTOL = 1e-11
comm = MPI.COMM_WORLD
assert comm.size == 2


def share(size, block=1):
    starts = np.linspace(0, size // block, comm.size + 1).astype(int) * block
    return slice(starts[comm.rank], starts[comm.rank + 1])


def norm(x):
    return np.sqrt(comm.allreduce(x @ x))


def solve(folder, options):
    local, c, b = (sparse.load_npz(folder / f"{key}.npz") for key in ("local", "c", "b"))
    vectors = np.load(folder / "vectors.npz")
    d = int(vectors["dimension"])
    own, tested = share(local.shape[0]), share(b.shape[0], d)
    with default_options(options, INNER_PREFIX):
        gram = to_petsc(comm, b[tested], block=d)
        inner = Multigrid(gram, vectors["smooth"][tested], inner_tolerance(RTOL))
    coupling = to_petsc(comm, c[tested], own.stop - own.start)
    shell = least_squares_matrix(to_petsc(comm, local[own]), coupling, inner.solve)
    # A lumped B makes the whole operator sparse, and its factor a fair preconditioner.
    lumped = local + c.T @ sparse.diags(1 / b.diagonal()) @ c
    factor = Cholesky(to_petsc(comm, sparse.csr_matrix(lumped)[own]), 1)
    outcome = ConjugateGradients(shell, factor, RTOL, 1000).solve(vectors["load"][own], None, inner)
    return outcome.x, vectors["solution"][own], inner


folders = sorted(Path(sys.argv[1]).iterdir())
assert folders
for folder in folders:
    with_hypre, expected, hypre = solve(folder, {})
    with_gamg, _, gamg = solve(folder, GAMG)
    gaps = [norm(with_hypre - other) / norm(other) for other in (with_gamg, expected)]
    if comm.rank == 0:
        print(
            f"{folder.name}: {hypre.name} takes {hypre.iterations / hypre.solves:.1f} steps for B "
            f"and {gamg.name} {gamg.iterations / gamg.solves:.1f}; the solution is "
            f"{gaps[0]:.1e} from GAMG's and {gaps[1]:.1e} from the exported one"
        )
    assert (hypre.name, gamg.name) == ("hypre", "gamg")
    assert max(gaps) < 1e-7
    # The outer preconditioner, and so the outer count, does not depend on having hypre.
    load = np.cos(np.arange(hypre.ksp.getOperators()[0].getLocalSize()[0]))
    assert norm(hypre.cycle(load) - gamg.cycle(load)) < 1e-10 * norm(gamg.cycle(load))
