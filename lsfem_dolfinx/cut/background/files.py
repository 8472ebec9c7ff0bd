"""`lsfem_dolfinx.mesh.files`, under the name that released programs import."""

from lsfem_dolfinx.mesh.files import read_background

__all__ = ["read_background"]
