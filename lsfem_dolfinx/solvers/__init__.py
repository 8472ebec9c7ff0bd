"""The MatShell and its preconditioners, without DOLFINx."""

from lsfem_dolfinx.solvers.auxiliary import auxiliary_space_correction
from lsfem_dolfinx.solvers.cycles import masked, scaled
from lsfem_dolfinx.solvers.factor import Cholesky
from lsfem_dolfinx.solvers.incomplete import exact_solver
from lsfem_dolfinx.solvers.inner import InnerSolver
from lsfem_dolfinx.solvers.krylov import ConjugateGradients, Outcome
from lsfem_dolfinx.solvers.matrices import Apply, PETSc, action, case_options, to_petsc, to_scipy
from lsfem_dolfinx.solvers.multigrid import Multigrid
from lsfem_dolfinx.solvers.products import Rows, times
from lsfem_dolfinx.solvers.projection import projector
from lsfem_dolfinx.solvers.schwarz import Dropping, Schwarz
from lsfem_dolfinx.solvers.shell import inner_tolerance, least_squares, stacked_matrix
from lsfem_dolfinx.solvers.spectrum import bounds, condition_number

__all__ = [
    "Apply",
    "Cholesky",
    "ConjugateGradients",
    "Dropping",
    "InnerSolver",
    "Multigrid",
    "Outcome",
    "PETSc",
    "Rows",
    "Schwarz",
    "action",
    "auxiliary_space_correction",
    "bounds",
    "case_options",
    "condition_number",
    "exact_solver",
    "inner_tolerance",
    "least_squares",
    "masked",
    "projector",
    "scaled",
    "stacked_matrix",
    "times",
    "to_petsc",
    "to_scipy",
]
