"""The `orientation` of a phase: where its material's axes lie."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from lsfem_dolfinx.case import rotations
from lsfem_dolfinx.case.materials import Material
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import Number, by_form, is_list
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.geometry.region import direction

_AXES = ("axis1", "axis2", "axis3")
_TYPED = 1e-2  # what numbers that were rounded for typing may lack of a unit length or right angle
_ANY_TURN = 1.0  # radians; no crystal but a transversely isotropic one is symmetric under it


def _entries(*counts: int) -> AfterValidator:
    def validate(numbers: list[float]) -> list[float]:
        if len(numbers) not in counts:
            raise ValueError(f"has {len(numbers)} entries but needs {counts[-1]}")
        return numbers

    return AfterValidator(validate)


Angles = Annotated[list[Number], _entries(3)]
Axis = Annotated[list[Number], _entries(2, 3)]


class OrientationSection(Section):
    """Two of the material's axes, or one that it is symmetric about; or bunge, or quaternion."""

    axis1: Axis | None = None
    axis2: Axis | None = None
    axis3: Axis | None = None
    bunge: Angles | None = Field(None, description="φ1, Φ and φ2, in degrees")
    quaternion: Annotated[list[Number], _entries(4)] | None = Field(
        None, description="As DAMASK has it: the real part first"
    )

    def finish(self, scope: Scope) -> None:
        """Check that it is given in one way."""
        given = self.given(*self.spellings())
        if len(given) != 1 and not len(given) == len(self.given(*_AXES)) == 2:
            raise ValueError(
                "needs one or two of axis1, axis2 and axis3, or bunge, or quaternion; "
                f"it has {', '.join(given) or 'none of them'}"
            )
        for name in self.given(*_AXES):
            if not any(getattr(self, name)):
                raise ValueError(f"{name} must not be zero")
            if len(getattr(self, name)) == 2 and scope.dimension == 3:
                raise ValueError(f"{name} has 2 entries but needs 3, as the case is 3D")
        if self.quaternion and abs((length := np.linalg.norm(self.quaternion)) - 1) > _TYPED:
            raise ValueError(f"the quaternion must have length 1, not {length:.4g}")

    def rotation(self, material: Material, scope: Scope) -> np.ndarray:
        """The material's axes, as columns. Raises ValueError if they are not determined."""
        if self.bunge is not None:
            return rotations.from_bunge(self.bunge)
        if self.quaternion is not None:
            return rotations.from_quaternion(self.quaternion)
        names = self.given(*_AXES)
        i, *others = map(_AXES.index, names)
        first, *second = (direction(name, [*getattr(self, name), 0][:3], 3) for name in names)
        if second:
            if abs(cosine := first @ second[0]) > 1 - _TYPED**2:
                raise ValueError(f"{' and '.join(names)} are parallel")
            if abs(cosine) > _TYPED:
                angle = f"lies at {np.degrees(np.arccos(cosine)):.1f}° to {names[0]}"
                scope.report.warn((*self._path, names[1]), f"{angle}, and was turned to 90°")
            return _frame(i, first, others[0], second[0])
        if len(getattr(self, names[0])) == 2 and i != 2:  # a turn within the plane
            return _frame(i, first, 2, np.eye(3)[2])
        if not material.is_symmetric_under(
            rotations.from_angles(np.degrees(_ANY_TURN) * np.eye(3)[i])
        ):
            missing = " or ".join(name for name in _AXES if name != names[0])
            raise ValueError(f"needs {missing} too: the material is not symmetric about {names[0]}")
        return _frame(i, first, (i + 1) % 3, np.eye(3)[np.abs(first).argmin()])


def _frame(i: int, exact: np.ndarray, j: int, near: np.ndarray) -> np.ndarray:
    """The right-handed axes with axis i as given, and axis j as near to its vector as can be."""
    axes, k = np.zeros((3, 3)), 3 - i - j
    axes[i], axes[j] = exact, direction("axis", near - (near @ exact) * exact, 3)
    axes[k] = np.cross(axes[(k + 1) % 3], axes[(k + 2) % 3])
    return axes.T


Orientation = Annotated[
    Any,
    by_form(lambda v: 2 if isinstance(v, dict) else is_list(v), Number, Angles, OrientationSection),
]


def oriented(material: Material, given: Any, scope: Scope) -> Material:
    """The material with its axes where a valid `Orientation` says."""
    if isinstance(given, OrientationSection):
        return material.turned(given.rotation(material, scope))
    return material.turned(rotations.from_angles(given if is_list(given) else [0, 0, given]))
