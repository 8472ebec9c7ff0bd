"""`macro`: the mean stresses and strains of a periodic box."""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.case import model
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import Number
from lsfem_dolfinx.case.scope import Scope


class MeansSection(Section):
    """Entries of a symmetric tensor: xy is half the engineering shear strain."""

    xx: Number | None = None
    yy: Number | None = None
    zz: Number | None = None
    yz: Number | None = None
    xz: Number | None = None
    xy: Number | None = None


class MacroSection(Section):
    """Means over the periodic box. What is in neither has zero mean stress."""

    stress: MeansSection | None = None
    strain: MeansSection | None = None

    def entries(self, kind: str) -> dict[str, float]:
        """The components given under `stress` or under `strain`."""
        return {key: value for key, value in getattr(self, kind) or () if value is not None}

    def finish(self, scope: Scope) -> None:
        """Check that each component is given once, and that the model has it."""
        for kind in ("stress", "strain"):
            for key, value in self.entries(kind).items():
                path = (*self._path, kind, key)
                if kind == "strain" and key in self.entries("stress"):
                    scope.report.error(path, "is also under stress; give one of the two")
                elif "z" in key and scope.components == 2 and (value or kind != scope.plane):
                    message = f"cannot be set in plane {scope.plane}; use `plane: generalized`"
                    scope.report.error(path, message)

    def means(self, components: int) -> model.Macro:
        """As tensors with that many rows."""
        is_strain, values = np.zeros((3, 3), dtype=bool), np.zeros((3, 3))
        for kind in ("stress", "strain"):
            for key, value in self.entries(kind).items():
                axes = ["xyz".index(axis) for axis in key]
                is_strain[axes, axes[::-1]], values[axes, axes[::-1]] = kind == "strain", value
        is_strain.flags.writeable = values.flags.writeable = False
        return model.Macro(is_strain[:components, :components], values[:components, :components])
