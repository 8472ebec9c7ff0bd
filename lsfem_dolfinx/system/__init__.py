"""The operator, its preconditioner, and what a solve costs."""

from lsfem_dolfinx.system.cost import estimate_cost, require_memory
from lsfem_dolfinx.system.equations import Answer, System
from lsfem_dolfinx.system.pressure import pressure_vectors, undetermined_pressures

__all__ = [
    "Answer",
    "System",
    "estimate_cost",
    "pressure_vectors",
    "require_memory",
    "undetermined_pressures",
]
