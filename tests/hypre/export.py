"""Write small problems' A_local, C and B, and their solutions, for a PETSc without DOLFINx."""

import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
from scipy import sparse

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from benchmarks.dense import dense
from lsfem_dolfinx.case import load_case
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.minus_norm import smooth_motions
from lsfem_dolfinx.mesh import build_background
from lsfem_dolfinx.pipeline import prepare
from lsfem_dolfinx.results.summary import Clock
from lsfem_dolfinx.system.equations import System

CASES = Path(__file__).resolve().parents[2] / "cases"
PROBLEMS = {
    "minus_norm-2d": ("circle", "minus_norm", 12, 2),
    "virtual_work-2d": ("circle", "virtual_work", 12, 2),
    "virtual_work-2d-stiff": ("circle", "virtual_work", 12, 1e4),
    "virtual_work-3d": ("sphere", "virtual_work", 2, 10),
}

for name, (file, functional, cells, mu) in PROBLEMS.items():
    settings = [f"method.functional={functional}", f"domain.cells={cells}", f"parameters.mu0={mu}"]
    case = load_case(CASES / f"{file}.yaml", [*settings, "method.degree=1", "solver.rtol=1e-11"])
    background = build_background(case.domain, case.dimension, MPI.COMM_SELF)
    system = System(prepare(case, background, Clock(MPI.COMM_SELF)).problem, direct=True)
    loads, free, gram = system.loads(Loading(case)), ~system.problem.fixed, system.norm.gram
    folder = Path(sys.argv[1], name)
    folder.mkdir()
    matrices = {
        "local": dense(system.local)[np.ix_(free, free)],
        "c": (gram.free[:, None] * dense(system.norm.c))[:, free],
        "b": gram.rows,
    }
    for key, matrix in matrices.items():
        sparse.save_npz(folder / key, sparse.csr_matrix(matrix))
    np.savez(
        folder / "vectors",
        load=loads.right_side[free],
        solution=system.solve(loads).x[free],
        smooth=smooth_motions(gram.space),
        dimension=case.dimension,
    )
