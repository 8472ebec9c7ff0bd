"""Three ranks give what one gives."""

import json
from pathlib import Path

import numpy as np
import pytest


def test_the_studies_do_not_depend_on_the_ranks(mpirun):
    runs = [mpirun(ranks, Path(__file__).with_name("on_ranks.py")) for ranks in (1, 3)]
    assert [run.returncode for run in runs] == [0, 0], runs[0].stderr + runs[1].stderr
    for cases in zip(*(json.loads(run.stdout.splitlines()[-1]) for run in runs), strict=True):
        for one, three in zip(*cases, strict=True):
            assert three == pytest.approx(one, abs=1e-4 * np.abs(one).max())
