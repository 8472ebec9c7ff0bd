"""The `material` of a phase."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo

from lsfem_dolfinx.case import datasheets
from lsfem_dolfinx.case.effective import read_effective
from lsfem_dolfinx.case.elastic_constants import shear_and_compressibility
from lsfem_dolfinx.case.materials import Material, anisotropic, isotropic
from lsfem_dolfinx.case.problems import AlreadyReportedError, KeyPath
from lsfem_dolfinx.case.readers.files import locate
from lsfem_dolfinx.case.schema.section import Section, scope_of
from lsfem_dolfinx.case.schema.values import File, Number, PoissonRatio, Positive, by_form, depth
from lsfem_dolfinx.case.scope import Scope

_ISOTROPIC = {"E", "nu", "lambda", "mu", "K"}
_ORTHOTROPIC = ("E1", "E2", "E3", "G12", "G13", "G23", "nu12", "nu13", "nu23")
_TRANSVERSE = ("E1", "E2", "G12", "nu12")
_CUBIC = ("C11", "C12", "C44")
_ROUGH = 1e-2  # a computed stiffness is at least as wrong as it is unsymmetric


def _six_by_six(value: Any) -> Any:
    rows = value if isinstance(value, list) else []
    if [len(row) if isinstance(row, list) else 0 for row in rows] != [6] * 6:
        raise ValueError("must be 6 rows of 6 numbers, in the order xx yy zz yz xz xy, also in 2D")
    return value


def _in_folder(value: Any, info: ValidationInfo) -> Any:
    """A results folder stands for its summary."""
    is_folder = isinstance(value, str) and locate(value, scope_of(info).folder).is_dir()
    return f"{value}/summary.json" if is_folder else value


Voigt = Annotated[list[list[Number]], BeforeValidator(_six_by_six)]
Expansion = Annotated[Any, by_form(depth, Number, list[Number], list[list[Number]])]


class MaterialSection(Section):
    """Two of E, nu, lambda, mu (or G) and K; or orthotropic or cubic constants; or a matrix."""

    E: Positive | None = Field(None, description="Young's modulus")
    nu: PoissonRatio | None = Field(None, description="Poisson's ratio; 0.5 is allowed")
    lame: Number | None = Field(None, alias="lambda", description="Lamé's first parameter")
    mu: Positive | None = Field(None, description="Shear modulus")
    K: Positive | None = Field(None, description="Bulk modulus in 3D")
    stiffness: Voigt | None = Field(None, description="6x6, xx yy zz yz xz xy, engineering shear")
    E1: Positive | None = Field(None, description="Young's modulus along the material's axis 1")
    E2: Positive | None = None
    E3: Positive | None = None
    G12: Positive | None = None
    G13: Positive | None = None
    G23: Positive | None = None
    nu12: Number | None = Field(None, description="-ε2/ε1 under σ1")
    nu13: Number | None = None
    nu23: Number | None = None
    C11: Positive | None = Field(None, description="Of a cubic crystal, with C12 and C44")
    C12: Number | None = None
    C44: Positive | None = None
    source: Annotated[File, BeforeValidator(_in_folder)] | None = Field(
        None, alias="from", description="The summary.json of a run with homogenize"
    )
    alpha: Expansion | None = Field(None, description="Thermal expansion: one, 3, or 3x3 numbers")
    _material: Material = PrivateAttr()

    @property
    def material(self) -> Material:
        """The law, reduced to the case's dimension and plane."""
        return self._material

    def finish(self, scope: Scope) -> None:
        """Build the law."""
        constants = {
            key: value
            for key, value in zip(self.spellings(), dict(self).values(), strict=True)
            if value is not None and key != "alpha"
        }
        alpha, d = _expansion(self.alpha, scope), scope.components or 3
        if len(constants) == 2 and constants.keys() <= _ISOTROPIC:
            shear, compressibility = shear_and_compressibility(_floats(constants))
            self._material = isotropic(shear, compressibility, alpha, d, scope.plane)
            return
        if constants.keys() == {"from"}:
            voigt, expansion = _effective(constants["from"], (*self._path, "from"), scope)
            alpha = expansion if self.alpha is None else alpha
        elif constants.keys() == {"stiffness"}:
            voigt = np.array(self.stiffness)
        else:
            voigt = _datasheet(constants)
        try:
            self._material = anisotropic(voigt, alpha, d, scope.plane)
        except ValueError as error:
            raise ValueError(f"the stiffness {error}") from None


def _floats(constants: dict[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in constants.items()}


def _datasheet(constants: dict[str, Any]) -> np.ndarray:
    keys, has = set(constants), ", ".join(constants) or "none"
    if keys == {*_CUBIC}:
        return datasheets.cubic(_floats(constants))
    if keys == {*_ORTHOTROPIC}:
        return datasheets.orthotropic(_floats(constants))
    if keys in ({*_TRANSVERSE, "G23"}, {*_TRANSVERSE, "nu23"}):
        return datasheets.transversely_isotropic(_floats(constants))
    if keys and keys <= {*_CUBIC}:
        raise ValueError(f"a cubic material needs C11, C12 and C44; it has {has}")
    if keys and keys <= {*_ORTHOTROPIC}:
        lacks = ", ".join(key for key in _ORTHOTROPIC if key not in keys)
        raise ValueError(
            f"needs {', '.join(_TRANSVERSE)} and just one of G23 and nu23 if it is transversely "
            f"isotropic; it has {has}. If it is orthotropic, it lacks {lacks}"
        )
    raise ValueError(
        "needs exactly two of E, nu, lambda, mu and K, or else stiffness, or from, "
        f"or constants such as E1 or C11 alone; it has {has}"
    )


def _effective(name: str, path: KeyPath, scope: Scope) -> tuple[np.ndarray, np.ndarray]:
    try:
        voigt, expansion = read_effective(Path(name))
    except ValueError as error:
        scope.report.error(path, str(error))
        raise AlreadyReportedError from None
    if (skew := np.abs(voigt - voigt.T).max() / np.abs(voigt).max()) > _ROUGH:
        message = (
            f"that run was rough: its stiffness is unsymmetric by {skew:.1%}, and was averaged"
        )
        scope.report.warn(path, message)
    return (voigt + voigt.T) / 2, expansion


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
