"""The `material` of a phase."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr

from lsfem_dolfinx.case.elastic_constants import shear_and_compressibility
from lsfem_dolfinx.case.materials import Material, anisotropic, isotropic
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import Number, PoissonRatio, Positive, by_form, depth
from lsfem_dolfinx.case.scope import Scope


def _six_by_six(value: Any) -> Any:
    rows = value if isinstance(value, list) else []
    if [len(row) if isinstance(row, list) else 0 for row in rows] != [6] * 6:
        raise ValueError("must be 6 rows of 6 numbers, in the order xx yy zz yz xz xy, also in 2D")
    return value


Voigt = Annotated[list[list[Number]], BeforeValidator(_six_by_six)]
Expansion = Annotated[Any, by_form(depth, Number, list[Number], list[list[Number]])]


class MaterialSection(Section):
    """Any two of E, nu, lambda, mu (or G) and K, or else a Voigt stiffness."""

    E: Positive | None = Field(None, description="Young's modulus")
    nu: PoissonRatio | None = Field(None, description="Poisson's ratio; 0.5 is allowed")
    lame: Number | None = Field(None, alias="lambda", description="Lamé's first parameter")
    mu: Positive | None = Field(None, description="Shear modulus")
    K: Positive | None = Field(None, description="Bulk modulus in 3D")
    stiffness: Voigt | None = Field(None, description="6x6, xx yy zz yz xz xy, engineering shear")
    alpha: Expansion | None = Field(None, description="Thermal expansion: one, 3, or 3x3 numbers")
    _material: Material = PrivateAttr()

    @property
    def material(self) -> Material:
        """The law, reduced to the case's dimension and plane."""
        return self._material

    def finish(self, scope: Scope) -> None:
        """Build the law."""
        constants = {
            "lambda" if name == "lame" else name: float(getattr(self, name))
            for name in self.given("E", "nu", "lame", "mu", "K")
        }
        if len(constants) != (2 if self.stiffness is None else 0):
            found = [*constants, *self.given("stiffness")]
            raise ValueError(
                "needs exactly two of E, nu, lambda, mu and K, or else stiffness; "
                f"it has {', '.join(found) or 'none'}"
            )
        alpha, d = _expansion(self.alpha, scope), scope.components or 3
        if self.stiffness is None:
            shear, compressibility = shear_and_compressibility(constants)
            self._material = isotropic(shear, compressibility, alpha, d, scope.plane)
            return
        try:
            self._material = anisotropic(np.array(self.stiffness), alpha, d, scope.plane)
        except ValueError as error:
            raise ValueError(f"the stiffness {error}") from None


def _expansion(alpha: Any, scope: Scope) -> np.ndarray:
    if not isinstance(alpha, list):
        return np.eye(3) * (alpha or 0.0)
    # In plane stress the expansion along z causes no stress, so it may be left out.
    sizes = (2, 3) if scope.dimension != 3 and scope.plane == "stress" else (3,)
    if len(alpha) not in sizes or (depth(alpha) == 2 and {*map(len, alpha)} != {len(alpha)}):
        why = "; in plane strain the expansion along z counts" if sizes == (3,) else ""
        raise ValueError(
            f"alpha must be one number, 3 numbers or a 3x3 matrix{why * (scope.components == 2)}"
        )
    matrix = np.array(alpha) if depth(alpha) == 2 else np.diag(alpha)
    if not np.allclose(matrix, matrix.T, atol=0):
        raise ValueError("alpha must be a symmetric matrix")
    return np.pad(matrix, (0, 3 - len(matrix)))
