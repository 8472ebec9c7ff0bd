"""A cut mesh that checks itself, by the divergence theorem and by looking across faces."""

from functools import cached_property
from itertools import combinations, permutations, product
from math import factorial

import numpy as np
import pytest

from lsfem_dolfinx.quadrature import cut_faces, cut_simplices


def unit_grid(n, d):
    """The unit square or cube as simplices of both orientations, n cubes a side."""
    cubes = np.array(list(product(range(n), repeat=d)))
    steps = [np.eye(d)[list(order)].cumsum(axis=0) for order in permutations(range(d))]
    paths = np.array([np.vstack([np.zeros(d), s]) for s in steps])
    return (cubes[:, None, None] + paths).reshape(-1, d + 1, d) / n


class CutMesh:
    def __init__(self, vertices, regions, order=5, degree=None):
        self.vertices, self.regions, self.order = vertices, regions, order
        self.d = vertices.shape[2]
        self.cut = cut_simplices(vertices, regions, order, degree)
        self.cell_volumes = abs(np.linalg.det(vertices[:, 1:] - vertices[:, :1])) / factorial(
            self.d
        )
        whole = self.cell_volumes[self.cut.piece_cell]
        self.piece_volumes = np.where(self.cut.piece_full, whole, self.cut.volume.integrate())
        self.volumes = np.bincount(self.cut.piece_phase, self.piece_volumes, len(regions) + 1)

    @cached_property
    def _sides(self):
        """The distinct faces, and the face of each side of each cell."""
        d = self.d
        points, index = np.unique(self.vertices.reshape(-1, d), axis=0, return_inverse=True)
        sides = np.sort(index.reshape(-1, d + 1)[:, list(combinations(range(d + 1), d))], axis=2)
        faces, face = np.unique(sides.reshape(-1, d), axis=0, return_inverse=True)
        return points[faces], face.ravel()

    def on_sides(self, order):
        """Side, index into the face rule and piece of each point on each cell's sides; the rule."""
        faces, face = self._sides
        rule = cut_faces(faces, self.regions, order)
        counts = np.diff(rule.offsets)[face]
        side = np.repeat(np.arange(len(face)), counts)
        point = np.arange(len(side)) + (rule.offsets[face] - (np.cumsum(counts) - counts))[side]
        return side, point, self.cut.locate(side // (self.d + 1), rule.points[point]), rule

    @cached_property
    def _on_sides(self):
        return self.on_sides(self.order)

    @cached_property
    def area(self):
        """Of all interfaces: the patches, and faces where two cells see different phases."""
        _, point, piece, rule = self._on_sides
        order = np.argsort(point, kind="stable")
        point, phase = point[order], self.cut.piece_phase[piece[order]]
        differs = (np.diff(point) == 0) & (np.diff(phase) != 0)
        return self.cut.surface.weights.sum() + rule.weights[point[1:][differs]].sum()

    @cached_property
    def bodies(self):
        """The number of connected parts of each phase, linked through the faces at order 2."""
        from scipy.sparse import coo_array, csgraph

        _, point, piece, _ = self.on_sides(2)
        order = np.argsort(point, kind="stable")
        point, piece, phase = point[order], piece[order], self.cut.piece_phase
        link = (np.diff(point) == 0) & (np.diff(phase[piece]) == 0)
        graph = coo_array(
            (np.ones(link.sum()), (piece[:-1][link], piece[1:][link])), (len(phase),) * 2
        )
        body = csgraph.connected_components(graph, directed=False)[1]
        return [len(set(body[phase == p])) for p in range(len(self.regions) + 1)]

    @cached_property
    def divergence_error(self):
        """The worst piece's defect for constant fields and for x, relative to its cell's sides."""
        cut, d = self.cut, self.d
        side, point, piece, rule = self._on_sides
        centers = self.vertices.mean(axis=1)
        inverse = np.linalg.inv(self.vertices[:, 1:] - self.vertices[:, :1]).transpose(0, 2, 1)
        outward = np.concatenate([inverse.sum(axis=1, keepdims=True), -inverse], axis=1)[:, ::-1]
        outward = (outward / np.linalg.norm(outward, axis=2, keepdims=True)).reshape(-1, d)
        size = np.ptp(self.vertices, axis=1).max(axis=1)[cut.piece_cell]

        def fluxes(piece, points, weights, normals):
            radial = ((points - centers[cut.piece_cell[piece]]) * normals).sum(1) / (
                d * size[piece]
            )
            fields = [radial, *normals.T]
            return np.array(
                [np.bincount(piece, weights * f, len(size)) for f in fields], dtype=float
            )

        defect = fluxes(piece, rule.points[point], rule.weights[point], outward[side])
        surface = cut.surface
        for sign, pieces in zip((1, -1), cut.patch_pieces[surface.items].T, strict=True):
            defect += sign * fluxes(pieces, surface.points, surface.weights, surface.normals)
        defect[0] -= self.piece_volumes / size
        return (abs(defect) / size ** (d - 1)).max()

    @property
    def volume_error(self):
        """How far the worst cell's pieces are from adding up to it."""
        return abs(
            np.bincount(self.cut.piece_cell, self.piece_volumes) / self.cell_volumes - 1
        ).max()

    def check(self, tolerance=1e-6):
        """Assert what holds for every geometry."""
        cut = self.cut
        assert (cut.volume.weights > 0).all() and (cut.surface.weights > 0).all()
        assert ((np.diff(cut.volume.offsets) == 0) == cut.piece_full).all()
        assert (np.diff(cut.piece_phase[cut.patch_pieces], axis=1) < 0).all()
        assert not cut.unresolved.any()
        assert self.volume_error < 1e-8
        assert self.divergence_error < tolerance
        return self


@pytest.fixture
def grid():
    return unit_grid


@pytest.fixture
def cut_mesh():
    return CutMesh
