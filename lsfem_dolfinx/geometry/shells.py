"""The closed shells of a triangulated surface, which of them are cavities, and what they hold.

Rays are cast here rather than by libigl, which takes 20 times as long and does not count by shell.
"""

import numpy as np
from numpy.typing import NDArray

from lsfem_dolfinx.compiled import entry
from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.geometry.region import Floats

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Axes in no special direction, as columns; rays run along the last.
_AXES = np.linalg.qr([[0.8412, -0.3571, 0.2879], [0.4397, 0.8093, -0.5231], [0.3147, 0.4664, 0.8]])[
    0
]
# Bins hold at most this many entries for each triangle: long ones lie in many.
_ENTRIES = 24
# To learn which shells lie in others, about so many points are tried in all, within these bounds
# for each pair. They lie this share of the shell's size below its surface.
_SAMPLES, _SAMPLES_A_PAIR, _DEPTH = 200_000, (30, 4000), 1e-5


@entry
def _count(
    surface: tuple[Floats, Ints, Ints, Bools, Ints],
    entries: Ints,
    ranges: Ints,
    points: Floats,
    only: Ints,
    totals: Ints,
) -> None:
    """Add the signs of the shells around each point, or 1 if it is in the shell `only` >= 0.

    A point's ray may meet the faces `entries[ranges[p, 0]:ranges[p, 1]]`, which ascend.
    """
    vertices, faces, shell, is_oriented, signs = surface
    for p in range(len(points)):
        x, y, z, winding = points[p, 0], points[p, 1], points[p, 2], 0
        for row in range(ranges[p, 0], ranges[p, 1]):
            face = entries[row]
            a, b, c, own = faces[face, 0], faces[face, 1], faces[face, 2], shell[face]
            ax, bx, cx = vertices[a, 0] - x, vertices[b, 0] - x, vertices[c, 0] - x
            ay, by, cy = vertices[a, 1] - y, vertices[b, 1] - y, vertices[c, 1] - y
            # Two faces get exactly opposite numbers for their edge, so a ray meets one of them.
            u, v, w = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
            turn = 1 if u > 0 or (u == 0 and b < c) else -1
            if (v > 0 or (v == 0 and c < a)) == (turn > 0) == (w > 0 or (w == 0 and a < b)):
                rise = (
                    u * (vertices[a, 2] - z) + v * (vertices[b, 2] - z) + w * (vertices[c, 2] - z)
                )
                winding += turn if turn * rise > 0 else 0
            if row + 1 == ranges[p, 1] or shell[entries[row + 1]] != own:
                if winding if is_oriented[own] else winding % 2:
                    totals[p] += signs[own] if only[p] < 0 else int(only[p] == own)
                winding = 0


class Shells:
    """The shells of a closed surface with `vertices` (n, 3) and `faces` (m, 3)."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        shell, is_oriented = _shells_of(faces)
        order, count = np.argsort(shell, kind="stable"), len(is_oriented)
        faces, shell, signs = faces[order], shell[order], np.ones(count, np.int64)
        self._center = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        turned = (vertices - self._center) @ _AXES
        self._surface = turned, faces, shell, is_oriented, signs
        self._low, self._extent = turned.min(axis=0)[:2], np.ptp(turned, axis=0)[:2]
        self._fill_bins(turned[faces])
        child, parent = self._nested(vertices[faces], np.searchsorted(shell, np.arange(count + 1)))
        depth = np.zeros(count, np.int64)
        for _ in range(count):
            if (depth[child] > depth[parent]).all():
                break
            np.maximum.at(depth, child, depth[parent] + 1)
        signs[depth % 2 == 1] = -1

    def hold(self, points: Floats, only: Ints | None = None) -> Bools:
        """Whether each point (n, 3) lies in the solid; or within the one shell given for it."""
        turned, totals = (points - self._center) @ _AXES, np.zeros(len(points), np.int64)
        at = np.ravel_multi_index(tuple(self._bin(turned).T), (self._side, self._side))
        ranges = np.column_stack([self._offsets[at], self._offsets[at + 1]])
        only = np.full(len(points), -1) if only is None else only
        _count(self._surface, self._entries, ranges, turned, only, totals)
        return totals > 0

    def _bin(self, turned: Floats) -> Ints:
        place = (turned[:, :2] - self._low) * (self._side / self._extent)
        return np.fmin(np.fmax(place, 0), self._side - 1).astype(np.int64)

    def _fill_bins(self, corners: Floats) -> None:
        """List the faces by the squares across the rays that their boxes meet."""
        low, high, self._side = (
            corners.min(axis=1),
            corners.max(axis=1),
            4 * int(len(corners) ** 0.5),
        )
        while True:
            first = self._bin(low)
            sides = self._bin(high) - first + 1
            if (counts := sides.prod(axis=1)).sum() <= _ENTRIES * len(corners):
                break
            self._side = 2 * self._side // 3
        face = np.repeat(np.arange(len(corners)), counts)
        row, column = np.divmod(
            np.arange(len(face)) - (counts.cumsum() - counts)[face], sides[face, 1]
        )
        at = (first[face, 0] + row) * self._side + first[face, 1] + column
        self._entries = face[np.argsort(at, kind="stable")]
        self._offsets = np.append(0, np.bincount(at, minlength=self._side**2).cumsum())

    def _nested(self, corners: Floats, starts: Ints) -> tuple[Ints, Ints]:
        """The pairs of a shell and one that holds all of it. Shells' faces start at `starts`."""
        from scipy.spatial import KDTree

        low = np.minimum.reduceat(corners.min(axis=1), starts[:-1])
        high = np.maximum.reduceat(corners.max(axis=1), starts[:-1])
        size, middle = (high - low).max(axis=1), (high + low) / 2
        within = KDTree(middle).query_ball_point(middle, size / 2, p=np.inf)
        parent, child = np.repeat(np.arange(len(size)), [*map(len, within)]), np.concatenate(within)
        excess = np.maximum(low[parent] - low[child], high[child] - high[parent]).max(axis=1)
        may = (child != parent) & (excess < _DEPTH * size[child])
        child, parent = child[may], parent[may]
        if not len(child):
            return child, parent

        each, draws = (
            int(np.clip(_SAMPLES / len(child), *_SAMPLES_A_PAIR)),
            np.random.default_rng(0),
        )
        pair, edges = np.repeat(np.arange(len(child)), each), corners[:, 1:] - corners[:, :1]
        areas = np.append(0, np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).cumsum())
        own = child[pair]
        by_area = np.searchsorted(areas, draws.uniform(areas[starts[own]], areas[starts[own + 1]]))
        # Half by area, and half by face, since tips are made of small faces.
        face = np.where(
            draws.random(len(own)) < 0.5, by_area - 1, draws.integers(starts[own], starts[own + 1])
        )
        points = np.einsum("nv,nvi->ni", draws.dirichlet([0.3] * 3, len(own)), corners[face])
        step = _DEPTH * size[own, None] * simplex_normals(corners[face])
        points, pair = np.vstack([points + step, points - step]), np.tile(pair, 2)
        inside = self.hold(points, child[pair])
        held = self.hold(points[inside], parent[pair[inside]])
        tried, missed = (np.bincount(pair[inside], w, len(child)) for w in (None, ~held))
        child, parent = child[(tried > 0) & (missed == 0)], parent[(tried > 0) & (missed == 0)]
        twins = np.isin(child * len(size) + parent, parent * len(size) + child)
        return child[~twins], parent[~twins]


def _shells_of(faces: Ints) -> tuple[Ints, Bools]:
    """The shell (m,) of each face, and whether all of each shell's faces turn the same way.

    A shell's faces are joined by edges. Solids that touch share edges too, but files list one solid
    after the other: so a shell also ends wherever the faces so far are closed. That is seen from a
    random number for each edge, which its faces cancel.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    following, m = np.roll(faces, -1, axis=1), len(faces)
    keys = np.minimum(faces, following) * (faces.max() + 1) + np.maximum(faces, following)
    edge = np.unique(keys, return_inverse=True)[1].reshape(m, 3)
    marks = np.random.default_rng(0).integers(2**62, size=edge.max() + 1)[edge]
    is_closed = np.bitwise_xor.accumulate(marks.ravel())[2::3] == 0
    run = np.cumsum(is_closed) - is_closed
    joint = np.unique(edge + 3 * m * run[:, None], return_inverse=True)[1].ravel()
    graph = coo_array((np.ones(3 * m), (np.arange(m).repeat(3), m + joint)), shape=(4 * m, 4 * m))
    shell = np.unique(connected_components(graph, directed=False)[1][:m], return_inverse=True)[1]
    balance = np.zeros(shell.max() + 1, np.int64)
    np.add.at(balance, shell, np.where(faces < following, marks, -marks).sum(axis=1))
    return shell, balance == 0
