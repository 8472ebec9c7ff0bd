"""Unfitted least-squares finite elements for linear elasticity across material interfaces.

    case = lsfem_dolfinx.load_case("cases/circle.yaml")
    solution = lsfem_dolfinx.solve(case)
    solution.write("out/")

The names load on first use, so that importing the package starts neither MPI nor DOLFINx.
"""

# Until `cli.start` has run, any import but `sys` might come from the folder of a case.
import sys

from lsfem_dolfinx.errors import InputError, LsfemError, SolveError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lsfem_dolfinx.case import Case, load_case
    from lsfem_dolfinx.solution import Solution
    from lsfem_dolfinx.studies import solve, solve_into

__version__ = "0.1.0"
__all__ = [
    "Case",
    "InputError",
    "LsfemError",
    "Solution",
    "SolveError",
    "load_case",
    "solve",
    "solve_into",
]

_HOMES = {
    "Case": "case",
    "load_case": "case",
    "Solution": "solution",
    "solve": "studies",
    "solve_into": "studies",
}


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _MpiFirst:
    """Imports mpi4py before the DOLFINx of `[binary]`, which cannot find its MPI library alone."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name in ("dolfinx", "petsc4py"):
            from importlib.util import find_spec

            if find_spec("dolfinx_solver") and find_spec("mpi4py"):
                from mpi4py import MPI  # noqa: F401


sys.meta_path.insert(0, _MpiFirst())
