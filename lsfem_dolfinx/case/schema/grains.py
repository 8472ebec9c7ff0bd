"""The `grains` of a phase: bonded crystals of its material, each turned its own way."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr

from lsfem_dolfinx import geometry
from lsfem_dolfinx.case import limits, model
from lsfem_dolfinx.case.images import shared_image
from lsfem_dolfinx.case.materials import Material
from lsfem_dolfinx.case.problems import AlreadyReportedError
from lsfem_dolfinx.case.readers.meshes import mesh_box
from lsfem_dolfinx.case.readers.orientations import read_orientations
from lsfem_dolfinx.case.rotations import from_quaternion
from lsfem_dolfinx.case.schema.image import GrainImage
from lsfem_dolfinx.case.schema.section import Section
from lsfem_dolfinx.case.schema.values import Count, File, FileName, Seed, by_form
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.spelling import fold
from lsfem_dolfinx.geometry.seeded import Draws

_MISSING_SHOWN = 5


class VoronoiSection(Section):
    """Cells around random points, periodic in the box."""

    count: Count

    def finish(self, scope: Scope) -> None:
        """Check the count."""
        if self.count > limits.GRAINS:
            raise ValueError(f"count is past the limit of {limits.GRAINS} grains")


class GrainsSection(Section):
    """Crystals of the phase's material: one for each label of an image, or Voronoi cells."""

    image: GrainImage | None = None
    voronoi: VoronoiSection | None = None
    orientations: Annotated[Any, by_form(lambda v: fold(v) == "random", File, str)] = Field(
        "random", description="Or a table of label, phi1, Phi, phi2, or DAMASK's material.yaml"
    )
    seed: Seed = 0
    _partition: geometry.Partition = PrivateAttr()
    _names: np.ndarray = PrivateAttr()
    _rotations: np.ndarray = PrivateAttr()

    def finish(self, scope: Scope) -> None:
        """Split space, and orient each part. Stored cases depend on the order of the draws."""
        if len(self.given("image", "voronoi")) != 1:
            raise ValueError("needs either image or voronoi")
        if scope.dimension is None:
            raise AlreadyReportedError
        draws = Draws(int(self.seed))
        if self.voronoi is None:
            path = getattr(self.image, "_path", (*self._path, "image"))
            image = shared_image(path, scope)
            self._partition, self._names, held = image.grains(str(self._path[1]))
        else:
            count = int(self.voronoi.count)
            self._partition = _voronoi(draws.uniform(count, scope.dimension), scope)
            self._names, held = np.arange(count), np.ones(count, bool)
        self._rotations = np.tile(np.eye(3), (len(held), 1, 1))
        if isinstance(self.orientations, FileName):
            self._rotations[held] = self._from_file(Path(self.orientations), held, scope)
        else:
            self._rotations[held] = from_quaternion(draws.directions(int(held.sum()), 4))

    def of(self, material: Material) -> model.Grains:
        """The crystals of a material."""
        turned = tuple(material.turned(rotation) for rotation in self._rotations)
        return model.Grains(self._partition, self._names, self._rotations, turned)

    def _from_file(self, path: Path, held: np.ndarray, scope: Scope) -> np.ndarray:
        given, key = read_orientations(path), (*self._path, "orientations")
        if self.voronoi is not None and given.labels.min() == 1:
            self._names = self._names + 1  # the table counts from 1
        row = {label: index for index, label in enumerate(given.labels.tolist())}
        wanted = self._names[held].tolist()
        if missing := [label for label in wanted if label not in row]:
            more = f" and {len(missing) - _MISSING_SHOWN} more" if missing[_MISSING_SHOWN:] else ""
            raise ValueError(
                f"{path.name} has no orientation for the label "
                f"{', '.join(map(str, missing[:_MISSING_SHOWN]))}{more}; "
                f"its labels run from {min(row)} to {max(row)}"
            )
        rows = [row[label] for label in wanted]
        if self.voronoi is not None and len(row) > len(rows):
            scope.report.warn(key, f"only {len(rows)} of the {len(row)} in {path.name} are used")
        if given.phases is not None and len(phases := np.unique(given.phases[rows])) > 1:
            scope.report.warn(
                key,
                f"{path.name} has the phases {', '.join(phases)}, but all these grains get the "
                "material given here; only their orientations are read",
            )
        return given.rotations[rows]


def _voronoi(fractions: np.ndarray, scope: Scope) -> geometry.Partition:
    if scope.box is None and scope.mesh is None and scope.report.problems:
        raise AlreadyReportedError
    box = scope.box if scope.mesh is None else mesh_box(scope.mesh)
    if box is None or box.shape[1] != fractions.shape[1]:
        raise ValueError("voronoi needs the domain's box: as corners, or from an image or a mesh")
    low, high = box
    return geometry.Voronoi(low + fractions * (high - low), low, high)
