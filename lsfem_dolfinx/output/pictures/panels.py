"""The panels of a solution's pictures."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pyvista as pv
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize

from lsfem_dolfinx.output.pictures.scene import Scene, lone_facets
from lsfem_dolfinx.output.pictures.studio import Panel, Studio, eye_on, grid, loose, surface
from lsfem_dolfinx.output.pictures.style import GLASS, INK, PALETTE, material_colours, phase_colour

# A peak this many times as high as all but this share of the drawn area is left off the colour
# scale, so that a singular corner does not leave the rest in one colour.
_PEAK_FACTOR, _PEAK_SHARE = 2.5, 5e-4
# A field that varies by less than this is uniform, and its round-off is not given colours.
_UNIFORM = 1e-4
# Corners nearer than this, in the unit box, are one when a surface is smoothed.
_WELD = 1e-6
_CREASE_DEGREES = 35
# The glass stands this far off what it holds, or the two would flicker.
_CLEAR = 4e-3
_POLISH = {
    "smooth_shading": True,
    "split_sharp_edges": True,
    "feature_angle": _CREASE_DEGREES,
    "specular": 0.25,
    "specular_power": 25,
}
# A part is drawn with its largest displacement at about this share of its size.
_DEFORMATION = 0.08


def _outside_corner(mesh: pv.DataSet, corner: np.ndarray) -> Iterator[pv.PolyData]:
    """Surfaces that together bound what is left when the octant beyond `corner` is removed."""
    for normal in np.eye(3):
        if mesh.n_cells == 0:
            return
        yield surface(mesh.clip(normal, origin=corner, invert=True))
        mesh = mesh.clip(normal, origin=corner, invert=False)


def _colour_range(skin: pv.PolyData, name: str) -> tuple[Normalize, bool]:
    """The scale, and whether values lie above it."""
    triangles = skin.triangulate()
    values = np.nan_to_num(triangles[name][triangles.regular_faces]).astype(float)
    areas = triangles.compute_cell_sizes(length=False, volume=False)["Area"]
    peaks = values.max(axis=1)
    top = np.quantile(peaks, 1 - _PEAK_SHARE, weights=areas, method="inverted_cdf")
    low, peak = values.min(), peaks.max()
    high = peak if peak - low <= _PEAK_FACTOR * (top - low) else top
    if high - low <= _UNIFORM * high:
        return Normalize(0, 2 * high or 1), bool(peak > 2 * high)
    return Normalize(low, high), bool(high < peak)


class Gallery:
    """The panels of one scene. A part is whole and deformed; all else has a corner cut away."""

    def __init__(self, scene: Scene, corner: np.ndarray | None, size: float) -> None:
        """`corner` is None for a part. `size` is the unit of the scene's coordinates."""
        self._scene, self._corner = scene, corner
        self._studio = Studio(flat=scene.simplices.shape[1] == 3)
        self._outer = surface(loose(scene.skin[lone_facets(scene.skin)])).clean()
        self._points, self.magnification = scene.points, 0.0
        if corner is not None:
            self._studio.aim(scene.skin.reshape(-1, 3))
            return
        moved = scene.displacement.astype(float) * [1, 1, not self._studio.flat] / size
        if largest := np.linalg.norm(moved, axis=1).max():
            wanted = _DEFORMATION * np.ptp(scene.points, axis=0).max() / largest
            self.magnification = float(f"{wanted:.1g}")
        self._points = scene.points + (self.magnification * moved).astype(np.float32)
        self._studio.aim(np.concatenate([scene.points, self._points]), eye_on(scene.points))

    def field(self, title: str, values: np.ndarray, colours: Colormap) -> Panel:
        """Values at the scene's points."""
        solid = grid(self._points, self._scene.simplices)
        solid.point_data["values"] = values
        skin = self._shown(solid)
        norm, beyond = _colour_range(skin, "values")
        self._studio.add(skin, scalars="values", cmap=colours, clim=(norm.vmin, norm.vmax))
        self._add_outlines()
        return Panel(title, self._studio.shoot(), ScalarMappable(norm, colours), beyond)

    def materials(self, names: Sequence[str]) -> Panel:
        """The solid, with a colour for each phase or grain."""
        solid, (phase, grain) = grid(self._points, self._scene.simplices), self._scene.labels.T
        solid.cell_data["colours"], legend = material_colours(phase, grain, names)
        self._studio.add(self._shown(solid), scalars="colours", rgb=True)
        self._add_outlines()
        if not (self._studio.flat or grain.any()):
            self._studio.add_lines(self._edges(), 2)
        return Panel("grains" if grain.any() else "phases", self._studio.shoot(), legend=legend)

    def phases(self, names: Sequence[str]) -> Panel:
        """The surfaces of the later phases, inside a clear outer boundary."""
        scene, studio, legend = self._scene, self._studio, [(names[0], GLASS)]
        present = np.unique(scene.interface_phase)
        for phase in present:
            colour = phase_colour(phase)
            facets = scene.interface[scene.interface_phase == phase]
            skin = surface(loose(facets)).clean(tolerance=_WELD, absolute=True)
            opacity = 0.55 if phase < present[-1] else 1.0  # later phases may lie within
            studio.add(skin, color=colour, opacity=opacity, **_POLISH)
            studio.add(self._caps(phase), color=colour, opacity=opacity)
            legend.append((names[phase], colour))
        studio.add(
            self._outer.scale(1 + _CLEAR).translate([-_CLEAR / 4] * 3), color=GLASS, opacity=0.14
        )
        studio.add_lines(self._edges(), 2)
        return Panel("phases", studio.shoot(), legend=legend)

    def mesh(self) -> Panel:
        """The background cells, coloured by their size."""
        sizes, studio = self._scene.cell_size, self._studio
        norm = LogNorm(min(sizes.min(), sizes.max() / 4), sizes.max())
        colours = LinearSegmentedColormap.from_list("size", [PALETTE[1], "#f4efe2", "#e3eaf2"])
        cells = loose(self._scene.cells)
        cells.cell_data["size"] = np.asarray(norm(sizes))
        edges = {"show_edges": True, "edge_color": INK, "line_width": 1}
        if self._corner is None:
            studio.aim(self._scene.cells.reshape(-1, 3), eye_on(self._scene.points))
        studio.add(cells, scalars="size", cmap=colours, clim=(0, 1), **edges)
        if studio.flat and len(self._scene.interface):
            studio.add_lines(loose(self._scene.interface), 3, PALETTE[0])
        return Panel("final mesh, by cell size", studio.shoot(), ScalarMappable(norm, colours))

    def _shown(self, solid: pv.DataSet) -> pv.PolyData:
        if self._studio.flat or self._corner is None:
            return surface(solid)
        parts = [part for part in _outside_corner(solid, self._corner) if part.n_cells]
        return pv.merge(parts, merge_points=False)

    def _caps(self, phase: int) -> pv.DataSet:
        """Where the sides of the box cut a phase."""
        scene = self._scene
        corners = scene.points[scene.simplices[scene.labels[:, 0] == phase]]
        facets = corners[:, list(combinations(range(4), 3))].reshape(-1, 3, 3)
        sides = np.reshape(self._outer.bounds, (3, 2))
        return loose(
            facets[(np.abs(facets[..., None] - sides) < _WELD).all(axis=1).any(axis=(1, 2))]
        )

    def _edges(self) -> pv.PolyData:
        if self._studio.flat:
            return self._outer
        oriented = self._outer.compute_normals(consistent_normals=True)
        return oriented.extract_feature_edges(
            _CREASE_DEGREES, boundary_edges=False, non_manifold_edges=False, manifold_edges=False
        )

    def _add_outlines(self) -> None:
        """In 2D the outer boundary and the interfaces; under a part, its shape at rest."""
        scene, studio = self._scene, self._studio
        if studio.flat and self._corner is None:
            rest = grid(scene.points - np.array([0, 0, 0.01], np.float32), scene.simplices)
            studio.add(rest, color="#dde1e6")
        elif studio.flat:
            studio.add_lines(self._edges(), 2)
            if len(scene.interface):
                studio.add_lines(loose(scene.interface), 2, "white")
