"""High-order quadrature on simplices cut by regions. Needs neither DOLFINx nor MPI."""

from lsfem_dolfinx.quadrature.base.rule import Rule
from lsfem_dolfinx.quadrature.cells import CutCells, cut_simplices, near_surface
from lsfem_dolfinx.quadrature.drawing.tessellation import Tessellation
from lsfem_dolfinx.quadrature.faces import cut_faces

__all__ = ["CutCells", "Rule", "Tessellation", "cut_faces", "cut_simplices", "near_surface"]
