"""Means and maxima over the phases and the interfaces."""

from __future__ import annotations

from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.cut.mesh import CutMesh
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import Sample, split_traction, symmetric, von_mises

# Phases that share less area than this, relative to a face's, only touch in a point or an edge.
TOUCHING = 1e-8
_PEAKS = ("max_normal_traction", "min_normal_traction", "max_shear_traction")


def phase_volumes(case: Case, mesh: CutMesh) -> np.ndarray:
    """Collective."""
    volumes = np.bincount(mesh.phase[: mesh.owned], mesh.volume, len(case.phases))
    return reduced(mesh.comm, volumes.astype(float))


def ordered_pair(case: Case, later: int, earlier: int) -> tuple[int, int]:
    """Two phases in the order in which they are reported."""
    turned = any(entry.between == (earlier, later) for entry in case.interfaces)
    return (earlier, later) if turned else (later, earlier)


class PhaseAverages:
    """Each phase's mean stress and strain, and its largest von Mises stress."""

    def __init__(self, case: Case, mesh: CutMesh) -> None:
        self._case, self._mesh = case, mesh
        self._sums = np.zeros((len(case.phases), 2, case.components, case.components))
        self._peaks = np.zeros(len(case.phases))
        self._outline = np.zeros((case.components, case.components))

    def add(self, sample: Sample) -> None:
        temperature = sample.loading.temperature(sample.points)
        for side, phase in enumerate(sample.site.place.phases):
            stress = symmetric(sample.stress(side))
            whole = sample.loading.laws[phase].out_of_plane(
                stress, temperature, sample.grains(side)
            )[0]
            self._peaks[phase] = max(self._peaks[phase], von_mises(whole).max())
            if sample.site.kind == "bulk":
                self._sums[phase, 0] += np.tensordot(sample.weights, stress, 1)
                self._sums[phase, 1] += symmetric(
                    np.tensordot(sample.weights, sample.gradient(), 1)
                )
        if sample.site.boundary is not None and sample.site.boundary.is_outer:
            self._outline += (sample.displacement().T * sample.weights) @ sample.normals

    def outline_strain(self) -> np.ndarray:
        """∫ sym(u ⊗ n) over the outer boundary: the strain of the whole, times its volume."""
        return symmetric(reduced(self._mesh.comm, self._outline))

    def result(self) -> dict[str, dict[str, Any]]:
        """The summary's `phases`. A hole has no strain of its own. Collective."""
        comm, volumes = self._mesh.comm, phase_volumes(self._case, self._mesh)
        means = reduced(comm, self._sums) / np.where(volumes > 0, volumes, 1.0)[:, None, None, None]
        peaks = reduced(comm, self._peaks, MPI.MAX)
        return {
            phase.name: {
                "volume": float(volumes[i]),
                "mean_stress": means[i, 0].tolist(),
                "mean_strain": means[i, 1].tolist(),
                "max_von_mises": float(peaks[i]),
            }
            for i, phase in enumerate(self._case.phases)
        }


class InterfacePeaks:
    """Each interface's area, and its extreme tractions with where they occur."""

    def __init__(self, case: Case, mesh: CutMesh) -> None:
        self._case, self._mesh = case, mesh
        self._peaks: dict[tuple[int, int, int], tuple[float, list[float]]] = {}

    def add(self, sample: Sample) -> None:
        site = sample.site
        if site.patches is None or site.patches.pieces.shape[1] == 1 or site.place.items is None:
            return
        later, earlier = self._mesh.phase[site.patches.pieces[site.place.items[0]]].tolist()
        side = int(
            site.kind == "interface" and ordered_pair(self._case, later, earlier)[0] != later
        )
        _, normal, shear = split_traction(sample.stress(side), sample.normals)
        for kind, values in enumerate((normal, -normal, shear)):
            best = float(values.max()), sample.points[values.argmax()].tolist()
            key = later, earlier, kind
            self._peaks[key] = max(self._peaks.get(key, best), best)

    def result(self) -> list[dict[str, Any]]:
        """The summary's `interfaces`. Collective."""
        case, mesh = self._case, self._mesh
        sums = np.zeros((2, len(case.phases), len(case.phases)))
        for patches in mesh.interfaces:
            area, pair = patches.rule.integrate(), tuple(mesh.phase[patches.pieces].T)
            np.add.at(sums[0], pair, area)
            np.add.at(sums[1], pair, area / mesh.size[patches.pieces[:, 0]] ** (mesh.dimension - 1))
        areas, in_faces = reduced(mesh.comm, sums)
        everywhere = mesh.comm.allgather(self._peaks)
        entries = []
        for later, earlier in np.argwhere(in_faces > TOUCHING).tolist():
            entry: dict[str, Any] = {
                "between": [case.phases[i].name for i in ordered_pair(case, later, earlier)],
                "area": float(areas[later, earlier]),
            }
            for kind, name in enumerate(_PEAKS):
                found = [
                    peaks[key] for peaks in everywhere if (key := (later, earlier, kind)) in peaks
                ]
                value, point = max(found) if found else (0.0, None)
                entry |= {name: -value if name.startswith("min") else value, f"{name}_at": point}
            entries.append(entry)
        return entries
