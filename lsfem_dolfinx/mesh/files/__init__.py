"""Background meshes from files: gmsh `.msh` and `.geo`, and XDMF."""

from lsfem_dolfinx.mesh.files.read import read_background

__all__ = ["read_background"]
