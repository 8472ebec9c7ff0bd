"""Jobs beyond this machine or beyond 32 bits, emulated on small ones."""

import re
from pathlib import Path
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest
from scipy import sparse

from benchmarks.performance.runs import configured, inclusions
from lsfem_dolfinx import SolveError, solve
from lsfem_dolfinx.solvers import matrices
from lsfem_dolfinx.studies import check
from lsfem_dolfinx.system import cost

SPHERE = Path(__file__).parents[2] / "cases" / "sphere.yaml"


@pytest.mark.parametrize(("dimension", "cells"), [(2, 60), (3, 10)])
def test_the_estimate_on_a_small_machine_is_near_the_count(monkeypatch, dimension, cells):
    case = configured(inclusions(dimension), cells, 1)
    counted = check(case)
    monkeypatch.setattr(cost, "available_memory", lambda _: 1e8)
    estimated = check(case)
    assert "was not cut" in estimated["warnings"][0]
    assert estimated["cells"] == counted["cells"]
    for key in ("cut_cells", "dofs", "memory_mb"):
        assert estimated[key] == pytest.approx(counted[key], rel=0.15)


def test_check_names_ranks_that_hold_a_job_of_terabytes(mpirun):
    program = "from lsfem_dolfinx.cli import start; raise SystemExit(start())"
    done = mpirun(2, "-c", program, "check", SPHERE, "--set", "domain.cells=600")
    assert done.returncode == 0, done.stderr
    assert f"{6 * 600**3:,} cells" in done.stdout
    ranks = int(re.search(r"([\d,]+) or more, with 2.0 GB each", done.stdout)[1].replace(",", ""))
    assert ranks < float(re.search(r"about ([\d.]+) GB", done.stdout)[1]) < 2 * ranks
    assert ("64-bit" in done.stdout) == (matrices.PETSc.IntType == np.int32)


def test_what_the_index_type_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(cost, "PETSc", SimpleNamespace(IntType=np.int16))
    with pytest.raises(SolveError, match=r"more than the 32,767 .* --with-64-bit-indices"):
        solve(configured(inclusions(2), 100, 1))
    monkeypatch.setattr(matrices, "PETSc", SimpleNamespace(IntType=np.int16))
    with pytest.raises(SolveError, match=r"40,000 entries on one rank.* use more ranks"):
        matrices.to_petsc(MPI.COMM_SELF, sparse.csr_array(np.ones((200, 200))))


def test_rows_numbered_beyond_32_bits_reach_their_owners_and_neighbours(mpirun):
    program = """
from types import SimpleNamespace
from mpi4py import MPI
import numpy as np
from scipy import sparse
from lsfem_dolfinx.fem.assembly import owned_rows
from lsfem_dolfinx.solvers.schwarz import _with_overlap

# Six nodes from 2^32 on. Each rank owns three, and adds ones on those and on one of the other's.
comm, first = MPI.COMM_WORLD, 2**32
nodes = [np.array([0, 1, 2, 3]), np.array([3, 4, 5, 2])]
whole = sum(np.outer(has, has) for has in (1.0 * np.isin(np.arange(6), n) for n in nodes))
offsets, own = first + np.array([0, 3, 6]), nodes[comm.rank][:3]
space = SimpleNamespace(comm=comm, owned=3, offsets=offsets, indices=first + nodes[comm.rank])
rows = owned_rows(sparse.csr_array(np.ones((4, 4))), space, 1)
assert (rows.indices - first).tolist() == whole[own].nonzero()[1].tolist()
matrix, ghosts = _with_overlap(comm, rows, offsets, 1)
order = np.append(own, ghosts - first)
assert len(ghosts) and np.array_equal(matrix.toarray()[:, :-1], whole[order][:, order])
"""
    done = mpirun(2, "-m", "mpi4py", "-c", program, timeout=60)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("prefix", ["lsfem_", "lsfem_inner_"])
def test_error_if_not_converged_gives_the_usual_error(prefix):
    options = {f"{prefix}ksp_error_if_not_converged": True, f"{prefix}ksp_max_it": 2}
    options["lsfem_inner_pc_type"] = "jacobi"
    with pytest.raises(SolveError, match=r"did not converge: .* after 2 iterations"):
        solve(configured(inclusions(2), 12, 1, petsc=options))
