"""Convex polytopes of any dimension k, for compiled loops.

A polytope is the rows `start:stop` of two arrays. `x` (rows, 4) has each vertex, and its height
above the last plane. `sides` has a bit for each of the k sides that meet there, so two vertices
share an edge if they share k - 1 bits. A plane is a normal and an offset. In 2D, z is zero.
"""

from lsfem_dolfinx.compiled import inner
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints

Plane = tuple[float, float, float, float]
Point = tuple[float, float, float]


@inner
def plane_in(row: Floats) -> Plane:
    """The plane that an array (4,) holds."""
    return row[0], row[1], row[2], row[3]


@inner
def load_simplex(x: Floats, sides: Ints, start: int, corners: Floats, origin: Floats) -> int:
    """Write the simplex `corners` (k + 1, d), less `origin` (d,). Returns its stop."""
    count, d = corners.shape
    for v in range(count):
        for axis in range(3):
            x[start + v, axis] = corners[v, axis] - origin[axis] if axis < d else 0.0
        sides[start + v] = (1 << count) - 1 - (1 << v)
    return start + count


@inner
def center(x: Floats, start: int, stop: int) -> Point:
    """The mean of the vertices."""
    a, b, c, share = 0.0, 0.0, 0.0, 1 / (stop - start)
    for v in range(start, stop):
        a, b, c = a + x[v, 0], b + x[v, 1], c + x[v, 2]
    return a * share, b * share, c * share


@inner
def heights(x: Floats, start: int, stop: int, plane: Plane, snap: float) -> tuple[float, float]:
    """Store the heights, as zero within `snap`. Returns how far they go below and above zero."""
    low, high = 0.0, 0.0
    for v in range(start, stop):
        height = plane[0] * x[v, 0] + plane[1] * x[v, 1] + plane[2] * x[v, 2] - plane[3]
        x[v, 3] = height = height if abs(height) > snap else 0.0
        low, high = min(low, height), max(high, height)
    return low, high


@inner
def free_bit(sides: Ints, start: int, stop: int) -> int:
    """A bit that no side has; not positive if there is none."""
    used = 0
    for v in range(start, stop):
        used |= sides[v]
    return (used + 1) & ~used


@inner
def _is_edge(shared: int, k: int) -> bool:
    return k == 1 or (shared if k == 2 else shared & (shared - 1)) != 0


@inner
def clip(x: Floats, sides: Ints, start: int, stop: int, k: int, sign: float, top: int) -> int:
    """Write the part where sign × height > 0 at `top`. Returns its stop; `len(x)` if full."""
    bit = free_bit(sides, start, stop)
    for a in range(start, stop):
        if sign * x[a, 3] <= 0:
            continue
        if top + stop - start >= len(x):
            return len(x)
        x[top, 0], x[top, 1], x[top, 2], sides[top] = x[a, 0], x[a, 1], x[a, 2], sides[a]
        top += 1
        for b in range(start, stop):
            if sign * x[b, 3] <= 0 and _is_edge(sides[a] & sides[b], k):
                t = x[b, 3] / (x[b, 3] - x[a, 3])
                for axis in range(3):
                    x[top, axis] = x[b, axis] + t * (x[a, axis] - x[b, axis])
                sides[top] = sides[a] & sides[b] | bit
                top += 1
    return top


@inner
def fan(
    x: Floats, sides: Ints, start: int, stop: int, origin: Floats, out: Floats, count: int
) -> int:
    """Append simplices that tile it to `out` (room, k + 1, d). Counts those without room too."""
    k = out.shape[1] - 1
    for a in range(start + 1, stop):
        for b in range(a + (k > 1), stop):
            shared = sides[a] & sides[b]
            if not _is_edge(shared, k):
                continue
            # In space an edge has two sides. Each is tiled from its own first vertex.
            for _ in range(2 if k == 3 else 1):
                side, first = shared & -shared, start
                shared -= side
                while k == 3 and not sides[first] & side:
                    first += 1
                if k == 3 and first in (start, a):
                    continue
                if count < len(out):
                    for corner in range(k + 1):
                        v = (start, a, b, first)[corner]
                        for axis in range(len(origin)):
                            out[count, corner, axis] = x[v, axis] + origin[axis]
                count += 1
    return count
