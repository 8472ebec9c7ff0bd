"""Regenerate the tables and the plot of docs/performance.md. Exits 1 if a target is missed."""

from __future__ import annotations

import argparse
import sys

from benchmarks.paper.report import publish
from benchmarks.paper.runs import ROOT
from benchmarks.performance import counts, dense_cells, many_particles, race, scaling
from benchmarks.performance.runs import SIDES, NotRun, Runner

PARTS = {
    "cells": dense_cells.section,
    "particles": many_particles.section,
    "race": race.section,
    "counts": counts.section,
    "scaling": scaling.section,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.performance", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; or all")
    parser.add_argument("--resume", action="store_true", help="keep the runs that are cached")
    parser.add_argument("--side", choices=SIDES, help="run one side; the other's runs are cached")
    problems = [*dense_cells.GOALS, *race.GOALS]
    parser.add_argument("--only", choices=problems, help="run one problem of the races")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]}; choose from {', '.join(PARTS)}")
    sides = (options.side,) if options.side else SIDES
    runner, missed = Runner(None if options.resume else set(), sides, options.only), False
    for name in options.parts or PARTS:
        print(name, flush=True)
        try:
            section = PARTS[name](runner)
        except NotRun:
            continue
        if name == "scaling":  # it says more of the machine than of the method
            print("\n\n".join(section.blocks))
        elif all(check.verdict != "incomplete" for check in section.checks):
            publish(name, section, ROOT / "docs" / "performance.md")
        for check in section.checks:
            print(f"{check.verdict:<11}{check.claim}: {check.measured}", flush=True)
            missed |= check.verdict != "pass"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
