"""Percentiles by volume, from a histogram that all ranks add to."""

from __future__ import annotations

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.parallel import reduced

PERCENTILES = (50, 90, 99)
# Bins of this relative width go down from the peak, over five decades. A percentile is the mean
# of its bin, and so exact for a uniform stress.
BIN_WIDTH, BINS = 3e-3, 4000
# A percentile at a step of the distribution, as in a laminate, takes the side that this gives it.
STEP_SIDE = 1e-9


def percentiles(
    comm: MPI.Comm, batches: Sequence[tuple[np.ndarray, np.ndarray]], peaks: Sequence[float]
) -> list[dict[str, float]]:
    """For each load case, of values (n, load cases, q) with weights (n, q). Collective."""
    sums = np.zeros((len(peaks), 2, BINS))
    weights = np.concatenate([np.zeros(0), *(own.ravel() for _, own in batches)])
    for i in np.flatnonzero(peaks).tolist():
        values = np.concatenate([np.zeros(0), *(own[:, i].ravel() for own, _ in batches)])
        ratio = np.clip(values / peaks[i], np.exp(BIN_WIDTH * (1 - BINS)), 1).astype(np.float32)
        index = BINS - 1 - (np.log(ratio) * (-1 / BIN_WIDTH)).astype(np.intp)
        sums[i] = np.bincount(index, weights, BINS), np.bincount(index, weights * values, BINS)
    results = []
    for (volume, total), peak in zip(reduced(comm, sums), peaks, strict=True):
        below = np.cumsum(volume)
        bins = np.searchsorted(below, (np.array(PERCENTILES) / 100 - STEP_SIDE) * below[-1])
        means = np.minimum(total[bins] / np.where(volume[bins] > 0, volume[bins], 1.0), peak)
        results.append(dict(zip(map(str, PERCENTILES), means.tolist(), strict=True)))
    return results
