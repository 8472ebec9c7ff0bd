"""The worker's job of turning a STEP file into triangles. It imports nothing from this package."""

from __future__ import annotations

from typing import Any

import numpy as np

# OpenCASCADE's own triangles are few: long ones along a cylinder. But it treats face after face,
# and may divide a shared spline in two ways. Then larger sags are tried in turn. They are in units
# of the solids' size over the square of the segments; a circle of that diameter has 2.5.
SAGS = (2.5, 10, 40, 100)
# Where none closes, gmsh's mesher always does. Its triangles are equilateral, and so many more.
FEWER_SEGMENTS = 3
# Triangles of each curved face whose distance from it is measured.
SAMPLES = 24
# Some programs write planes as splines. A face is flat if it is this thin for its length.
FLAT = 1e-4


def facet(gmsh: Any, name: str, segments: int) -> dict[str, np.ndarray]:
    """The file's solids, with about `segments` flat strips around a cylinder; lengths in mm.

    Solids that touch or overlap are cut into cells that share their faces. `member` (solids, cells)
    says which cells make up each of `names`, and `bounds` (cells, faces) which faces enclose a
    cell. `corners` (t, 3, 3) lie on `face` (t,). `volume` is each cell's true one, and `error` the
    volume between each face and its triangles. `warp` is how far edges stray from flat faces.
    """
    model = gmsh.model
    for sag in (*SAGS, None):
        gmsh.clear()
        names, parts = _imported(model, name)
        _triangulate(gmsh, sag, segments)
        cells, faces = ([tag for _, tag in model.getEntities(d)] for d in (3, 2))
        shells = [[tag for _, tag in model.getBoundary([(3, c)], False, False)] for c in cells]
        bounds = np.array([np.isin(faces, shell) for shell in shells])
        triangles = _triangles(model, faces)
        corners = np.concatenate(triangles)
        face = np.repeat(np.arange(len(faces)), [len(own) for own in triangles])
        if all(_is_closed(corners[own[face]]) for own in bounds):
            return {
                "names": np.array(names),
                "member": np.array([np.isin(cells, [tag for _, tag in own]) for own in parts]),
                "bounds": bounds,
                "corners": corners,
                "face": face,
                "warp": np.max([_warp(own.reshape(-1, 3)) for own in triangles]),
                "volume": np.abs([model.occ.getMass(3, cell) for cell in cells]),
                "error": np.array(
                    [_error(model, *pair) for pair in zip(faces, triangles, strict=True)]
                ),
            }
    raise ValueError("its faces do not close up around a solid")


def _imported(model: Any, name: str) -> tuple[list[str], list[list[tuple[int, int]]]]:
    """Each solid's name, and the cells that it consists of."""
    model.occ.importShapes(name, highestDimOnly=False, format="step")
    model.occ.synchronize()
    solids = model.getEntities(3)
    if not solids:
        raise ValueError(
            f"it holds {len(model.getEntities(2))} faces but no solid; export the part as a solid"
        )
    names = [model.getEntityName(*solid).rpartition("/")[2].partition(" & ")[0] for solid in solids]
    parts = model.occ.fragment(solids, [])[1] if len(solids) > 1 else [solids]
    model.occ.synchronize()
    return names, parts


def _triangulate(gmsh: Any, sag: float | None, segments: int) -> None:
    boxes = np.array([gmsh.model.getBoundingBox(*cell) for cell in gmsh.model.getEntities(3)])
    size = np.ptp(boxes.reshape(-1, 3), axis=0).max()
    options = {
        "StlLinearDeflection": (sag or 1) * size / segments**2,
        "StlLinearDeflectionRelative": 0,
        "StlAngularDeflection": 4.001 * np.pi / segments,  # twice the turn, and room for round-off
        "MeshSizeFromCurvature": max(segments // FEWER_SEGMENTS, 8),
        "MeshSizeExtendFromBoundary": 0,
        "MeshSizeFromPoints": 0,
    }
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    if sag is None:
        gmsh.model.mesh.generate(2)
    else:
        gmsh.model.mesh.importStl()


def _triangles(model: Any, faces: list[int]) -> list[np.ndarray]:
    tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    kind = model.mesh.getElementType("Triangle", 1)
    nodes = (model.mesh.getElementsByType(kind, face)[1].astype(int) for face in faces)
    return [points[own.reshape(-1, 3)] for own in nodes]


def _is_closed(corners: np.ndarray) -> bool:
    index = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1].reshape(-1, 3)
    edges = np.sort(np.stack([index, np.roll(index, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    counts = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0, return_counts=True)[1]
    return len(counts) > 0 and not (counts % 2).any()


def _warp(points: np.ndarray) -> float:
    if not len(points):
        return 0.0
    axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
    length, _, depth = np.ptp(points @ axes.T, axis=0)
    return float(depth) if depth < FLAT * length else 0.0


def _error(model: Any, face: int, corners: np.ndarray) -> float:
    """The mean of a quadratic gap over a triangle is that over the middles of its edges."""
    if model.getType(2, face) == "Plane" or not len(corners):
        return 0.0
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.cumsum(np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2)
    chosen = corners[np.searchsorted(areas, (np.arange(SAMPLES) + 0.5) / SAMPLES * areas[-1])]
    middles = ((chosen + np.roll(chosen, 1, axis=1)) / 2).reshape(-1, 3)
    nearest = np.reshape(model.getClosestPoint(2, face, middles.ravel())[0], (-1, 3))
    if len(nearest) != len(middles):
        return 0.0
    gaps = np.linalg.norm(nearest - middles, axis=1).reshape(-1, 3).mean(axis=1)
    return float(areas[-1] * np.minimum(gaps, 3 * np.median(gaps)).mean())
