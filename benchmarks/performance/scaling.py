"""Time and memory of the iterative solver: by size, by ranks and by the number of particles."""

from __future__ import annotations

from benchmarks.paper.report import Check, Section, table
from benchmarks.performance.runs import Figures, Runner, configured, inclusions

# Dimension, degree, cells a side, particles and ranks. Each large run has ten times the unknowns.
RUNS = {
    "2D, start-up": (2, 2, 4, 1, 1),
    "2D, small": (2, 2, 48, 1, 1),
    "2D, large": (2, 2, 156, 1, 1),
    "2D, large, 200 particles": (2, 2, 156, 200, 1),
    "3D, start-up": (3, 1, 2, 1, 1),
    "3D, small": (3, 1, 9, 1, 1),
    "3D, medium": (3, 1, 14, 1, 1),
    "3D, medium, 200 particles": (3, 1, 14, 200, 1),
    "3D, large": (3, 1, 20, 1, 1),
    "3D, large, 2 ranks": (3, 1, 20, 1, 2),
    "3D, quadratic": (3, 2, 14, 1, 1),
    "3D, quadratic, 2 ranks": (3, 2, 14, 1, 2),
}
# These also run twice at once. Without any exchange, that shows what two cores can give.
SHARED = ("3D, large", "3D, quadratic")
ROUNDS = 5
STAGES = ("geometry", "assembly", "solve")


def section(runner: Runner) -> Section:
    # The runs take turns, so that a slow spell of the machine does not fall on one alone.
    rounds = [_round(runner, turn) for turn in range(ROUNDS)]
    best = {name: min((figures[name] for figures in rounds), key=_time) for name in rounds[0]}
    runs = {name: best[name] for name in RUNS}
    crowds = [(runs[f"{name}, 200 particles"], runs[name]) for name in ("2D, large", "3D, medium")]
    gains = {name: _time(runs[name]) / _time(runs[f"{name}, 2 ranks"]) for name in SHARED}
    first = runner.first_ever(configured(inclusions(3), 6, 1, type="iterative"))
    checks = [
        Check(
            "time per unknown beyond start-up, at ten times the size, at most 1.4 times",
            _growth(runs, "time"),
            low=0,
            high=1.4,
        ),
        Check("memory per unknown likewise", _growth(runs, "peak_memory_mb"), low=0, high=1.4),
        Check(
            "kB per unknown above a million, at most 1.5",
            [_memory(run) for run in runs.values() if run["dofs"] > 1e6],
            high=1.5,
        ),
        Check("2 ranks against 1 in 3D, at least 1.7 times faster", [*gains.values()], low=1.7),
        Check(
            "time per unknown with 200 particles, at most 3 times that with one",
            [_time(crowd) / _time(alone) for crowd, alone in crowds],
            high=3,
        ),
        Check(
            "seconds of compiling in a first-ever run in 3D, under 30",
            [first["seconds"]["compile"]],
            high=30,
        ),
    ]
    rows = [
        (
            name,
            RUNS[name][1],
            f"{run['dofs']:,}",
            f"{run['cut_cells'] / run['cells']:.0%}",
            run["solver"]["iterations"],
            *(f"{run['seconds'][stage]:.1f}" for stage in STAGES),
            f"{_time(run):.0f}",
            f"{_memory(run):.2f}",
        )
        for name, run in runs.items()
        if "start-up" not in name
    ]
    head = ("run", "m", "unknowns", "cut cells", "steps", *(f"{s}, s" for s in STAGES))
    cores = [
        (name, f"{gain:.2f}", f"{2 * _time(runs[name]) / _time(best[f'{name}, twice']):.2f}")
        for name, gain in gains.items()
    ]
    return Section(
        checks,
        [
            table((*head, "µs per unknown", "kB per unknown"), rows),
            table(("gain from a second core", "as 2 ranks", "as two separate runs"), cores),
        ],
    )


def _round(runner: Runner, turn: int) -> dict[str, Figures]:
    figures = {}
    for name, (d, m, cells, count, ranks) in RUNS.items():
        case = configured(inclusions(d, count), cells, m, type="iterative")
        figures[name] = runner.ours(case, ranks, turn=turn)
        if name in SHARED:
            figures[f"{name}, twice"] = runner.side_by_side(case, turn)
    return figures


def _growth(runs: dict[str, Figures], key: str) -> list[float]:
    """The cost of an unknown in the large runs over that in the small ones.

    What a run costs with next to no unknowns is left out, since it would flatter the large one.
    """

    def each(d: str, size: str) -> float:
        run, least = runs[f"{d}, {size}"], runs[f"{d}, start-up"]
        return (run[key] - least[key]) / (run["dofs"] - least["dofs"])

    return [each(d, "large") / each(d, "small") for d in ("2D", "3D")]


def _time(run: Figures) -> float:
    return 1e6 * run["time"] / run["dofs"]


def _memory(run: Figures) -> float:
    return 1e3 * run["peak_memory_mb"] / run["dofs"]
