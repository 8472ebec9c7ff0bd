"""The manual's table of the summary has the keys that runs give, and no others."""

import re
from pathlib import Path

from benchmarks.closed_forms import ball, incompressible_goodier
from lsfem_dolfinx import solve

PAGE = Path(__file__).parents[2] / "docs" / "results.md"
# Their keys are the user's names or components, or they repeat what stands elsewhere.
NAMED = {"phases", "boundaries", "load_cases"}
OPAQUE = {"reactions", "engineering_constants", "volume_fractions", "rates"}

SECTION = {
    "domain": {"box": [[0, 0], [1, 1]], "cells": 3, "plane": "generalized"},
    "phases": {
        "a": {"material": {"E": 1, "nu": 0.3, "alpha": 1}},
        "b": {"material": {"E": 9, "nu": 0.2}, "region": ball(0.3, [0.5, 0.5])},
    },
}
SPECK = {"material": "void", "region": ball(0.03, [0.1, 0.2])}
PORE = incompressible_goodier(1e-3, 0.3) | {"domain": {"box": [[-1, -1], [1, 1]], "cells": 2}}
NOTCH = {
    "domain": {"box": [[0, 0], [1, 1]], "cells": 4},
    "phases": {
        "a": {"material": {"E": 1, "nu": 0.3}},
        "notch": {"material": "void", "region": {"box": [[0.43, 0.43], [2, 2]]}},
    },
    "boundary": {"ymax": {"displacement": [0, 0]}, "xmax": {"traction": [0, 1]}},
}
CASES = [
    SECTION
    | {"homogenize": "periodic", "adapt": {"goal": "stiffness", "tolerance": 0.05}}
    | {"domain": {"box": [[0, 0], [1, 1]], "plane": "generalized"}},
    SECTION | {"macro": {}, "output": {"probes": [[0.5, 0.5]], "condition_number": True}},
    SECTION | {"temperature_change": 1, "phases": SECTION["phases"] | {"speck": SPECK}},
    PORE | {"convergence": {"levels": 2}},
    NOTCH | {"adapt": {"goal": "peaks", "tolerance": 0.05}, "method": {"degree": 1}},
]


def keys(value, name=""):
    if isinstance(value, list):
        return set().union(*(keys(item) for item in value))
    if not isinstance(value, dict) or name in OPAQUE:
        return set()
    if name in NAMED:
        return keys(list(value.values()))
    return set(value).union(*(keys(item, key) for key, item in value.items()))


def test_the_manual_lists_the_keys_of_the_summary():
    table = PAGE.read_text("utf-8").partition("## The summary")[2].split("\n\n")[2]
    summaries = [solve(case).summary for case in CASES]
    firsts = {
        key for row in table.splitlines() for key in re.findall(r"`(\w+)`", row.split("|")[1])
    }
    assert firsts == set().union(*summaries)
    assert set(re.findall(r"`(\w+)`", table)) == keys(summaries)
