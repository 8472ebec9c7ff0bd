"""Background meshes from what the readers of mesh files give: cleaned, checked and spread."""

from lsfem_dolfinx.mesh.files.read import read_background

__all__ = ["read_background"]
