"""`adapt.goal: stiffness`: a cheap first level predicts the one that meets the tolerance."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsfem_dolfinx.case import Case, Solver
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.pipeline import Level
from lsfem_dolfinx.studies import spacing
from lsfem_dolfinx.studies.marking import Step, worst

# The first mesh: cells for each chord, and the fewest along the side of a cube.
FIRST = {2: (1.6, 6), 3: (1.6, 3)}
# By degree, the power of h by which the error falls on meshes that users can afford.
RATE = {1: 3.0, 2: 4.7, 3: 5.5}
# What going from degree 1 to 2 gains. For less than half of that, a finer mesh is cheaper.
SECOND_DEGREE = 5.0
# A level aims at this share of the tolerance, since one that just misses it costs another.
AIM = 0.7
# A new mesh has at least this many times the cells a side. Predictions hold up to the second.
LEAST_FACTOR, MOST_FACTOR = 1.1, 6.0
# Halving a cell leaves this share of its error; the marked ones hold at most that share of all.
LEFT, MOST_SHARE = 0.15, 0.9
# For each marked cell about this many are split, less what their gain is worth.
CLOSURE = {2: 1.2, 3: 2.0}
# A level that keeps less than this share of its promise may be held back by the linear solve.
# After a broken promise the next level aims lower, by at most that factor.
STALLED, CAUTION = 0.4, 3.0
# The linear solve may take this share of the tolerance.
SOLVER_SHARE = 0.03


class StiffnessGoal:
    """Bounds `stiffness_error`. All calls are collective."""

    name = "error of the stiffness"

    def __init__(self, case: Case, seen: spacing.Survey | None) -> None:
        assert case.adapt is not None
        self._tolerance, self._seen = case.adapt.tolerance, seen
        self._shears = {p.name: p.material.shear for p in case.phases if p.material is not None}
        self._contrast = max(self._shears.values()) / min(self._shears.values())
        self._strictness = 1.0
        self._promise: tuple[float, float] | None = None  # the last error, and the gain predicted

    def first(self, case: Case) -> dict[str, Any]:
        settings: dict[str, Any] = {"degree": 1, "rtol": self._rtol(self._contrast)}
        if self._seen is not None:
            case = spacing.with_degree(case, 1)
            settings["cells"] = spacing.cells_for(case, self._seen, *FIRST[case.dimension])
        return settings

    def error(self, level: Level) -> float:
        return float(level.summary["stiffness_error"])

    def step(self, case: Case, level: Level) -> Step:
        error, d, degree = self.error(level), case.dimension, case.method.degree
        wanted = error / (AIM * self._tolerance)
        if self._promise is not None:  # corners and narrow gaps keep a share of each promise
            kept = math.log(self._promise[0] / error) / math.log(self._promise[1])
            wanted = min(wanted ** (1 / min(max(kept, STALLED), 1.0)), CAUTION * wanted)
            self._strictness *= 10 if kept < STALLED else 1
        settings: dict[str, Any] = {"rtol": self._rtol(self._relief(level))}
        gain = 1.0
        if "method.degree" in case.open_keys and degree == 1 and wanted > SECOND_DEGREE / 2:
            settings["degree"], degree, gain = 2, 2, SECOND_DEGREE
        marked = None
        if wanted > gain:
            marked, local, growth = _local(level, wanted / gain)
            factor = np.clip((wanted / gain) ** (1 / RATE[degree]), LEAST_FACTOR, MOST_FACTOR)
            cells = (
                self._finer(case, degree, factor) if growth > local ** (d / RATE[degree]) else None
            )
            if cells is None:
                self._seen, gain = None, gain * local  # a new mesh would lose what is refined
            else:
                marked, settings["cells"] = None, cells
                gain *= (math.prod(cells) / math.prod(case.domain.cells or ())) ** (
                    RATE[degree] / d
                )
        self._promise = error, gain
        return Step(marked, settings)

    def _finer(self, case: Case, degree: int, factor: float) -> list[int] | None:
        """The cells of a mesh that is finer everywhere, if the case leaves room for one."""
        if self._seen is None or case.domain.cells is None:
            return None
        counts = np.array(case.domain.cells)
        size = (np.ptp(np.asarray(case.domain.box), axis=0) / counts)[counts.argmax()]
        size *= counts.max() / max(round(factor * counts.max()), counts.max() + 1)
        cells = spacing.cells_of_size(spacing.with_degree(case, degree), self._seen, size)
        return cells if max(cells) > counts.max() else None

    def _relief(self, level: Level) -> float:
        """The energy of a uniform strain, over that of the box's softest mode."""
        fractions = level.summary["volume_fractions"]
        uniform = sum(2 * shear * fractions[name] for name, shear in self._shears.items())
        softest = np.linalg.eigvalsh(level.summary["effective_stiffness"])[0]
        return float(uniform / max(softest, 1e-3 * uniform / self._contrast))

    def _rtol(self, relief: float) -> float:
        """The solver starts from a uniform strain, and its error enters squared."""
        rtol = math.sqrt(SOLVER_SHARE * self._tolerance / max(relief, 1.0)) / self._strictness
        return float(f"{max(rtol, Solver.rtol):.0e}")


def _local(level: Level, wanted: float) -> tuple[np.ndarray, float, float]:
    """The cells to halve towards a gain; the gain that they bring, and the growth in unknowns."""
    mesh, squares = level.mesh, level.stiffness_indicator
    assert squares is not None
    marked = worst(mesh.comm, squares, min((1 - 1 / wanted) / (1 - LEFT), MOST_SHARE))
    pieces = marked[mesh.cut.piece_cell]
    sums = squares[marked].sum(), squares.sum(), pieces.sum(), len(pieces)
    held, total, split, count = reduced(mesh.comm, np.array(sums, float))
    share = min(CLOSURE[mesh.dimension] * split / count, 1.0)
    return marked, 1 / (1 - (1 - LEFT) * held / total), 1 + (2**mesh.dimension - 1) * share
