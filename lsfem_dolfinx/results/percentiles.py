"""Percentiles by volume, from a histogram that all ranks add to."""

from __future__ import annotations

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.compiled import compiled
from lsfem_dolfinx.parallel import reduced

PERCENTILES = (50, 90, 99)
# The leading bits of a double grow with its logarithm. Without this many of the last, they number
# bins 0.2 to 0.4% wide, which go down from the peak over five decades. A percentile is the mean of
# its bin, and so exact for a uniform stress.
DROPPED_BITS, BINS = 44, 4096
# A percentile at a step of the distribution, as in a laminate, takes the side that this gives it.
STEP_SIDE = 1e-9


def percentiles(
    comm: MPI.Comm, batches: Sequence[tuple[np.ndarray, np.ndarray]], peaks: Sequence[float]
) -> list[dict[str, float]]:
    """For each load case, of values (n, load cases, q) with weights (n, q). Collective."""
    sums, tops = np.zeros((len(peaks), 2, BINS)), np.array(peaks, float).view(np.int64)
    for values, weights in batches:
        _add(values, values.view(np.int64), weights, tops, sums)
    results = []
    for (volume, total), peak in zip(reduced(comm, sums), peaks, strict=True):
        below = np.cumsum(volume)
        bins = np.searchsorted(below, (np.array(PERCENTILES) / 100 - STEP_SIDE) * below[-1])
        means = np.minimum(total[bins] / np.where(volume[bins] > 0, volume[bins], 1.0), peak)
        results.append(dict(zip(map(str, PERCENTILES), means.tolist(), strict=True)))
    return results


@compiled("void(f8[:, :, :], i8[:, :, :], f8[:, :], i8[::1], f8[:, :, ::1])")
def _add(
    values: np.ndarray, bits: np.ndarray, weights: np.ndarray, tops: np.ndarray, sums: np.ndarray
) -> None:
    for case in range(len(tops)):
        volume, total = sums[case, 0], sums[case, 1]
        for n in range(len(values)):
            for q in range(values.shape[2]):
                depth = min(max((tops[case] - bits[n, case, q]) >> DROPPED_BITS, 0), BINS - 1)
                volume[BINS - 1 - depth] += weights[n, q]
                total[BINS - 1 - depth] += weights[n, q] * values[n, case, q]
