"""Which surfaces may touch which simplices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.region import Facets, LevelSet
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints, dot, norm
from lsfem_dolfinx.quadrature.base.simplices import (
    NEAR,
    curved_tolerance,
    diameters,
    flat_tolerance,
)
from lsfem_dolfinx.quadrature.base.surfaces import SurfaceFunctions, Surfaces
from lsfem_dolfinx.quadrature.subdivision.criteria import settled_sign
from lsfem_dolfinx.quadrature.subdivision.models import models_of
from lsfem_dolfinx.quadrature.subdivision.seams import seams_of, trimmed_reach
from lsfem_dolfinx.quadrature.trees.search import facets_near

# Pairs that are tested at once.
_BLOCK = 20_000
# Up to this many surfaces are tested against every simplex, without a spatial index.
_FEW = 4
# More facets than this are worth compiling a search for.
_MANY_FACETS = 1000


@dataclass(frozen=True)
class Nearby:
    """Pairs of a simplex and a surface that may touch it, by ascending simplex.

    Attributes:
        curved_item: (F,) the simplex of each row of `functions`.
        functions: the curved surfaces.
        flat_item: (G,) the simplex that each of `flat` may touch.
        flat: (G,) indices of facets.
    """

    curved_item: Ints
    functions: SurfaceFunctions
    flat_item: Ints
    flat: Ints

    def counts(self, n: int) -> tuple[Ints, Ints]:
        """The numbers of curved and of flat surfaces near each of the n simplices."""
        return np.bincount(self.curved_item, minlength=n), np.bincount(self.flat_item, minlength=n)


def nearby(vertices: Floats, surfaces: Surfaces) -> Nearby:
    """The surfaces near each simplex (n, k + 1, d)."""
    centers = vertices.mean(axis=1)
    reach = NEAR * flat_tolerance(vertices)
    radii = norm(vertices - centers[:, None]).max(axis=1) + reach
    curved = list(_quadric_pairs(centers, radii, surfaces))
    for number, level_set in enumerate(surfaces.level_sets, len(surfaces.centers)):
        curved += _level_set_pairs(vertices, reach, level_set, number)
    item, surface = _sorted([_touching(vertices, reach, surfaces, *pairs) for pairs in curved])
    tolerance = curved_tolerance(vertices[item]) * _steepness(vertices[item], surfaces, surface)
    if len(surfaces.facets.points) > _MANY_FACETS:
        flat = facets_near(vertices, reach, surfaces.facets)
    else:
        flat = _sorted(list(_facet_pairs(vertices, centers, radii, reach, surfaces.facets)))
    return Nearby(item, SurfaceFunctions(surfaces, surface, tolerance), *flat)


def _sorted(pairs: list[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    item, surface = np.hstack([np.zeros((2, 0), dtype=np.int64), *map(np.array, pairs)])
    order = np.lexsort((surface, item))
    return item[order], surface[order]


def _blocks(indices: Ints) -> list[Ints]:
    return [indices[first : first + _BLOCK] for first in range(0, len(indices), _BLOCK)]


def _size_classes(radii: Floats, among: Ints) -> list[Ints]:
    size = np.floor(np.log2(radii[among]))
    return [among[size == s] for s in np.unique(size)]


def _overlaps(
    centers: Floats, radii: Floats, others: Floats, other_radii: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Blocks of index pairs that include all overlapping balls; other radii may be infinite."""
    indexed = np.isfinite(other_radii) & (len(others) > _FEW)
    for other in np.flatnonzero(~indexed):
        close = ~(norm(centers - others[other]) > radii + other_radii[other])
        yield from ((i, np.full(len(i), other)) for i in _blocks(np.flatnonzero(close)))
    if not indexed.any():
        return
    from scipy.spatial import KDTree

    groups = [(j, KDTree(others[j])) for j in _size_classes(other_radii, np.flatnonzero(indexed))]
    for size_class in _size_classes(radii, np.arange(len(radii))):
        for i in _blocks(size_class):
            tree = KDTree(centers[i])
            for j, other_tree in groups:
                distance = radii[i].max() + other_radii[j].max()
                found = tree.sparse_distance_matrix(other_tree, distance, output_type="ndarray")
                a, b = i[found["i"]], j[found["j"]]
                close = np.flatnonzero(found["v"] <= radii[a] + other_radii[b])
                yield from ((a[block], b[block]) for block in _blocks(close))


def _quadric_pairs(
    centers: Floats, radii: Floats, surfaces: Surfaces
) -> Iterator[tuple[Ints, Ints]]:
    largest, least = surfaces.inverse_radii[:, 0], surfaces.inverse_radii[:, -1]
    with np.errstate(divide="ignore"):
        extent = np.where(least > 1e-12 * largest, 1 / least, np.inf)  # a cylinder has no end
    extent = np.minimum(extent, trimmed_reach(surfaces))
    for i, j in _overlaps(centers, radii, surfaces.centers, extent):
        mapped = dot(surfaces.maps[j], (centers[i] - surfaces.centers[j])[:, None])
        close = np.abs(norm(mapped) - 1) <= largest[j] * radii[i]
        along = dot(centers[i] - surfaces.centers[j], surfaces.axes[j])
        close &= np.abs(along - np.clip(along, *surfaces.ranges[j].T)) <= radii[i]
        yield i[close], j[close]


def _level_set_pairs(
    vertices: Floats, reach: Floats, level_set: LevelSet, number: int
) -> Iterator[tuple[Ints, Ints]]:
    for i in _blocks(np.arange(len(vertices))):
        with np.errstate(all="ignore"):
            # Off the centre, where a symmetric function may have a lone singular point.
            weights = np.sqrt([2.0, 3, 5, 7][: vertices.shape[1]])
            inner = weights / weights.sum() @ vertices[i]
            undefined = np.isnan(level_set.value(inner))
            if undefined.any():
                raise InputError(f"a level set is not a number at {inner[undefined][0].tolist()}")
            if level_set.bounds is not None:
                low, high = vertices[i].min(axis=1), vertices[i].max(axis=1)
                lo, hi = level_set.bounds(low - reach[i, None], high + reach[i, None])
                i = i[~((lo > 0) | (hi < 0))]
        yield i, np.full(len(i), number)


def _steepness(vertices: Floats, surfaces: Surfaces, surface: Ints) -> Floats:
    """The size (n,) of each function's gradient about its simplex: turns distances into values."""
    steepness = np.empty(len(surface))
    quadric = surface < len(surfaces.centers)
    steepness[quadric] = 2 * surfaces.inverse_radii[surface[quadric], 0]
    v, surface = vertices[~quadric], surface[~quadric]
    size, center = diameters(v), v.mean(axis=1)
    inner = [(corner + center) / 2 for corner in v.transpose(1, 0, 2)]
    slopes = [norm(surfaces.gradients(surface, point, size)) for point in inner]
    steepness[~quadric] = np.median(slopes, axis=0)
    return np.maximum(steepness, np.finfo(float).tiny ** 0.5)


def _touching(
    vertices: Floats, reach: Floats, surfaces: Surfaces, item: Ints, surface: Ints
) -> tuple[Ints, Ints]:
    """The pairs whose function does not clearly keep one sign."""
    v, rows = vertices[item], np.arange(len(item))
    functions = SurfaceFunctions(surfaces, surface, np.zeros(len(item)))
    models = models_of(functions, rows, v)
    spread = models.high - models.low
    # On a face the function may be constant: then only its gradient tells how near the surface is.
    is_face = v.shape[1] == v.shape[2]
    steepness = _steepness(v, surfaces, surface) if is_face else spread / diameters(v)
    clear = settled_sign(models, -reach[item] * steepness) != 0
    _, hint, sparse = functions.screen(rows, v, models.spread)
    keep = ~clear | hint | sparse
    if (seams := seams_of(functions, rows, v)) is not None:
        keep &= ~seams.beyond
    return item[keep], surface[keep]


def _facet_pairs(
    vertices: Floats, centers: Floats, radii: Floats, reach: Floats, facets: Facets
) -> Iterator[tuple[Ints, Ints]]:
    middles = facets.corners.mean(axis=1)
    extent = np.nan_to_num(norm(facets.corners - middles[:, None]).max(axis=1), nan=np.inf)
    low, high = facets.corners.min(axis=1), facets.corners.max(axis=1)
    lowest, highest = vertices.min(axis=1) - reach[:, None], vertices.max(axis=1) + reach[:, None]
    for i, j in _overlaps(centers, radii, middles, extent):
        for axis in range(vertices.shape[2]):
            apart = (lowest[i, axis] > high[j, axis]) | (highest[i, axis] < low[j, axis])
            i, j = i[~apart], j[~apart]
        close = np.abs(dot(centers[i] - facets.points[j], facets.normals[j])) <= radii[i]
        i, j = i[close], j[close]
        heights = dot(vertices[i] - facets.points[j, None], facets.normals[j, None]).T.copy()
        apart = (heights.min(axis=0) > reach[i]) | (heights.max(axis=0) < -reach[i])
        yield i[~apart], j[~apart]
