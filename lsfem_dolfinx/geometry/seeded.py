"""Random numbers that a seed fixes for good, on any machine and with any version of NumPy.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). What is derived from it uses only
+ - * / and square roots, which IEEE 754 rounds alike everywhere. Stored cases depend on every bit.
"""

import numpy as np

from lsfem_dolfinx.geometry.region import Floats

_STEP = np.uint64(0x9E3779B97F4A7C15)


class Draws:
    """A sequence of random numbers. Each call goes on where the last one stopped."""

    def __init__(self, seed: int) -> None:
        self._seed, self._used = np.uint64(seed), 0

    def uniform(self, *shape: int) -> Floats:
        """Numbers in [0, 1)."""
        start = self._used
        self._used += int(np.prod(shape))
        bits = self._seed + np.arange(start + 1, self._used + 1, dtype=np.uint64) * _STEP
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        bits ^= bits >> np.uint64(31)
        return ((bits >> np.uint64(11)) / 2**53).reshape(shape)

    def directions(self, count: int, dimension: int) -> Floats:
        """Unit vectors (count, dimension), spread evenly. In 4D they are random rotations."""
        found = np.empty((0, dimension))
        while len(found) < count:
            points = 2 * self.uniform(count - len(found), dimension) - 1
            lengths = np.sqrt(sum(column * column for column in points.T))
            in_ball = (lengths > 0) & (lengths <= 1)
            found = np.concatenate([found, points[in_ball] / lengths[in_ball, None]])
        return found
