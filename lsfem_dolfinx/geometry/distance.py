"""How far points lie from surfaces, for messages."""

from collections.abc import Iterable

import numpy as np

from lsfem_dolfinx.geometry.region import Facets, Floats, LevelSet, Quadrics, Surface


def least_distance(points: Floats, surfaces: Iterable[Surface]) -> float:
    """Between any point (n, d) and any surface; infinite if it cannot be told.

    It is exact for facets, balls and cylinders, and of first order for other curved surfaces.
    """
    found = [np.inf]
    for surface in surfaces if len(points) else ():
        match surface:
            case Facets():
                found.append(_from_facets(points, surface))
            case Quadrics():
                for center, matrix in zip(surface.centers, surface.maps, strict=True):
                    mapped = (points - center) @ matrix.T
                    size = np.linalg.norm(mapped, axis=1)
                    found.append(_least((size - 1) * size, mapped @ matrix))
            case LevelSet() if surface.gradient is not None:
                found.append(_least(surface.value(points), surface.gradient(points)))
    return min(found)


def _least(values: Floats, slopes: Floats) -> float:
    steepness = np.linalg.norm(slopes, axis=1)
    return float((np.abs(values[steepness > 0]) / steepness[steepness > 0]).min(initial=np.inf))


def _from_facets(points: Floats, facets: Facets) -> float:
    import igl

    endless = np.isnan(facets.corners[:, 0, 0])
    normals = facets.normals[endless]
    heights = points @ normals.T - (facets.points[endless] * normals).sum(axis=1)
    least = np.abs(heights).min(initial=np.inf)
    if not endless.all():
        d = points.shape[1]
        corners = facets.corners[~endless].reshape(-1, d)
        numbers = np.arange(len(corners)).reshape(-1, d)
        least = min(
            least, np.sqrt(igl.point_mesh_squared_distance(points, corners, numbers)[0].min())
        )
    return float(least)
