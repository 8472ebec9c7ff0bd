"""From YAML or a dict to a checked, immutable `Case`, with its expressions and materials."""

from lsfem_dolfinx.case.document import case_files, dump_case
from lsfem_dolfinx.case.fields import Field
from lsfem_dolfinx.case.load import json_schema, load_case
from lsfem_dolfinx.case.materials import Material
from lsfem_dolfinx.case.model import (
    Adapt,
    Case,
    Condition,
    Domain,
    Grains,
    Interface,
    Macro,
    Method,
    Output,
    Phase,
    Solver,
    Sweep,
)

__all__ = [
    "Adapt",
    "Case",
    "Condition",
    "Domain",
    "Field",
    "Grains",
    "Interface",
    "Macro",
    "Material",
    "Method",
    "Output",
    "Phase",
    "Solver",
    "Sweep",
    "case_files",
    "dump_case",
    "json_schema",
    "load_case",
]
