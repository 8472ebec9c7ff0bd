"""This problem on a cut mesh: its terms, supports, loads, rigid motions, and B."""

from lsfem_dolfinx.elasticity.boundaries import NO_ENTRY, Boundaries
from lsfem_dolfinx.elasticity.confinement import Confinement, volume_weights, yielding_items
from lsfem_dolfinx.elasticity.laws import Grain, widened
from lsfem_dolfinx.elasticity.loading import Curvature, Data, Loading
from lsfem_dolfinx.elasticity.minus_norm import PHASE_MARGIN, LinearEnergy, MinusNorm, contrast
from lsfem_dolfinx.elasticity.misses import Misplaced, is_load, is_support
from lsfem_dolfinx.elasticity.problem import Problem, choose_elements, discretize, quadrature_order
from lsfem_dolfinx.elasticity.right_sides import data_exactness, load_columns, load_vectors
from lsfem_dolfinx.elasticity.rigid import joined, rigid_motions
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.elasticity.stationary import axial_forces, mutual_work
from lsfem_dolfinx.elasticity.supports import held_faces, prescribed_values
from lsfem_dolfinx.elasticity.terms import by_rows

__all__ = [
    "NO_ENTRY",
    "PHASE_MARGIN",
    "Boundaries",
    "Confinement",
    "Curvature",
    "Data",
    "Grain",
    "LinearEnergy",
    "Loading",
    "MinusNorm",
    "Misplaced",
    "Problem",
    "Site",
    "axial_forces",
    "by_rows",
    "choose_elements",
    "contrast",
    "data_exactness",
    "discretize",
    "held_faces",
    "is_load",
    "is_support",
    "joined",
    "load_columns",
    "load_vectors",
    "mutual_work",
    "prescribed_values",
    "quadrature_order",
    "rigid_motions",
    "volume_weights",
    "widened",
    "yielding_items",
]
