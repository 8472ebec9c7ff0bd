"""The panels that show where a case is held and loaded."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from lsfem_dolfinx.output.pictures.scene import PIXELS
from lsfem_dolfinx.output.pictures.studio import Note, Panel, Studio, eye_on, loose
from lsfem_dolfinx.output.pictures.style import GLASS, INK, material_colours, phase_colour

# Cold for supports and warm for loads, on materials that are pale.
_COLOURS = {
    "held": ("#0057b8", "#00919e", "#5b3fb5"),
    "loaded": ("#d62718", "#e67e00", "#c2187a"),
    "free": ("#3d9140",),
}
_PALE = 0.55
_ARROW, _SMALL_ARROWS, _MARGIN = 0.11, 14, 0.16
_FRAME = "#7b8591"
# Loads that cancel to less than this share, as a pressure in a bore does, have no one direction.
_ALIGNED = 0.9

Arrays = Mapping[str, np.ndarray]


def marked_panels(scene: Arrays, caption: Mapping[str, Any]) -> list[Panel]:
    """One view in 2D; in 3D two, from opposite corners."""
    skin, entries = scene["skin"], caption["entries"]
    studio = Studio(flat=skin.shape[1] == 2)
    shades = {role: cycle(colours) for role, colours in _COLOURS.items()}
    colours = {entry["label"]: next(shades[entry["role"]]) for entry in entries}
    corners = np.array(list(product(*np.array([np.zeros(3), caption["extent"]]).T)))
    views = {"": np.ones(3)} if studio.flat else {"from +x, +y, +z": 1, "from −x, −y, −z": -1}
    panels = []
    for title, sign in views.items():
        eye = sign * eye_on(corners)
        studio.aim(corners, eye, _MARGIN)
        legend = (_add_plane if studio.flat else _add_solid)(studio, scene, caption, colours)
        notes = list(_frame(studio, corners, caption["ranges"]))
        notes += [n for e in entries for n in _notes(studio, scene, e, colours[e["label"]], eye)]
        legend += [(entry["legend"], colours[entry["label"]]) for entry in entries]
        panels.append(Panel(title, studio.shoot(), legend=legend, notes=notes))
    return panels


def _frame(studio: Studio, corners: np.ndarray, ranges: Sequence[str]) -> Iterator[Note]:
    """Draw the domain's box, and give its coordinates along the edges at the bottom and left."""
    edges = corners[np.argwhere((corners[:, None] != corners).sum(axis=2) == 1)]
    studio.add_lines(loose(edges), 1.5, _FRAME, lift=0.5)
    for axis, text in enumerate(ranges):
        ends = studio.pixels(edges[edges[:, 0, axis] < edges[:, 1, axis]])
        middles, along = ends.mean(axis=1), ends[0, 1] - ends[0, 0]
        away = np.array([-along[1], along[0]]) / np.linalg.norm(along)
        away *= np.sign(away[1] - 1e-3 * away[0])
        angle = (90 - np.degrees(np.arctan2(away[1], away[0]))) % 180
        place = middles[(middles @ away).argmax()] + 0.03 * PIXELS * away
        yield Note(place, _FRAME, text, angle=angle - 180 * (angle > 90.5))


def _materials(
    phase: np.ndarray, grain: np.ndarray, caption: Mapping[str, Any]
) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """Under marks the phases are pale, and a part is grey."""

    def pale(index: int) -> str:
        own = GLASS if index == (not caption["is_filled"]) else phase_colour(index)
        return to_hex(tuple(_PALE + (1 - _PALE) * np.array(to_rgb(own)))) if own != GLASS else own

    return material_colours(
        phase, grain, caption["phases"], pale if caption["entries"] else phase_colour
    )


def _add_plane(
    studio: Studio, scene: Arrays, caption: Mapping[str, Any], colours: Mapping[int, str]
) -> list[tuple[str, str]]:
    solid = loose(scene["triangles"])
    phase, grain = scene["labels"].T
    solid.cell_data["colours"], legend = _materials(phase, grain, caption)
    studio.add(solid, scalars="colours", rgb=True)
    studio.add_lines(loose(np.concatenate([scene["skin"], scene["bonds"]])), 2, INK)
    for label, colour in colours.items():
        studio.add_lines(loose(scene["skin"][scene["entry"] == label]), 8, colour, lift=2)
    return legend


def _add_solid(
    studio: Studio, scene: Arrays, caption: Mapping[str, Any], colours: Mapping[int, str]
) -> list[tuple[str, str]]:
    """A matrix that fills the domain is clear, to show what lies in it."""
    phase, grain = np.concatenate([scene["skin_labels"], np.outer(scene["bond_phase"], [1, 0])]).T
    shade, legend = _materials(phase, grain, caption)
    facets, count = np.concatenate([scene["skin"], scene["bonds"]]), len(scene["skin"])
    opacity = np.ones(len(facets))
    if not (grain.any() or (scene["is_outer"].all() and len(facets) == count)):
        is_clear = scene["is_outer"] & (phase[:count] == 0)
        opacity[:count][is_clear] = np.where(scene["entry"][is_clear] < 0, 0.2, 0.55)
    for label, colour in colours.items():
        shade[:count][scene["entry"] == label] = np.multiply(to_rgb(colour), 255)
    for value in np.unique(opacity):
        part = loose(facets[opacity == value])
        part.cell_data["colours"] = shade[opacity == value]
        studio.add(part, scalars="colours", rgb=True, opacity=value)
    return legend


def _notes(
    studio: Studio, scene: Arrays, entry: Mapping[str, Any], colour: str, eye: np.ndarray
) -> Iterator[Note]:
    """An entry's name, and its resultant or some of its tractions."""
    if entry["center"] is None:
        return
    center = np.array(entry["center"])
    arrows = list(_loads(studio, scene, entry, colour, eye))
    rises = any(note.arrow is not None and note.arrow[1] < 0 for note in arrows)
    yield from arrows
    yield Note(studio.pixels(center), colour, entry["name"], is_below=rises)


def _loads(
    studio: Studio, scene: Arrays, entry: Mapping[str, Any], colour: str, eye: np.ndarray
) -> Iterator[Note]:
    center = np.array(entry["center"])
    own = scene["entry"] == entry["label"]
    facets, loads = scene["skin"][own].astype(float), scene["loads"][own]
    edges = facets[:, 1:] - facets[:, :1]
    areas = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    sizes, places = areas * np.linalg.norm(loads, axis=1), facets.mean(axis=1)
    if not sizes.any():
        yield from _arrows(studio, [center], [entry["pull"]], _ARROW, colour)
    elif np.linalg.norm(areas @ loads) > _ALIGNED * sizes.sum():
        yield from _arrows(studio, [sizes @ places / sizes.sum()], [areas @ loads], _ARROW, colour)
    elif (sums := np.cumsum(sizes * (studio.flat | (scene["normals"][own] @ eye > 0)))).any():
        some = np.searchsorted(sums, (np.arange(_SMALL_ARROWS) + 0.5) / _SMALL_ARROWS * sums[-1])
        yield from _arrows(studio, places[some], loads[some], _ARROW / 3, colour)


def _arrows(
    studio: Studio, places: Sequence[Any], loads: Sequence[Any], length: float, colour: str
) -> Iterator[Note]:
    for place, load in zip(places, np.array(loads), strict=True):
        start, end = studio.pixels(np.array([place, place + load / (np.abs(load).max() or 1)]))
        if size := np.linalg.norm(end - start):
            yield Note(start, colour, arrow=length * PIXELS * (end - start) / size)
