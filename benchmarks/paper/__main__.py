"""Regenerate the tables of docs/paper.md and docs/verification.md. Exits 1 if a check is missed."""

from __future__ import annotations

import argparse
import os
import sys
import time
from typing import Protocol

# Before NumPy loads: threads only get in the way of the ranks.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from benchmarks.paper import default, iterations, sliding
from benchmarks.paper.examples import Example
from benchmarks.paper.report import Section, publish
from benchmarks.paper.runs import SOURCE, Run
from benchmarks.paper.series import EXAMPLES


class Part(Protocol):
    """Some runs, and the section of the manual that their cached figures make."""

    def runs(self) -> list[Run]: ...

    def section(self) -> Section: ...


PARTS: dict[str, Part] = {f"example{index}": Example(index) for index in EXAMPLES}
PARTS |= {"iterations": iterations, "sliding": sliding, "default": default}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    add("--sizes", nargs="+", type=int, metavar="N", help="only h = 1/N; needed for 3D from 16 on")
    add("--functional", nargs="+", choices=sliding.FUNCTIONALS)
    add("--degree", nargs="+", type=int, choices=(1, 2, 3))
    add("--moduli", nargs="+", choices=("stated", "corrected"))
    add("--ranks", type=int, default=1, help="for the large runs, which get their own processes")
    add("--fresh", action="store_true", help="solve again what the cache holds")
    add("--no-solve", action="store_true", help="only write what the cache holds")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]}; choose from {', '.join(PARTS)}")
    return options


def is_selected(run: Run, options: argparse.Namespace) -> bool:
    filters = (
        (options.sizes, run.inverse_h),
        (options.functional, run.functional),
        (options.degree, run.degree),
        (options.moduli, run.moduli),
    )
    if options.no_solve or (run.optional and not options.sizes):
        return False
    return all(wanted is None or value in wanted for wanted, value in filters)


def is_finished(run: Run) -> bool:
    """Whether this source has solved it, or has found the conditioning that it is there to show."""
    figures = run.figures() or {}
    return figures.get("source") == SOURCE and bool({"errors", "condition_number"} & set(figures))


def execute(run: Run, ranks: int) -> bool:
    """Solve, with a line of progress. False if that gave no figures."""
    print(f"{run.path.stem}: ", end="", flush=True)
    start = time.perf_counter()
    figures = (run.figures() if run.execute(ranks) else None) or {"failure": "the process died"}
    outcome = figures.get("failure") or (
        f"{figures['dofs']:,} unknowns, {figures['solver']['iterations']} steps"
        + f", {figures['peak_memory_mb']:,.0f} MB" * run.large
    )
    print(f"{outcome}, {time.perf_counter() - start:.1f} s", flush=True)
    return is_finished(run)


def main() -> int:
    options = parse()
    done: dict[Run, bool] = {}
    checks = []
    for name in options.parts or PARTS:
        for run in PARTS[name].runs():
            wanted = is_selected(run, options) and (options.fresh or not is_finished(run))
            if wanted and run not in done:
                done[run] = execute(run, options.ranks)
        section = PARTS[name].section()
        publish(name, section)
        checks += [(name, check) for check in section.checks]
    for name, check in checks:
        print(f"{check.verdict:<11}{name}: {check.claim}: {check.measured}")
    return int(not all(done.values()) or any(check.verdict == "miss" for _, check in checks))


if __name__ == "__main__":
    sys.exit(main())
