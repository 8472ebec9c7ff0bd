"""The field pictures. Run as a program on a folder of scenes, into which it draws them."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from lsfem_dolfinx.output.pictures.drawing import SETUP
from lsfem_dolfinx.output.pictures.marked import marked_panels
from lsfem_dolfinx.output.pictures.panels import Gallery
from lsfem_dolfinx.output.pictures.scene import Scene, load_shares
from lsfem_dolfinx.output.pictures.studio import Note, Panel
from lsfem_dolfinx.output.pictures.style import figure_at, literal

_PANEL_INCHES = 5.0
_MOST_KEYS = 15
# Panels this much wider than high are stacked instead of set side by side.
_WIDE = 1.8
# Without its black end, on which no shading shows.
_STRESS_COLOURS = ListedColormap(colormaps["magma"](np.linspace(0.2, 0.98, 256)))


def draw_fields(folder: Path) -> None:
    """Draw the picture of `check`; or `solution.png`, and `mesh.png` if the scenes hold cells."""
    caption = json.loads((folder / "caption.json").read_text(encoding="utf-8"))
    arrays, title = load_shares(folder), caption["title"]
    if "entries" in caption:
        panels = marked_panels(arrays, caption)
        _compose(folder / SETUP, title, panels, _PANEL_INCHES * (1.45 if len(panels) == 1 else 1.1))
        return
    scene, corner = Scene(**arrays), caption["corner"] and np.array(caption["corner"])
    gallery = Gallery(scene, corner, caption["size"])
    has_inside = scene.simplices.shape[1] == 4 and len(scene.interface) and corner is not None
    if scene.labels[:, 1].any() or (has_inside and not caption["is_filled"]):
        first = gallery.materials(caption["phases"])
    elif has_inside:
        first = gallery.phases(caption["phases"])
    else:
        moved = np.linalg.norm(scene.displacement.astype(float), axis=1)
        first = gallery.field("displacement", moved, colormaps["viridis"])
    stress = gallery.field("von Mises stress", scene.von_mises, _STRESS_COLOURS)
    drawn = f", deformation × {gallery.magnification:g}" * bool(gallery.magnification)
    _compose(folder / "solution.png", title + drawn, [first, stress], _PANEL_INCHES)
    if len(scene.cells):
        _compose(folder / "mesh.png", title, [gallery.mesh()], 1.45 * _PANEL_INCHES)


def _compose(path: Path, title: str, panels: Sequence[Panel], inches: float) -> None:
    height, width = panels[0].image.shape[:2]
    stacked = width > _WIDE * height
    rows, columns = (len(panels), 1) if stacked else (1, len(panels))
    scale = (1.6 if stacked else 1) * inches / max(width, height)
    size = columns * (max(scale * width, 2.5) + 0.9), rows * (max(scale * height, 1) + 0.5) + 0.4
    with figure_at(path, *size) as figure:
        figure.suptitle(literal(title), fontweight="bold")
        for axes, panel in zip(np.ravel(figure.subplots(rows, columns)), panels, strict=True):
            _show(axes, panel)
        if legend := panels[0].legend[:_MOST_KEYS]:
            keys = [Patch(color=colour) for _, colour in legend], [literal(n) for n, _ in legend]
            figure.legend(*keys, loc="outside lower center", ncols=min(int(size[0] / 2.2), 5))


def _show(axes: Axes, panel: Panel) -> None:
    axes.imshow(panel.image, interpolation_stage="data")
    axes.set_title(panel.title)
    axes.set_axis_off()
    if panel.scale is not None:
        bar = axes.figure.colorbar(
            panel.scale,
            ax=axes,
            extend="max" if panel.beyond_scale else "neither",
            shrink=0.8,
            aspect=26,
            pad=0.02,
        )
        bar.outline.set_visible(False)
    for note in panel.notes:
        _annotate(axes, note)


def _annotate(axes: Axes, note: Note) -> None:
    x, y = note.place
    rim = [withStroke(linewidth=3.5, foreground="white")]
    look: dict[str, Any] = {"color": note.colour, "path_effects": rim}
    if note.arrow is not None:
        style = look | {"arrowstyle": "-|>", "lw": 1.8, "shrinkA": 0}
        axes.annotate("", note.place + note.arrow, (x, y), arrowprops=style, annotation_clip=False)
    elif note.angle is not None:
        axes.text(x, y, note.text, rotation=note.angle, ha="center", va="center", **look)
    else:
        axes.plot(x, y, "o", markersize=4, scalex=False, scaley=False, **look)
        shift = 7, -15 if note.is_below else 7
        text = literal(note.text)
        axes.annotate(text, (x, y), shift, textcoords="offset points", fontweight="bold", **look)


if __name__ == "__main__":
    draw_fields(Path(sys.argv[1]))
