"""Any UFL term on pieces of cells. It knows no case and no material."""

from lsfem_dolfinx.fem.assembly import (
    add_elements,
    assemble,
    constrain,
    diagonal,
    element_sum,
    interpolation,
    lower_half,
    owned_rows,
)
from lsfem_dolfinx.fem.elements import constant_dofs, face_interpolation, hat_dofs
from lsfem_dolfinx.fem.evaluation import Expr
from lsfem_dolfinx.fem.integration import Batch, Place, normal_monomials
from lsfem_dolfinx.fem.kernels import (
    DATA,
    DISPLACEMENT,
    STRESS,
    VIRTUAL,
    Kernel,
    KernelMaker,
    Linear,
)
from lsfem_dolfinx.fem.local_operators import degree_of, factors_of
from lsfem_dolfinx.fem.operators import (
    Integral,
    Operator,
    Role,
    Spaces,
    field_starts,
    gather,
    operator,
    scatter,
    split,
    terms_of,
    zeros,
)
from lsfem_dolfinx.fem.spaces import Numbering, Space

__all__ = [
    "DATA",
    "DISPLACEMENT",
    "STRESS",
    "VIRTUAL",
    "Batch",
    "Expr",
    "Integral",
    "Kernel",
    "KernelMaker",
    "Linear",
    "Numbering",
    "Operator",
    "Place",
    "Role",
    "Space",
    "Spaces",
    "add_elements",
    "assemble",
    "constant_dofs",
    "constrain",
    "degree_of",
    "diagonal",
    "element_sum",
    "face_interpolation",
    "factors_of",
    "field_starts",
    "gather",
    "hat_dofs",
    "interpolation",
    "lower_half",
    "normal_monomials",
    "operator",
    "owned_rows",
    "scatter",
    "split",
    "terms_of",
    "zeros",
]
