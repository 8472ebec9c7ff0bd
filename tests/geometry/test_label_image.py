"""From pixels to a partition."""

import numpy as np
import pytest

from lsfem_dolfinx import geometry as g
from lsfem_dolfinx.geometry import blurring
from tests.quadrature.test_trees import blobs


@pytest.mark.parametrize("d", [2, 3])
def test_a_periodic_image_has_no_seam(d):
    labels, points = blobs(d, 16, 3, width=2), np.random.default_rng(0).random((20_000, d))
    image, rolled = (
        g.LabelImage(np.roll(labels, shift, range(d)), [0] * d, [1] * d, periodic=True)
        for shift in (0, 5)
    )
    # The volumes are matched on samples, which do not move with the image.
    assert (image.label(points) != rolled.label(points + 5 / 16)).mean() < 1e-3


def test_the_blocks_leave_no_trace(monkeypatch):
    labels = blobs(2, 70, 4, width=2)
    whole = g.LabelImage(labels, [0, 0], [1, 1]).voxels
    monkeypatch.setattr(blurring, "_BLOCK", {2: 16})
    parts = g.LabelImage(labels, [0, 0], [1, 1]).voxels
    assert (parts.labels == whole.labels).all()
    assert np.abs(parts.margins.astype(int) - whole.margins).max() <= 2


@pytest.mark.parametrize("d", [2, 3])
def test_single_pixels_survive_and_count_as_thin(d):
    labels = np.zeros((12,) * d, int)
    labels[(3,) * d], labels[7:] = 1, 2
    image = g.LabelImage(labels, [0] * d, [12] * d)
    assert image.label(np.full((1, d), 3.5)) == 1
    assert image.thin.tolist() == [0, 1, 0]
    assert np.abs(image.volume_errors).max() < 0.01
