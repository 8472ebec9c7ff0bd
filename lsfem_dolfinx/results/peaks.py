"""The extreme stresses of the phases and the extreme tractions of the interfaces."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.compiled import compiled
from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.percentiles import percentiles
from lsfem_dolfinx.results.samples import PointSample
from lsfem_dolfinx.results.slivers import Slivers
from lsfem_dolfinx.results.tensors import DEVIATORS, split_traction

VON_MISES = "max_von_mises"
TRACTIONS = ("max_normal_traction", "min_normal_traction", "max_shear_traction")
_IN_FILM = "left out"
# The user hears of a film whose stress would have raised a peak by this factor.
FILM_EXCESS = 1.01

Key = tuple[str, ...]  # a phase's name or an interface's two, and the entry of the summary


@dataclass(frozen=True)
class Extremes:
    """Of one load case."""

    phases: dict[str, dict[str, Any]]  # entries of the summary
    interfaces: list[dict[str, Any]]
    by_cell: dict[Key, np.ndarray]  # each peak over each owned cell alone; NaN where it has none
    warnings: list[str]


def ordered_pair(case: Case, later: int, earlier: int) -> tuple[int, int]:
    """Two phases in the order in which they are reported."""
    turned = any(entry.between == (earlier, later) for entry in case.interfaces)
    return (earlier, later) if turned else (later, earlier)


class Peaks:
    """Keeps each item's largest values, and the von Mises stress at all points of the bulk."""

    def __init__(self, problem: Problem, count: int) -> None:
        """For `count` load cases. Collective."""
        self._case, self._mesh, self._count = problem.case, problem.mesh, count
        self._slivers = Slivers.of(problem.linear_space, len(problem.case.phases))
        self._found: dict[Key, list[tuple[np.ndarray, ...]]] = defaultdict(list)
        self._bulk: dict[str, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)

    def add(self, sample: PointSample) -> None:
        site, case = sample.site, self._case
        is_large, counts = self._slivers.is_large(sample), []
        for side, phase in enumerate(site.place.phases):
            z, name = sample.stress(DEVIATORS, side), case.phases[phase].name
            values = np.sqrt(np.einsum("nklq,nklq->nlq", z, z))
            is_in_film = is_large & self._slivers.is_in_film(sample, side)
            counts.append(is_large & ~is_in_film)
            self._keep((name, VON_MISES), sample, values, counts[side])
            if is_in_film.any():
                self._keep((name, _IN_FILM), sample, values, is_in_film)
            if site.kind == "bulk":
                self._bulk[name].append((values, sample.batch.weights))
        if site.patches is None or site.patches.pieces.shape[1] == 1 or site.place.items is None:
            return
        later, earlier = self._mesh.phase[site.patches.pieces[site.place.items[0]]].tolist()
        pair = ordered_pair(case, later, earlier)
        side = int(site.kind == "interface" and pair[0] != later)
        normal, shear = split_traction(sample.tractions(side), sample.normals[:, :, None])
        for entry, values in zip(TRACTIONS, (normal, -normal, shear), strict=True):
            self._keep((*(case.phases[i].name for i in pair), entry), sample, values, counts[side])

    def result(self) -> list[Extremes]:
        """By load case. Collective."""
        best, by_cell = self._best()
        names, areas = [phase.name for phase in self._case.phases], self._areas()
        nothing = [(0.0, None)] * self._count
        peaks = {name: best.get((name, VON_MISES), nothing) for name in names}
        shares = {
            name: percentiles(self._mesh.comm, self._bulk[name], [value for value, _ in own])
            for name, own in peaks.items()
        }
        results = []
        for i in range(self._count):
            phases = {
                name: {
                    **_entry(VON_MISES, *peaks[name][i]),
                    "von_mises_percentiles": shares[name][i],
                }
                for name in names
            }
            interfaces = []
            for later, earlier in np.argwhere(areas > 0).tolist():
                pair = [names[k] for k in ordered_pair(self._case, later, earlier)]
                if (*pair, TRACTIONS[0]) in best:  # or else the two only touch
                    interfaces.append({"between": pair, "area": float(areas[later, earlier])})
                    for entry in TRACTIONS:
                        interfaces[-1] |= _entry(entry, *best[*pair, entry][i])
            warnings = [
                f"phases.{name}: near ({', '.join(f'{x:.4g}' for x in film[i][1])}) it is a film, "
                "less than a thousandth of a cell thick, and its peaks leave out the stress there"
                for name in names
                if (film := best.get((name, _IN_FILM)))
                and film[i][0] > FILM_EXCESS * peaks[name][i][0]
            ]
            own = {key: values[i] for key, values in by_cell.items() if key[-1] != _IN_FILM}
            results.append(Extremes(phases, interfaces, own, warnings))
        return results

    def _keep(self, key: Key, sample: PointSample, values: np.ndarray, counts: np.ndarray) -> None:
        largest, where = _largest(values, counts, sample.batch.points)
        self._found[key].append((sample.site.place.cell[sample.batch.items], largest, where))

    def _best(self) -> tuple[dict[Key, list[tuple[float, Any]]], dict[Key, np.ndarray]]:
        """Each peak with its place, by load case; and its values (load cases, owned cells)."""
        own, by_cell, cells = {}, {}, len(self._mesh.background.vertices)
        for key, parts in self._found.items():
            cell, values, points = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
            places = enumerate(values.argmax(axis=0))
            own[key] = [(float(values[k, i]), points[k, i].tolist()) for i, k in places]
            by_cell[key] = np.full((self._count, cells), -np.inf)
            for row, column in zip(by_cell[key], values.T, strict=True):
                np.maximum.at(row, cell, column)
        best: dict[Key, list[tuple[float, Any]]] = {}
        for found in self._mesh.comm.allgather(own):
            best |= {
                key: list(map(max, peaks, best.get(key, peaks))) for key, peaks in found.items()
            }
        best = {key: peaks for key, peaks in sorted(best.items()) if peaks[0][0] > -np.inf}
        absent = np.full((self._count, cells), -np.inf)
        by_cell = {key: _sign(key[-1]) * by_cell.get(key, absent) for key in best}
        return best, {key: np.where(np.isinf(a), np.nan, a) for key, a in by_cell.items()}

    def _areas(self) -> np.ndarray:
        mesh, count = self._mesh, len(self._case.phases)
        areas = np.zeros((count, count))
        for patches in mesh.interfaces:
            np.add.at(areas, tuple(mesh.phase[patches.pieces].T), patches.rule.integrate())
        return reduced(mesh.comm, areas)


@compiled("(f8[:, :, :], b1[:, :], f8[:, :, :])")
def _largest(
    values: np.ndarray, counts: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of values (n, load cases, q) at the points that count: the largest or −∞, and its place."""
    n, cases, count = values.shape
    largest, where = np.empty((n, cases)), np.empty((n, cases, points.shape[2]))
    for i, case in np.ndindex(n, cases):
        best, at = -np.inf, 0
        for q in range(count):
            if counts[i, q] and values[i, case, q] > best:
                best, at = values[i, case, q], q
        largest[i, case] = best
        for axis in range(points.shape[2]):
            where[i, case, axis] = points[i, at, axis]
    return largest, where


def _sign(entry: str) -> float:
    """A minimum is kept as the maximum of its negative."""
    return -1.0 if entry.startswith("min") else 1.0


def _entry(name: str, value: float, point: list[float] | None) -> dict[str, Any]:
    return {name: _sign(name) * value, f"{name}_at": point}
