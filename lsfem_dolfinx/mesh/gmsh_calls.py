"""`gmsh_jobs.mesh_box`, for box.py."""

from lsfem_dolfinx.gmsh_jobs import mesh_box

__all__ = ["mesh_box"]
