"""The background mesh: made or read, refined and spread over the ranks. It follows no interface."""

from lsfem_dolfinx.mesh.build import build_background, estimate_cells, rebalance
from lsfem_dolfinx.mesh.model import Background
from lsfem_dolfinx.mesh.refinement import refine

__all__ = ["Background", "build_background", "estimate_cells", "rebalance", "refine"]
