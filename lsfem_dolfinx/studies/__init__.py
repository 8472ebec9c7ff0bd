"""Loops around the pipeline: one solve, convergence, adaptivity and homogenisation."""

from lsfem_dolfinx.studies.checking import check
from lsfem_dolfinx.studies.driver import solve

__all__ = ["check", "solve"]
