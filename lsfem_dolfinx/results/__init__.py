"""What is read from a solution: values at points, averages, errors and the estimate."""

from lsfem_dolfinx.results.averages import phase_volumes
from lsfem_dolfinx.results.estimator import Listener
from lsfem_dolfinx.results.fields import Submesh, submeshes
from lsfem_dolfinx.results.outlines import Outline, distinct
from lsfem_dolfinx.results.peaks import Key
from lsfem_dolfinx.results.probes import PointValues, check_probes, evaluate
from lsfem_dolfinx.results.reactions import extents
from lsfem_dolfinx.results.report import Report, reports, squared_errors
from lsfem_dolfinx.results.state import State, by_piece
from lsfem_dolfinx.results.stiffness_error import StiffnessError
from lsfem_dolfinx.results.summary import SOLIDS, Clock, case_warnings, sizes, summarize

__all__ = [
    "SOLIDS",
    "Clock",
    "Key",
    "Listener",
    "Outline",
    "PointValues",
    "Report",
    "State",
    "StiffnessError",
    "Submesh",
    "by_piece",
    "case_warnings",
    "check_probes",
    "distinct",
    "evaluate",
    "extents",
    "phase_volumes",
    "reports",
    "sizes",
    "squared_errors",
    "submeshes",
    "summarize",
]
