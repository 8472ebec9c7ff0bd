"""The mean stress and strain of each phase, and of each grain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.cut import CutMesh
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import Sample
from lsfem_dolfinx.results.tensors import symmetric_basis


@dataclass(frozen=True)
class GrainMeans:
    """One phase's grains under one load case. All ranks know them."""

    volume: np.ndarray  # (grains,)
    stress: np.ndarray  # (grains, 3, 3); zero in a grain without volume


def phase_volumes(case: Case, mesh: CutMesh) -> np.ndarray:
    """Collective."""
    volumes = np.bincount(mesh.phase[: mesh.owned], mesh.volume, len(case.phases))
    return reduced(mesh.comm, volumes.astype(float))


class Means:
    """Sums over the grains of all phases, of which one without grains has one."""

    def __init__(self, case: Case, mesh: CutMesh, count: int) -> None:
        self._case, self._mesh = case, mesh
        grains = [1 if p.grains is None else len(p.grains.names) for p in case.phases]
        self._starts = np.cumsum([0, *grains])
        self._slot = (self._starts[mesh.phase] + mesh.grain)[: mesh.owned]
        self._sums = np.zeros((self._starts[-1], 2, len(symmetric_basis(3)), count))

    def add(self, sample: Sample) -> None:
        if sample.site.kind == "bulk":
            view, slot = symmetric_basis(3), self._slot[sample.pieces()]
            parts = [sample.integral(z) for z in (sample.stress(view), sample.gradient(view))]
            width = self._sums[0].size
            index = (slot[:, None] * width + np.arange(width)).ravel()  # flat is NumPy's fast path
            np.add.at(self._sums.reshape(-1), index, np.stack(parts, axis=1).ravel())

    def result(self) -> list[tuple[dict[str, dict[str, Any]], dict[int, GrainMeans]]]:
        """For each load case the summary's `phases`, and the grains by phase. Collective."""
        comm, starts, c = self._mesh.comm, self._starts, self._case.components
        volume = reduced(comm, np.bincount(self._slot, self._mesh.volume, starts[-1]).astype(float))
        sums = np.einsum("gskl,kij->lgsij", reduced(comm, self._sums), symmetric_basis(3))
        results = []
        for own in sums:
            phases, grains = {}, {}
            for i, phase in enumerate(self._case.phases):
                part = slice(starts[i], starts[i + 1])
                total = float(volume[part].sum())
                stress, strain = own[part, :, :c, :c].sum(axis=0) / (total or 1.0)
                phases[phase.name] = {
                    "volume": total,
                    "mean_stress": stress.tolist(),
                    "mean_strain": strain.tolist(),
                }
                if phase.grains is not None:
                    divisor = np.where(volume[part] > 0, volume[part], 1.0)[:, None, None]
                    grains[i] = GrainMeans(volume[part], own[part, 0] / divisor)
            results.append((phases, grains))
        return results
