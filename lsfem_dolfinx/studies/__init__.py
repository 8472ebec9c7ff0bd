"""Loops around the pipeline: one solve, convergence, adaptivity, homogenisation and sweeps."""

from lsfem_dolfinx.studies.checking import check
from lsfem_dolfinx.studies.driver import solve
from lsfem_dolfinx.studies.recording import solve_into

__all__ = ["check", "solve", "solve_into"]
