"""Straight sub-simplices that follow curved surfaces, for pictures."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, Rows
from lsfem_dolfinx.quadrature.base.simplices import edges
from lsfem_dolfinx.quadrature.heights.atoms import clearances
from lsfem_dolfinx.quadrature.subdivision.functions import Functions, root_within


@dataclass(frozen=True)
class Marched(Rows):
    """Simplices that no surface crosses at their edges.

    Attributes:
        item: (n,) the simplex that each came from.
        vertices: (n, k + 1, d).
        values: (n, k + 1, m) of the item's functions; zero on their surfaces.
    """

    item: Ints
    vertices: Floats
    values: Floats


@cache
def lattice(k: int, parts: int) -> Floats:
    """The barycentric vertices (parts^k, k + 1, k + 1) of a simplex cut evenly (Freudenthal)."""
    unit = np.eye(k)
    paths = [np.vstack([np.zeros(k), unit[list(p)].cumsum(axis=0)]) for p in permutations(range(k))]
    cubes = np.array(list(product(range(parts), repeat=k)))
    small = (cubes[:, None, None] + np.array(paths)).reshape(-1, k + 1, k) / parts
    small = small[(np.diff(small, axis=2) <= 0).all(axis=(1, 2))]
    return -np.diff(small, axis=2, prepend=1, append=0)


def _values(functions: Functions, table: Ints, points: Floats) -> Floats:
    values = clearances(functions, table, points)
    return np.where(np.abs(values) <= 1, 0, np.where(table < 0, 1, values))


def subdivided_evenly(vertices: Floats, parts: np.ndarray) -> tuple[Ints, Floats]:
    """Simplices with each edge cut into `parts` (n,), and the one that each came from."""
    k, d = vertices.shape[1] - 1, vertices.shape[2]
    items, small = [np.zeros(0, dtype=np.int64)], [vertices[:0]]
    for count in np.unique(parts[parts > 0]):
        chosen, weights = np.flatnonzero(parts == count), lattice(k, int(count))
        items.append(np.repeat(chosen, len(weights)))
        small.append((weights.reshape(-1, k + 1) @ vertices[chosen]).reshape(-1, k + 1, d))
    return np.concatenate(items), np.concatenate(small)


def march(vertices: Floats, parts: Ints, table: Ints, functions: Functions) -> Marched:
    """Cut each edge of the simplices into `parts` (n,), then split at the surfaces in `table`."""
    item, vertices = subdivided_evenly(vertices, parts)
    k = vertices.shape[1] - 1
    values = [_values(functions, table[item], vertices[:, i]) for i in range(k + 1)]
    marched = Marched(item, vertices, np.stack(values, axis=1))
    for slot in range(table.shape[1]):
        marched = _split_at(marched, slot, table, functions)
    return marched


def _split_at(marched: Marched, slot: int, table: Ints, functions: Functions) -> Marched:
    """Split edges at the roots of one function until none crosses it."""
    pairs, done = edges(marched.vertices.shape[1] - 1), []
    while True:
        signs = np.sign(marched.values[:, :, slot])
        crosses = signs[:, pairs[:, 0]] * signs[:, pairs[:, 1]] < 0
        crossed = crosses.any(axis=1)
        done.append(marched.take(~crossed))
        if not crossed.any():
            return Marched.join(done)
        first, second = marched.take(crossed), marched.take(crossed)
        each, (a, b) = np.arange(len(first.item)), pairs[crosses[crossed].argmax(axis=1)].T
        start, rows = first.vertices[each, a], table[first.item]
        direction = first.vertices[each, b] - start
        t = root_within(functions, rows[:, slot], start, direction, np.ones(len(each)))[:, None]
        point = start + t * direction
        values = _values(functions, rows, point)
        # Earlier surfaces are now their chords, which new points must not step across.
        values[:, :slot] = ((1 - t) * first.values[each, a] + t * first.values[each, b])[:, :slot]
        values[:, slot] = 0
        for half, end in (first, a), (second, b):
            half.vertices[each, end], half.values[each, end] = point, values
        marched = Marched.join([first, second])
