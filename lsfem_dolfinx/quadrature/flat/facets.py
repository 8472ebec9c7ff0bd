"""The parts of flat facets that lie in simplices, and the planes by which to split them."""

from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.geometry.flat import simplex_normals
from lsfem_dolfinx.geometry.region import Facets
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, dot, largest_per
from lsfem_dolfinx.quadrature.base.simplices import NEAR, diameters, finest, sides
from lsfem_dolfinx.quadrature.flat.polygons import Polygons, tangents

# A body with more facets than this is first divided among them: a convex surface's own planes
# would peel them off one by one.
CROWD = 4
# Such a division must leave at most this share of the facets on either side.
BALANCE = 0.8
# Facets whose normals' product is nearer to 1 than this are parallel: about 1e-6 in angle.
PARALLEL = 1e-12


@dataclass(frozen=True)
class Cuts:
    """A plane (`origin`, `normal`) for each body, and `own` (B,): the part in it, or -1."""

    origin: Floats
    normal: Floats
    own: Ints


@dataclass(frozen=True)
class FacetParts:
    """`polygons`, tagged by their row of `facets`, that lie in the bodies `body`."""

    facets: Facets
    polygons: Polygons
    body: Ints

    def choose(self, tolerance: Floats, may_divide: Bools) -> Cuts:
        """For each body, a plane that halves its facets or else the plane of the middle one."""
        parts, body, n = self.polygons, self.body, len(tolerance)
        centers, counts = parts.centers(), np.bincount(body, minlength=n)
        mean = np.column_stack([np.bincount(body, c, n) for c in centers.T]) / counts[:, None]
        offsets = centers - mean[body]
        own = largest_per(body, -dot(offsets, offsets), n)
        facet = parts.tag[own]
        origin, normal = self.facets.points[facet], self.facets.normals[facet]
        best = np.where(may_divide & (counts > CROWD), BALANCE * counts, 0)
        if not best.any():
            return Cuts(origin, normal, own)
        widest = np.column_stack([np.bincount(body, o * o, n) for o in offsets.T]).argmax(axis=1)
        rims = rim_planes(np.nan_to_num(self.facets.corners[facet]), normal)
        crowded = best[body] > 0
        parts, body = parts.where(crowded), body[crowded]
        for point, across in [*rims, (mean, np.eye(mean.shape[1])[widest])]:
            low, high = parts.extent(parts.heights(point[body], across[body], tolerance[body]))
            flat = (low == 0) & (high == 0)
            larger = np.maximum(*(np.bincount(body, on | flat, n) for on in (low < 0, high > 0)))
            better = larger < best
            origin[better], normal[better], own[better] = point[better], across[better], -1
            best[better] = larger[better]
        return Cuts(origin, normal, own)

    def shared(self, cuts: Cuts, upper: Ints, tolerance: Floats, merge: Floats) -> "FacetParts":
        """The parts after each body is split into itself and `upper` (B,), unless that is -1.

        Parts that lie in the plane are done, and so are parallel ones within `merge` (B,) of it.
        """
        parts, body = self.polygons, self.body
        heights = parts.heights(cuts.origin[body], cuts.normal[body], tolerance[body])
        low, high = parts.extent(heights)
        parallel = np.abs(dot(self.facets.normals[parts.tag], cuts.normal[body])) > 1 - PARALLEL
        pending = np.maximum(-low, high) > merge[body] * (parallel & (cuts.own[body] >= 0))
        pending[cuts.own[cuts.own >= 0]] = False
        split = upper[body] >= 0
        heights[~parts.spread(split)] = -1
        below, above = pending & ((low < 0) | ~split), pending & (high > 0) & split
        halves = Polygons.join([parts.below(heights, below), parts.below(-heights, above)])
        return FacetParts(self.facets, halves, np.r_[body[below], upper[body[above]]])


def rim_planes(corners: Floats, normals: Floats) -> list[tuple[Floats, Floats]]:
    """Points and normals of the planes that stand upright on each side of flat simplices."""
    lift = (diameters(corners)[:, None] * normals)[:, None]
    rims = [corners[:, side] for side in sides(corners.shape[1] - 1)]
    return [(r[:, 0], simplex_normals(np.concatenate([r, r[:, :1] + lift], axis=1))) for r in rims]


def _outward(vertices: Floats, planes: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
    """The planes opposite each vertex, with normals that point away from it."""
    return [
        (origin, normal * np.sign(dot(origin - vertices[:, opposite], normal))[:, None])
        for opposite, (origin, normal) in enumerate(planes)
    ]


def fences(vertices: Floats, tolerance: Floats) -> list[tuple[Floats, Floats]]:
    """Points and outward normals of planes around cells; or around faces, first above and below.

    A cell drops slivers thinner than `tolerance` (n,), and so sees facets reach a face that only
    come near it. The planes keep some distance from a face for that.
    """
    if vertices.shape[1] > vertices.shape[2]:
        corners = [vertices[:, side] for side in sides(vertices.shape[2])]
        return _outward(vertices, [(c[:, 0], simplex_normals(c)) for c in corners])
    across, first = simplex_normals(vertices), vertices[:, 0]
    planes = [(first, across), (first, -across), *_outward(vertices, rim_planes(vertices, across))]
    return [(origin + NEAR * tolerance[:, None] * normal, normal) for origin, normal in planes]


def finite_corners(facets: Facets, vertices: Floats) -> Floats:
    """The facets' corners, with whole planes replaced by simplices that reach past `vertices`."""
    corners = facets.corners.copy()
    endless = np.flatnonzero(np.isnan(corners[:, 0, 0]))
    normal, near = facets.normals[endless], vertices[endless, 0]
    foot = near - dot(near - facets.points[endless], normal)[:, None] * normal
    cover = np.array([[-2.0], [2.0]] if vertices.shape[2] == 2 else [[-4, -2], [4, -2], [0, 4]])
    size = diameters(vertices[endless])[:, None, None]
    corners[endless] = foot[:, None] + size * (cover @ tangents(normal))
    return corners


def _behind(corners: Floats, planes: list[tuple[Floats, Floats]], depth: Floats) -> Polygons:
    """What lies behind all planes, of the facets that reach `depth` behind each; tagged by row."""
    parts = Polygons.of(corners, np.arange(len(corners)))
    for origin, normal in planes:
        heights = parts.heights(origin[parts.tag], normal[parts.tag])
        parts = parts.below(heights, parts.extent(heights)[0] < -depth[parts.tag])
    return parts


def vertex_heights(vertices: Floats, facets: Facets) -> Floats:
    """The heights (n, k + 1) of each simplex's vertices above its facet's plane."""
    return dot(vertices - facets.points[:, None], facets.normals[:, None])


def parts_in_cells(vertices: Floats, item: Ints, facets: Facets) -> FacetParts:
    """The part of facet j in the cell `item[j]` of `vertices` (n, d + 1, d)."""
    least = finest(vertices)
    planes = [(origin[item], normal[item]) for origin, normal in fences(vertices, least)]
    parts = _behind(finite_corners(facets, vertices[item]), planes, least[item])
    return FacetParts(facets, parts, item[parts.tag])


def parts_on_faces(vertices: Floats, item: Ints, facets: Facets, tolerance: Floats) -> FacetParts:
    """The shadow on the face `item[j]` of the part of facet j that nearly touches it."""
    v = vertices[item]
    planes = fences(v, tolerance[item])
    parts, across = _behind(finite_corners(facets, v), planes, np.zeros(len(item))), planes[0][1]
    heights = parts.heights(v[parts.tag, 0], across[parts.tag])
    shadow = parts.points - heights[:, None] * parts.spread(across[parts.tag])
    return FacetParts(facets, Polygons(shadow, parts.sizes, parts.tag), item[parts.tag])
