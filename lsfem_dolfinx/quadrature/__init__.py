"""High-order quadrature on simplices cut by regions. Needs neither DOLFINx nor MPI."""

from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.cells import CutCells, cut_simplices
from lsfem_dolfinx.quadrature.drawing.tessellation import Tessellation
from lsfem_dolfinx.quadrature.faces import cut_faces
from lsfem_dolfinx.quadrature.subdivision.nearby import near_surface

__all__ = ["CutCells", "Rule", "Tessellation", "cut_faces", "cut_simplices", "near_surface"]
