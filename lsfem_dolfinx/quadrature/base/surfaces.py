"""The surfaces of all regions in one table, and the curved ones as functions on simplices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.geometry.capsules import TrimmedQuadrics
from lsfem_dolfinx.geometry.partitions import Labels, Layout
from lsfem_dolfinx.geometry.region import Facets, LevelSet, Quadrics, Region, Voxels, surfaces_of
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Signs, dot
from lsfem_dolfinx.quadrature.base.simplices import diameters

# Infinite values are clipped to this, which can still be squared.
_HUGE = 1e100
# Step of finite differences, relative to the simplex: truncation and round-off are both small.
_DIFFERENCE_STEP = 2e-4
# Samples of a simplex wider than this many pixels could miss a feature of an image.
_SAMPLED_PIXELS = 5
# Bounds this many times wider than the samples' range hint at a feature between the samples.
_SUSPICIOUS_WIDTH = 30
# Semi-axes whose ratio is this near to 1, or to 0, differ from that by round-off.
_ROUND = 1e-13
# The error of a point's distance from a conic, relative to its largest coordinate.
_ROUND_OFF = 4 * np.finfo(float).eps


class Surfaces:
    """Curved surfaces, numbered with the quadrics first; flat facets; and images."""

    def __init__(self, regions: Sequence[Region], d: int) -> None:
        self.regions = Layout(regions)
        found = [surface for region in regions for surface in surfaces_of(region)]
        found += [
            surface for grains in self.regions.grains.values() for surface in grains.surfaces()
        ]
        found = list({id(surface): surface for surface in found}.values())
        grains = self.regions.grains
        counts = [grains[i].count if i in grains else 1 for i in range(len(regions) + 1)]
        self.first_label = np.cumsum([0, *counts], dtype=np.int64)
        self.images = [s for s in found if isinstance(s, Voxels)]
        quadrics = [TrimmedQuadrics.of(s) for s in found if isinstance(s, Quadrics)]
        facets = [s for s in found if isinstance(s, Facets)]
        places = [q.centers for q in quadrics] + [f.points for f in facets]
        if any(p.shape[-1] != d for p in places + [image.low for image in self.images]):
            raise InputError(f"the simplices are {d}D, but a region is not")
        vectors, matrices = np.zeros((0, d)), np.zeros((0, d, d))
        self.centers = np.concatenate([vectors, *(q.centers for q in quadrics)])
        self.maps = np.concatenate([matrices, *(q.maps for q in quadrics)])
        self.axes = np.concatenate([vectors, *(q.axes for q in quadrics)])
        self.ranges = np.concatenate([np.zeros((0, 2)), *(q.ranges for q in quadrics)])
        self.facets = Facets(
            np.concatenate([vectors, *(f.points for f in facets)]),
            np.concatenate([vectors, *(f.normals for f in facets)]),
            np.concatenate([matrices, *(f.corners for f in facets)]),
        )
        self.level_sets = [s for s in found if isinstance(s, LevelSet)]
        self.inverse_radii = np.linalg.svd(self.maps, compute_uv=False)
        self._forms = self.maps.transpose(0, 2, 1) @ self.maps
        round_ = (self._forms == self._forms[:, :1, :1] * np.eye(d)).all(axis=(1, 2))
        self._all_balls = bool(round_.all())
        # Whether all quadrics are balls or circular cylinders, whose normals are linear.
        ratios = self.inverse_radii / self.inverse_radii[:, :1]
        self.all_round = bool((np.minimum(ratios, 1 - ratios) < _ROUND).all())
        self.noise = np.full(len(self.centers) + len(self.level_sets), np.inf)
        if d == 2:
            with np.errstate(divide="ignore"):
                reach = np.abs(self.centers).max(axis=1) + 1 / self.inverse_radii[:, 1]
            self.noise[: len(reach)] = _ROUND_OFF * reach * 2 * self.inverse_radii[:, 0]
        self.pixels = np.array([0.0] * len(self.centers) + [s.pixel or 0 for s in self.level_sets])

    def phases(self, points: Floats) -> Ints:
        """The label (n,) at points (n, d) that lie on no surface.

        Each grain counts as a phase of its own: a label is `first_label[phase] + grain`.
        """
        phase, labels = np.zeros(len(points), dtype=np.int64), {}
        for index, region in enumerate(self.regions if len(points) else ()):
            if isinstance(region, Labels):  # one image may serve hundreds of phases
                if id(region.partition) not in labels:
                    labels[id(region.partition)] = region.partition.label(points)
                phase[region.chosen[labels[id(region.partition)]]] = index + 1
                continue
            with np.errstate(all="ignore"):
                phase[region.value(points) < 0] = index + 1
        label = self.first_label[phase]
        for own, grains in self.regions.grains.items():
            label[phase == own] += grains.label(points[phase == own])
        return label

    def values(self, surface: Ints, points: Floats) -> Floats:
        """Values (n, q) of the curved surfaces (n,) at points (n, q, d); NaN counts as outside."""
        if not self.level_sets:
            return self._quadric_values(surface, points)
        values = np.empty(points.shape[:2])
        quadric = np.flatnonzero(surface < len(self.centers))
        values[quadric] = self._quadric_values(surface[quadric], points[quadric])
        for level_set, rows in self.by_level_set(surface):
            with np.errstate(all="ignore"):
                found = level_set.value(points[rows].reshape(-1, points.shape[2]))
            values[rows] = np.fmax(np.fmin(found, _HUGE), -_HUGE).reshape(-1, points.shape[1])
        return values

    def gradients(self, surface: Ints, points: Floats, size: Floats) -> Floats:
        """Gradients (n, d) at points (n, d), which lie in simplices of diameter `size` (n,)."""
        gradients = np.empty_like(points)
        quadric = np.flatnonzero(surface < len(self.centers))
        offsets = points[quadric] - self.centers[surface[quadric]]
        gradients[quadric] = 2 * self._apply_forms(surface[quadric], offsets[:, None])[:, 0]
        for level_set, rows in self.by_level_set(surface):
            if level_set.gradient is None:
                gradients[rows] = self._differences(surface[rows], points[rows], size[rows])
                continue
            with np.errstate(all="ignore"):
                gradients[rows] = level_set.gradient(points[rows])
            singular = rows[~np.isfinite(gradients[rows]).all(axis=1)]
            gradients[singular] = self._differences(
                surface[singular], points[singular], size[singular]
            )
        return gradients

    def by_level_set(self, surface: Ints) -> Iterator[tuple[LevelSet, Ints]]:
        """Each level set that occurs among the surfaces, with the rows where it does."""
        for number, level_set in enumerate(self.level_sets, len(self.centers)):
            rows = np.flatnonzero(surface == number)
            if len(rows):
                yield level_set, rows

    def _apply_forms(self, surface: Ints, offsets: Floats) -> Floats:
        if self._all_balls:
            return offsets * self._forms[surface, 0, 0][:, None, None]
        return offsets @ self._forms[surface]

    def _quadric_values(self, surface: Ints, points: Floats) -> Floats:
        offsets = points - self.centers.take(surface, axis=0)[:, None]
        return dot(offsets, self._apply_forms(surface, offsets)) - 1

    def _differences(self, surface: Ints, points: Floats, size: Floats) -> Floats:
        # A power of two adds to the coordinates without round-off.
        least = 1e3 * np.spacing(np.abs(points).max(axis=1, initial=0))
        step = 2 ** np.floor(np.log2(np.maximum(_DIFFERENCE_STEP * size, least)))
        stencil, weights = np.array([-2.0, -1, 1, 2]), np.array([1.0, -8, 8, -1]) / 12
        shifts = step[:, None, None] * stencil[:, None]
        slopes = [
            self.values(surface, points[:, None] + shifts * axis) @ weights
            for axis in np.eye(points.shape[1])
        ]
        return np.column_stack(slopes) / step[:, None]


@dataclass(frozen=True)
class SurfaceFunctions:
    """Curved surfaces as `Functions`: one row for each pair of a simplex and a surface near it.

    Attributes:
        surfaces: the table that `surface` refers to.
        surface: (F,).
        tolerance: (F,) the simplex's tolerance, in units of the function's values.
        shift: (F, d) added to the points before evaluation, if not None.
    """

    surfaces: Surfaces
    surface: Ints
    tolerance: Floats
    shift: Floats | None = None

    @cached_property
    def noise(self) -> Floats:
        return np.minimum(self.tolerance, self.surfaces.noise[self.surface])

    @property
    def quadratic(self) -> Bools:
        return self.surface < len(self.surfaces.centers)

    @property
    def gridded(self) -> Bools:
        return self.surfaces.pixels[self.surface] > 0

    @property
    def may_kink(self) -> Bools:
        return ~self.quadratic & ~self.gridded

    @property
    def origin(self) -> Ints:
        return np.arange(len(self.surface))

    def evaluate(self, rows: Ints, points: Floats) -> Floats:
        return self.surfaces.values(self.surface[rows], self._shifted(rows, points))

    def tightened(self, share: float) -> "SurfaceFunctions":
        """The same functions with a share of the tolerance."""
        return replace(self, tolerance=share * self.tolerance)

    def screen(self, rows: Ints, vertices: Floats, spread: Floats) -> tuple[Signs, Bools, Bools]:
        """What bounds say of simplices (n, k + 1, d) whose samples span `spread` (n,).

        Returns the sign where they fix it and 0 elsewhere; where they hint at a feature between
        the samples; and where the samples are too far apart for an image.
        """
        sign, hint = np.zeros(len(rows), dtype=np.int8), np.zeros(len(rows), dtype=bool)
        vertices = self._shifted(rows, vertices)
        for level_set, at in self.surfaces.by_level_set(self.surface[rows]):
            if level_set.bounds is not None:
                with np.errstate(all="ignore"):
                    lo, hi = level_set.bounds(vertices[at].min(axis=1), vertices[at].max(axis=1))
                    hint[at] = np.isfinite(hi - lo) & (hi - lo > _SUSPICIOUS_WIDTH * spread[at])
                sign[at] = (lo > 0).astype(np.int8) - (hi < 0)
        pixel = self.surfaces.pixels[self.surface[rows]]
        sparse = (pixel > 0) & (diameters(vertices) > _SAMPLED_PIXELS * pixel)
        return sign, hint & (sign == 0) & (pixel == 0), sparse & (sign == 0)

    def _shifted(self, rows: Ints, points: Floats) -> Floats:
        return points if self.shift is None else points + self.shift[rows, None]
