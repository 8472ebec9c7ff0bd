"""`adapt.goal: peaks`: refine wherever a peak could lie, until all settle or one has no bound."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.case import Case
from lsfem_dolfinx.errors import SolveError
from lsfem_dolfinx.fem import DISPLACEMENT
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.pipeline import Level
from lsfem_dolfinx.results import SOLIDS, Key, Report
from lsfem_dolfinx.studies import spacing
from lsfem_dolfinx.studies.marking import Step, distances, near, periods

# The first mesh, as cells for each chord and the fewest along the side of a cube; and the degree.
FIRST, DEGREE = {2: (2.0, 10), 3: (1.6, 4)}, {2: 3, 3: 2}
# The solver's tolerance over the goal's: a peak feels the residual far more than the norm does.
SOLVER_SHARE = 2e-3
# Fields with an estimate this far below the tolerance are exact; their peaks may be round-off.
EXACT = 5 * SOLVER_SHARE
# A cell's stress may be off by this many times the root mean square that the estimate puts there.
DOUBT = {2: 2.0, 3: 7.0}
# A peak's error is at most this share of its last change, as each halving gains 4 times or more.
CHANGE = 0.5
# Errors elsewhere reach a peak too, so cells that are off by this many tolerances are refined.
GROSS = 8.0
# A peak below this share of what the other phases would suggest is bounded relative to that.
FAINT = 0.05
# A peak has no bound if, over two stretches in which its cells shrink this many times each, the
# second adds this share of the first's growth, and the cells have shrunk that many times in all.
STRETCH, STEADY, SHRUNK = 7.0, 0.6, 100.0
# A peak that moves less than this many cells stays in its place.
NEARBY = 3.0


@dataclass(frozen=True)
class Peak:
    """One peak on one level. A minimum is the maximum of its negative."""

    name: str
    value: float
    scale: float  # what its error is relative to
    at: list[float]
    size: float  # of its cell
    doubt: float  # by how much, relative to `scale`, some cell's stress may exceed it
    suspects: np.ndarray  # the owned cells that could hold it, and are not resolved


class Unbounded(SolveError):
    """Peaks that no mesh can settle. `peaks` is their entry in the summary."""

    peaks: list[dict[str, Any]]


class PeaksGoal:
    """Bounds the relative error of each peak of each load case. All calls are collective."""

    name = "error of the peaks"

    def __init__(self, case: Case, seen: spacing.Survey | None) -> None:
        assert case.adapt is not None
        self._case, self._tolerance, self._seen = case, case.adapt.tolerance, seen
        self._history: dict[str, list[Peak]] = defaultdict(list)
        self._open: list[list[Peak]] = []  # the histories of those that have not settled

    def first(self, case: Case) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "degree": DEGREE[case.dimension],
            "rtol": SOLVER_SHARE * self._tolerance,
        }
        if self._seen is not None:
            case = spacing.with_degree(case, settings["degree"])
            settings["cells"] = spacing.cells_for(case, self._seen, *FIRST[case.dimension])
        return settings

    def error(self, level: Level) -> float:
        """Call it once for each level."""
        self._open, errors = [], [0.0]
        for load_case, report in level.reports.items():
            estimate = max(report.entries["estimate"], report.entries.get(SOLIDS, 0.0))
            if estimate <= EXACT * self._tolerance:
                errors.append(estimate)
                continue
            for peak in _peaks(self._case, load_case, report, self._tolerance):
                history = self._history[peak.name]
                history.append(peak)
                # One level alone cannot show that a peak has settled.
                change = abs(_growth(history)) * CHANGE if history[1:] else 2 * self._tolerance
                errors.append(max(peak.doubt, change))
                if errors[-1] > self._tolerance:
                    self._open.append(history)
        return max(errors)

    def step(self, case: Case, level: Level) -> Step:
        sides = periods(level.mesh.background)
        if unbounded := [history for history in self._open if self._is_unbounded(history, sides)]:
            raise _refusal(unbounded)
        rising = [h for h in self._open if len(h) > 1 and _growth(h) > self._tolerance]
        points = [h[-1].at for h in rising if _stays(h[-2], h[-1], sides)]
        # Look closer at what keeps rising, before paying for everything else.
        if any(
            len(h) > 2 and _growth(h) > STEADY * _growth(h[:-1]) > 0 and h[-1].at in points
            for h in rising
        ):
            return Step(near(level.mesh.background, points), points=points)
        marked = near(level.mesh.background, [history[-1].at for history in self._open])
        return Step(np.any([marked, *(history[-1].suspects for history in self._open)], axis=0))

    def _is_unbounded(self, history: list[Peak], sides: np.ndarray) -> bool:
        chain = [history[-1]]
        for peak in reversed(history):
            if len(chain) < 3 and peak.size >= STRETCH * chain[-1].size:
                chain.append(peak)
        if len(chain) < 3 or history[0].size < SHRUNK * chain[0].size:
            return False
        late, early = (
            (fine.value - coarse.value) / math.log(coarse.size / fine.size)
            for fine, coarse in pairwise(chain)
        )
        is_large = chain[0].value - chain[1].value > self._tolerance * chain[0].scale
        # Once the mesh follows a small rounding, the doubt falls well before the peak settles.
        is_large &= chain[0].doubt > STEADY / 2 * min(peak.doubt for peak in chain[1:])
        return is_large and late > STEADY * early and _stays(chain[1], chain[0], sides)


def _growth(history: list[Peak]) -> float:
    return (history[-1].value - history[-2].value) / history[-1].scale


def _stays(before: Peak, after: Peak, sides: np.ndarray) -> bool:
    return bool(distances(np.subtract(after.at, before.at), sides) <= NEARBY * before.size)


def _refusal(histories: list[list[Peak]]) -> Unbounded:
    first, *_, last = max(
        histories,
        key=lambda history: (
            history[-1].value / history[-1].scale - history[0].value / history[-1].scale
        ),
    )
    place = ", ".join(f"{round(c / last.size) * last.size + 0.0:.4g}" for c in last.at)
    refusal = Unbounded(
        f"{last.name} grows without bound near ({place}): from {abs(first.value):.4g} to "
        f"{abs(last.value):.4g} as the cells there shrank {first.size / last.size:.0f} times. The "
        "stress is singular at a sharp corner, and where a support or an interface ends: round "
        f"the corner off by more than {4 * last.size:.1g}, or judge by von_mises_percentiles "
        "with adapt.goal: fields"
    )
    refusal.peaks = [{"peak": history[-1].name, "at": history[-1].at} for history in histories]
    return refusal


def _peaks(case: Case, load_case: str, report: Report, tolerance: float) -> Iterator[Peak]:
    mesh, entries = report.state.mesh, report.entries
    shears = {p.name: p.material.shear for p in case.phases if p.material is not None}
    owners: dict[Key, Any] = {(name,): entry for name, entry in entries["phases"].items()}
    owners |= {tuple(entry["between"]): entry for entry in entries["interfaces"]}
    # The traction on a hole is given.
    found = {key: a for key, a in report.peaks.items() if all(name in shears for name in key[:-1])}
    largest = {name: owners[name,]["max_von_mises"] for name in shears}
    strain = max(largest[name] / shear for name, shear in shears.items())

    doubt = _doubt(case, report)
    for key, by_cell in found.items():
        *names, entry = key
        own, sign = owners[key[:-1]], -1.0 if entry.startswith("min") else 1.0
        values, value = np.nan_to_num(sign * by_cell, nan=-np.inf), sign * own[entry]
        usual = min(max(largest.values()), strain * min(shears[name] for name in names))
        scale = max(FAINT * usual, *(abs(own[k[-1]]) for k in found if k[:-1] == key[:-1]))
        if scale == 0:
            continue
        local = (
            (values + doubt).max(initial=-np.inf),
            -mesh.background.cell_size[values >= value].min(initial=np.inf),
        )
        highest, size = reduced(mesh.comm, np.array(local), MPI.MAX)
        suspects = (values + doubt >= value - tolerance * scale) & (doubt > tolerance * scale / 2)
        suspects |= np.isfinite(values) & (doubt > GROSS * tolerance * scale)
        name = f"{entry} of {' / '.join(names)}" + f" under {load_case}" * bool(load_case)
        yield Peak(
            name, value, scale, own[f"{entry}_at"], -size, (highest - value) / scale, suspects
        )


def _doubt(case: Case, report: Report) -> np.ndarray:
    """By how much the stress in each owned cell may be off. Collective.

    The estimate's energy is taken around vertices, since a small cut piece has little of its own.
    """
    mesh, space = report.state.mesh, report.state.fields[DISPLACEMENT][0]
    pieces, count = space.pieces, len(report.state.indicator)
    cells, vertices = mesh.cut.piece_cell[pieces], space.nodes[pieces, : mesh.dimension + 1]
    moduli = np.array([2 * p.material.shear if p.material else 0.0 for p in case.phases])
    softest = np.full(count, np.inf)
    np.minimum.at(softest, cells, moduli[mesh.phase[pieces]])
    energy = report.squared_error * (report.state.indicator / report.entries["estimate"]) ** 2
    volume = np.bincount(cells, mesh.volume[pieces], count)
    sums = np.zeros((space.local, 2))
    np.add.at(
        sums, vertices, np.column_stack([energy[cells] * softest[cells], volume[cells]])[:, None]
    )
    around = space.scatter(space.gather(sums.ravel(), 2), 2).reshape(-1, 2)[vertices].sum(axis=1)
    squares = np.zeros(count)
    np.maximum.at(squares, cells, around[:, 0] / (around[:, 1] + np.finfo(float).tiny))
    return DOUBT[mesh.dimension] * np.sqrt(squares)
