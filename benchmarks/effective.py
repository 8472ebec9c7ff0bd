"""The stiffness's error, the goals and the generalized plane. Exits 1 if a target is missed.

python -m benchmarks.effective [error] [goal] [peaks] [generalized] [--only NAME ...]
"""

from __future__ import annotations

import argparse
import statistics
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import cells, packings
from benchmarks.paper.report import Check
from benchmarks.performance.dense_cells import GOALS, OURS
from benchmarks.performance.runs import configured
from lsfem_dolfinx import solve

Summary = dict[str, Any]
Wanted = Callable[[str], bool]
# What the packings are solved to, by dimension. Every level on the way counts.
TOLERANCE = {2: 1e-3, 3: 3e-2}
# Settings to try by hand beside the race's: cells, degree, solver, rtol.
FINER = {
    "fibres-30": [(n, 2, "auto", 2e-3) for n in (18, 26, 30, 34)],
    "sphere-1": [(n, 2, "iterative", 2e-3) for n in (4, 5)],
    "spheres-20": [(n, m, "iterative", 5e-3) for n, m in ((8, 1), (9, 1), (7, 2))],
}


def seconds(summary: Summary) -> float:
    return float(summary["seconds"]["total"] - summary["seconds"]["compile"])


def timed(case: dict[str, Any], repeats: int) -> Summary:
    """The fastest of some runs."""
    return min((solve(case).summary for _ in range(repeats)), key=seconds)


def history(summary: Summary) -> str:
    steps = (
        f"{level['chosen']['cells'][0]}/{level['chosen']['degree']} ({level['dofs']:,}) "
        f"{level['goal_error']:.1e}"
        for level in summary["levels"]
    )
    return f"cells/degree (unknowns) estimate: {', '.join(steps)}"


def error(wanted: Wanted) -> Iterator[Check]:
    ratios, shares = [], []
    for name, packing in packings.references().items():
        if wanted(name):
            tolerance = TOLERANCE[len(packing["particles"][0]) - 1]
            case = packings.case(packing, adapt={"goal": "stiffness", "tolerance": tolerance})
            summary = solve(case).summary
            errors = [packings.error(packing, s["effective_stiffness"]) for s in summary["levels"]]
            own = [s["stiffness_error"] / e for s, e in zip(summary["levels"], errors, strict=True)]
            ratios += own
            shares.append(errors[-1] / tolerance)
            recipe = ", ".join(f"{key} {packing[key]:g}" for key in ("gap", "contrast", "nu"))
            print(f"  {name}, {recipe}: {seconds(summary):.1f} s; {history(summary)}")
            print(f"    over the true error: {', '.join(f'{r:.1f}' for r in own)}", flush=True)
    yield Check(
        f"stiffness_error over the true error, on {len(ratios)} meshes, at least 1", ratios, low=1
    )
    yield Check("the median of that, at most 10", [statistics.median(ratios)], high=10)
    yield Check("the last true error over the tolerance, at most 1", shares, high=1)


def goal(wanted: Wanted) -> Iterator[Check]:
    for name in filter(wanted, GOALS):
        repeats = 1 if name == "spheres-20" else 2
        raced = [(count, degree, "iterative", rtol) for count, degree, rtol in OURS[name]]
        by_hand = [
            timed(configured(cells.cell(name), count, degree, type=solver, rtol=rtol), repeats)
            for count, degree, solver, rtol in dict.fromkeys([*raced, *FINER[name]])
        ]
        for tolerance, _ in GOALS[name]:
            ours = timed(
                cells.cell(name) | {"adapt": {"goal": "stiffness", "tolerance": tolerance}}, repeats
            )
            good = [s for s in by_hand if cells.error(name, s["effective_stiffness"]) <= tolerance]
            best, claim = min(map(seconds, good), default=None), f"{name} to {tolerance:.0e}"
            print(
                f"  {claim}: {seconds(ours):.2f} s, by hand {best or np.nan:.2f} s; {history(ours)}"
            )
            share = cells.error(name, ours["effective_stiffness"]) / tolerance
            yield Check(f"{claim}: the error over the tolerance, at most 1", [share], high=1)
            quotient = best and seconds(ours) / best
            yield Check(
                f"{claim}: the time over the best set by hand, at most 4", [quotient], high=4
            )


def peaks(_: Wanted) -> Iterator[Check]:
    summary = solve(
        cells.cell("fibres-30") | {"adapt": {"goal": "peaks", "tolerance": 1e-2}}
    ).summary
    peak = summary["load_cases"]["xx"]["interfaces"][0]["max_normal_traction"]
    print(f"  {peak:.2f} in {seconds(summary):.1f} s; {history(summary)}")
    off = 100 * abs(peak / cells.PEAK_TRACTION - 1)
    yield Check("fibres-30: the largest normal traction's error in %, at most 1", [off], high=1)


def generalized(_: Wanted) -> Iterator[Check]:
    case = configured(cells.cell("fibres-30"), 24, 2, rtol=1e-3)
    flat, whole = (
        seconds(timed(case | {"domain": case["domain"] | {"plane": plane}}, 2))
        for plane in ("strain", "generalized")
    )
    print(f"  {whole:.2f} s against {flat:.2f} s")
    yield Check(
        "fibres-30: a generalized plane's time over plane strain's, at most 3",
        [whole / flat],
        high=3,
    )


PARTS = {"error": error, "goal": goal, "peaks": peaks, "generalized": generalized}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.effective", description=__doc__)
    parser.add_argument("parts", nargs="*", choices=list(PARTS))
    parser.add_argument("--only", nargs="+", default=[""], help="cells whose names start so")
    options, missed = parser.parse_args(), False
    for part in options.parts or PARTS:
        print(part, flush=True)
        for check in PARTS[part](lambda name: name.startswith(tuple(options.only))):
            print(f"{check.verdict:<11}{check.claim}: {check.measured}", flush=True)
            missed |= check.verdict != "pass"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
