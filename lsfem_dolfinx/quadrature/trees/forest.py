"""Trees of planes that split simplices into convex leaves, and the simplices that tile those."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsfem_dolfinx.geometry.flat import facets_from
from lsfem_dolfinx.geometry.region import Facets, Voxels
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, batches, dot
from lsfem_dolfinx.quadrature.base.simplices import finest, flat_tolerance
from lsfem_dolfinx.quadrature.flat.facets import fences, finite_corners, rim_planes
from lsfem_dolfinx.quadrature.trees import walking
from lsfem_dolfinx.quadrature.trees.graded import Tiles
from lsfem_dolfinx.quadrature.trees.growing import Room, grow
from lsfem_dolfinx.quadrature.trees.pixel_planes import find_mixed

# Leaves in one batch, unless one simplex needs more; and pairs of a simplex and a facet.
_LEAVES, _PAIRS = 40_000, 20_000
_ONE_NODE = np.ones((1, 1, 1), np.uint16)
_NO_IMAGE = Voxels(_ONE_NODE, _ONE_NODE, np.zeros(3), np.ones(3), False)


@dataclass(frozen=True)
class Tiling:
    """The `solids` that tile each `leaf`, and the `walls` between leaves of different labels.

    Attributes:
        between: (F, 2) each wall's leaves, below and above its `normal` (F, d).
        leader: (L,) the first leaf that each is connected to, through leaves of its label.
    """

    solids: Tiles
    leaf: Ints
    walls: Tiles
    between: Ints
    normal: Floats
    leader: Ints


@dataclass(frozen=True)
class Forest:
    """A tree for each of the simplices `vertices` (n, k + 1, d). A node is a split, or ~leaf.

    Attributes:
        roots: (n,).
        planes: (S, 4) normals and offsets, relative to the simplex's first vertex.
        children: (S, 2) below and above.
    """

    vertices: Floats
    roots: NDArray[np.int32]
    planes: Floats
    children: NDArray[np.int32]

    def leaves_at(self, items: Ints, points: Floats) -> Ints:
        """The leaf (n,) of each item's tree that holds each point (n, d)."""
        leaves, offsets = np.empty(len(items), np.int64), points - self.vertices[items, 0]
        walking.descend((self.roots, self.planes, self.children), items.copy(), offsets, leaves)
        return leaves

    def pruned(self, label: Ints, name: Ints | None = None) -> "Forest":
        """With one leaf in place of each subtree of one `label` (L,); leaves get their `name`."""
        stand_in = np.empty(len(self.planes), np.int64)
        walking.collapse(self.children, label, stand_in)
        kept, name = stand_in >= 0, np.arange(len(label)) if name is None else name
        new = np.where(kept, np.cumsum(kept) - 1, ~name[np.where(kept, 0, ~stand_in)])
        node = np.concatenate([new, ~name[::-1]]).astype(np.int32)
        return Forest(self.vertices, node[self.roots], self.planes[kept], node[self.children[kept]])

    def tiling(self, label: Ints | None = None) -> Tiling:
        """Simplices that tile the leaves; with their labels (L,), also the walls between those."""
        (n, corners, d), scale = self.vertices.shape, 1
        label = np.zeros(0, np.int64) if label is None else label
        trees, snaps = (self.roots, self.planes, self.children), finest(self.vertices)
        solids = walls = 8 * (len(self.planes) + n)
        while True:
            simplices, leaf = np.empty((solids, corners, d)), np.empty(solids, np.int64)
            facets, between = np.empty((walls, d, d)), np.empty((walls, 3), np.int64)
            leader, out = np.arange(len(label)), (simplices, leaf, facets, between)
            found = walking.walk(self.vertices, snaps, trees, _room(scale), label, leader, *out)
            if 0 <= found[0] <= solids and found[1] <= walls:
                break
            solids, walls, scale = max(solids, found[0]), max(walls, found[1]), 4 * scale
        (solids, walls), between = found, between[: found[1]]
        return Tiling(
            Tiles.of(simplices[:solids]),
            leaf[:solids],
            Tiles.of(facets[:walls]),
            between[:, :2],
            self.planes[between[:, 2], :d],
            leader,
        )


@dataclass(frozen=True)
class Grown:
    """The `forest` of some `items` (n,), the `owner` (L,) among them and a `center` (L, d) of each
    leaf, and the items (n,) that `failed`: a leaf has too many sides to be split further."""

    items: Ints
    forest: Forest
    owner: Ints
    center: Floats
    failed: Bools


def _room(scale: int) -> Room:
    rows = scale * _LEAVES
    sides, heads = np.empty(rows, np.int64), np.empty((rows, 2), np.int64)
    return np.empty((rows, 4)), sides, heads, np.empty((256 * scale, 4), np.int64)


def plane_rows(planes: list[tuple[Floats, Floats]], origins: Floats) -> Floats:
    """Pairs of points and normals, (n, d) each, as rows (n, pairs, 4) relative to `origins`."""
    rows = np.zeros((len(origins), len(planes), 4))
    for index, (points, normals) in enumerate(planes):
        rows[:, index, : origins.shape[1]] = normals
        rows[:, index, 3] = dot(points - origins, normals)
    return rows


def near_image(vertices: Floats, image: Voxels) -> Bools:
    """Whether an interface of the image may touch each simplex (n, k + 1, d)."""
    corners, d = image.index(vertices), vertices.shape[2]
    found, nowhere = np.zeros(len(vertices), dtype=bool), np.zeros((len(vertices), d))
    planes = plane_rows(fences(corners[:, :, :d], nowhere[:, 0]), nowhere)
    boxes = np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)
    find_mixed(image.labels, image.periodic, boxes, planes, found)
    return found


def grown(
    vertices: Floats,
    item: Ints | None = None,
    facets: Facets | None = None,
    image: Voxels | None = None,
    shifts: Floats | None = None,
) -> Iterator[Grown]:
    """Batches of simplices (n, k + 1, d), split until no surface crosses a leaf.

    The simplex `item[j]`, which ascends, is split by facet j. Each is split by the `image` where
    it would be after its shift (n, d); not at all if that is NaN.
    """
    n, corners, d = vertices.shape
    if item is None or facets is None:
        item, facets = np.zeros(0, np.int64), facets_from(np.zeros((0, d, d)))
    first_nodes, frame = np.zeros((n, 3)), np.ones((2, 3))
    first_nodes[:, :d] = np.nan if image is None else image.origin - vertices[:, 0]
    first_nodes[:, :d] -= 0.0 if shifts is None else shifts
    image = image or _NO_IMAGE
    frame[1, :d] = image.spacing[:d]
    grid = image.labels, image.margins, image.periodic, frame
    for run in batches(1 + np.bincount(item, minlength=n), _PAIRS) if n else ():
        own, tolerance = vertices[run], flat_tolerance(vertices[run])
        offsets = np.searchsorted(item, np.append(run, run[-1] + 1))
        rows = np.arange(offsets[0], offsets[-1])
        some, hosts = facets.take(rows), vertices[item[rows]]
        rims = finite_corners(some, hosts)
        planes = plane_rows(
            [(some.points, some.normals), *rim_planes(rims, some.normals)], hosts[:, 0]
        )
        tolerances = np.column_stack([finest(own), tolerance * (corners > d)])
        bounds = plane_rows(fences(own, tolerance) if len(rows) else [], own[:, 0])
        done, scale = 0, 1
        while done < len(run):
            room, left = scale * _LEAVES, len(run) - done
            splits, links = np.empty((room, 4)), np.empty(2 * room + left, np.int32)
            centers, ends = np.empty((room, d)), np.empty((left, 2), np.int64)
            failed, pairs = np.zeros(left, dtype=bool), (offsets[done:] - offsets[0], rims, planes)
            given = (
                own[done:],
                tolerances[done:],
                bounds[done:],
                pairs,
                grid,
                first_nodes[run[done:]],
            )
            count = grow(*given, _room(scale), splits, links, centers, ends, failed)
            scale *= 1 if count else 4
            if count:
                items, (used, leaves) = run[done : done + count], ends[count - 1]
                children, roots = links[: 2 * used].reshape(-1, 2), links[::-1][:count].copy()
                forest = Forest(vertices[items], roots, splits[:used], children)
                owner = np.repeat(np.arange(count), np.diff(ends[:count, 1], prepend=0))
                yield Grown(items, forest, owner, centers[:leaves], failed[:count])
            done += count
