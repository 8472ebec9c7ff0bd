"""How the phases cut the background mesh: pieces, bodies and surface patches."""

from lsfem_dolfinx.cut.borders import SplitPatches, Splitter
from lsfem_dolfinx.cut.faces import face_normals, face_vertices
from lsfem_dolfinx.cut.give_ups import give_up_warnings
from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.cut.outlines import ON_FACE, interface_facets
from lsfem_dolfinx.cut.patches import BATCH_POINTS, Patches, padded
from lsfem_dolfinx.cut.resolution import resolved_mesh
from lsfem_dolfinx.cut.simplices import (
    CELL_TYPES,
    Simplices,
    gauss_rule,
    mode_count,
    orthonormalizer,
    reference_modes,
)

__all__ = [
    "BATCH_POINTS",
    "CELL_TYPES",
    "ON_FACE",
    "CutMesh",
    "Patches",
    "Simplices",
    "SplitPatches",
    "Splitter",
    "face_normals",
    "face_vertices",
    "gauss_rule",
    "give_up_warnings",
    "interface_facets",
    "mode_count",
    "orthonormalizer",
    "padded",
    "reference_modes",
    "resolved_mesh",
]
