"""The picture that `check` draws, and that of a part."""

import numpy as np
import pytest
from matplotlib.image import imread

from lsfem_dolfinx import InputError, solve
from lsfem_dolfinx.studies import check


def bar(d, end):
    """Held at one end, and pulled on a patch around `end`."""
    region = {"box": [[0, 0.3, 0.3][:d], [0.8, 0.7, 0.7][:d]]}
    patch = {"sphere": {"center": [end, 0.5, 0.5][:d], "radius": 0.15}}
    return {
        "domain": {"box": [[0] * d, [1] * d], "cells": 3},
        "phases": {
            "air": {"material": "void"},
            "bar": {"material": {"E": 1, "nu": 0}, "region": region},
        },
        "boundary": {
            "xmin": {"displacement": [0] * d},
            "pull": {"within": patch, "force": [0, -1e-3, 0][:d]},
        },
    }


def blue_and_red(path):
    """The columns of the pixels of either colour, above the legend, as shares of the width."""
    image = imread(path)
    red, green, blue = image[: int(0.85 * len(image)), :, :3].transpose(2, 0, 1)
    masks = (blue > 0.4) & (red < 0.1), (red > 0.4) & (green < 0.25) & (blue < 0.2)
    return [np.nonzero(mask)[1] / image.shape[1] for mask in masks]


def test_supports_and_loads_are_marked_where_they_are(tmp_path):
    facts = check(bar(3, 0.8), folder=tmp_path)
    held, loaded = blue_and_red(facts["picture"])
    # The loaded end faces the first view, and the held one the second.
    assert np.mean(loaded < 0.5) > 0.7 and np.mean(held > 0.5) > 0.7
    assert min(len(held), len(loaded)) > 3000


def test_a_refused_case_is_drawn_too(tmp_path):
    with pytest.raises(InputError, match=r"(?s)boundary\.pull.*setup\.png"):
        check(bar(2, 1.0), folder=tmp_path)
    held, loaded = blue_and_red(tmp_path / "check" / "setup.png")
    assert np.median(held) < 0.3 and len(loaded) == 0


def test_a_folder_that_cannot_be_written_costs_only_the_picture(tmp_path):
    (tmp_path / "check").write_text("mine")
    facts = check(bar(2, 0.8), folder=tmp_path)
    assert "picture" not in facts and "could not be drawn" in facts["warnings"][-1]
    assert (tmp_path / "check").read_text() == "mine"


def test_a_part_is_drawn_deformed(tmp_path):
    solve(bar(2, 0.8)).write(tmp_path)
    image = imread(tmp_path / "solution.png")[..., :3]
    left = image[:, : int(0.4 * image.shape[1])] if image.shape[1] > 1.5 * len(image) else image
    top = (np.ptp(left, axis=2) > 0.15).argmax(axis=0)  # the first coloured row of each column
    top = top[top > 0][: int(0.7 * np.count_nonzero(top))]
    assert top[-1] - top[0] > 0.03 * len(top)
