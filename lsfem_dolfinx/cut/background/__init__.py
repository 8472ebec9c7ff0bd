"""`lsfem_dolfinx.mesh`, under the name that released programs import."""

from lsfem_dolfinx.mesh import Background, build_background, estimate_cells, rebalance, refine

__all__ = ["Background", "build_background", "estimate_cells", "rebalance", "refine"]
