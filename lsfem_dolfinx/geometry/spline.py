"""The compiled loop of `image`: a uniform cubic B-spline in 2D or 3D."""

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.geometry.region import Floats

Four = tuple[float, float, float, float]


@inner
def _weights(index: float, size: int) -> tuple[int, Four]:
    """The first of the four coefficients that reach a place, and their weights."""
    # Also for a place that is not a number, whose weights then say so.
    knot = int(index) if 1 <= index < size - 2 else 1
    t = index - knot
    s = 1 - t
    middle = 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2)
    return knot - 1, (s * s * s / 6, middle[0], middle[1], t * t * t / 6)


@entry
def evaluate(coefficients: Floats, index: Floats, out: Floats) -> None:
    """Write the values (n,) at places (n, d) that lie at least one step within the coefficients.

    In 2D those have a first axis of length 1.
    """
    for p in range(len(out)):
        j, v = _weights(index[p, -2], coefficients.shape[1])
        k, w = _weights(index[p, -1], coefficients.shape[2])
        i, u, layers, total = 0, (1.0, 0.0, 0.0, 0.0), 1, 0.0
        if index.shape[1] == 3:
            (i, u), layers = _weights(index[p, 0], coefficients.shape[0]), 4
        for a in range(layers):
            for b in range(4):
                c = coefficients[i + a, j + b, k:]
                total += u[a] * v[b] * (w[0] * c[0] + w[1] * c[1] + w[2] * c[2] + w[3] * c[3])
        out[p] = total
