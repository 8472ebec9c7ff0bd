"""Rendering off screen by PyVista, and the panels that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.cm import ScalarMappable
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from lsfem_dolfinx.output.pictures.scene import PIXELS
from lsfem_dolfinx.output.pictures.style import INK

EYE = np.array([1.0, 0.72, 0.58])  # towards the corner that is cut away
_SHADING = {"ambient": 0.5, "diffuse": 0.65}


@dataclass(frozen=True)
class Note:
    """A name or an arrow over a panel, in its pixels."""

    place: np.ndarray
    colour: str
    text: str = ""
    arrow: np.ndarray | None = None
    is_below: bool = False  # of a text beside a point
    angle: float | None = None  # of a text that marks no point


@dataclass(frozen=True)
class Panel:
    """An image with its title and its key: a colour scale, or names with their colours."""

    title: str
    image: np.ndarray
    scale: ScalarMappable | None = None
    beyond_scale: bool = False
    legend: Sequence[tuple[str, str]] = ()
    notes: Sequence[Note] = ()


def grid(points: np.ndarray, simplices: np.ndarray) -> pv.UnstructuredGrid:
    """Segments, triangles or tetrahedra."""
    kind = {2: pv.CellType.LINE, 3: pv.CellType.TRIANGLE, 4: pv.CellType.TETRA}[simplices.shape[1]]
    return pv.UnstructuredGrid({kind: simplices}, points)


def loose(corners: np.ndarray) -> pv.UnstructuredGrid:
    """Simplices (n, k, 3) that share no points."""
    numbers = np.arange(len(corners) * corners.shape[1]).reshape(corners.shape[:2])
    return grid(corners.reshape(-1, 3), numbers)


def surface(mesh: pv.DataSet) -> pv.PolyData:
    """What can be seen of a mesh."""
    extraction = vtkGeometryFilter()
    extraction.SetInputData(mesh)
    extraction.Update()
    return pv.wrap(extraction.GetOutput())


def eye_on(points: np.ndarray) -> np.ndarray:
    """A direction from which the broad sides of a part (n, 3) are seen best."""
    sides = np.ptp(points, axis=0)
    return np.sqrt(EYE) * np.maximum(sides / sides.max(), 0.1) ** -0.3


class Studio:
    """Renders what has been added, in a parallel view."""

    def __init__(self, flat: bool) -> None:
        self.flat = flat
        self._plotter = pv.Plotter(off_screen=True, lighting="none")
        self._plotter.set_background("white")
        self._plotter.disable_anti_aliasing()

    def aim(self, points: np.ndarray, eye: np.ndarray = EYE, margin: float = 0.02) -> None:
        """Look from `eye`, or in 2D from above, so that the points (n, 3) just fill the view."""
        eye, up = (np.eye(3)[2], np.eye(3)[1]) if self.flat else (eye, np.eye(3)[2])
        right = np.cross(up, eye)
        axes = np.array([right, np.cross(eye, right), eye])
        self._axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        seen = points @ self._axes.T
        self._middle, span = (seen.min(axis=0) + seen.max(axis=0)) / 2, np.ptp(seen[:, :2], axis=0)
        span += margin * span.max()
        self._zoom, self._size = PIXELS / span.max(), np.rint(PIXELS * span / span.max())
        focus, plotter = self._middle @ self._axes, self._plotter
        plotter.window_size = self._size.astype(int).tolist()
        plotter.camera_position = [focus + 4 * self._axes[2], focus, up]
        plotter.camera.parallel_projection = True
        plotter.camera.parallel_scale = span[1] / 2
        plotter.remove_all_lights()
        for position, intensity in (
            () if self.flat else (((0.8, 0.3, 1.1), 0.95), ((0.1, 1, 0.2), 0.15))
        ):
            plotter.add_light(pv.Light(position=np.sign(eye) * position, intensity=intensity))

    def pixels(self, points: np.ndarray) -> np.ndarray:
        """The column and row (..., 2) at which points (..., 3) appear."""
        return (points @ self._axes.T - self._middle)[..., :2] * self._zoom * [
            1,
            -1,
        ] + self._size / 2

    def add(self, mesh: pv.DataSet, **style: Any) -> None:
        shading = {"lighting": False} if self.flat else _SHADING
        if mesh.n_cells:
            self._plotter.add_mesh(
                mesh, show_scalar_bar=False, reset_camera=False, **shading, **style
            )

    def add_lines(
        self, lines: pv.DataSet, width: float, colour: str = INK, lift: float = 1
    ) -> None:
        """In 2D, those with more `lift` lie on top."""
        if lines.n_cells == 0:
            return
        lifted = lines.translate((0, 0, 0.01 * lift * self.flat))
        look = {"color": colour, "line_width": width, "point_size": width, "lighting": False}
        for style in ("wireframe", "points"):  # segments shorter than a pixel would leave gaps
            self._plotter.add_mesh(lifted, style=style, reset_camera=False, **look)

    def shoot(self) -> np.ndarray:
        """The image, after which the studio is empty."""
        self._plotter.reset_camera_clipping_range()
        self._plotter.render()
        image = self._plotter.screenshot(return_img=True)
        self._plotter.clear_actors()
        return np.asarray(image)
