"""The look that all pictures share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

DOTS_PER_INCH = 150
INK, GLASS = "#22262e", "#b9c4d0"
# Distinct with any common colour blindness.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a7fd0", "#999999")

_STYLE = {
    "axes.edgecolor": "#888888",
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.limits": (-3, 4),
    "font.size": 11,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "text.color": INK,
    "text.usetex": False,
}


def literal(text: str) -> str:
    """A user's name, kept from being read as a formula."""
    return text.replace("$", r"\$")


def phase_colour(phase: int) -> str:
    """The same in all pictures."""
    return PALETTE[(phase - 1) % len(PALETTE)] if phase else GLASS


def material_colours(
    phase: np.ndarray,
    grain: np.ndarray,
    names: Sequence[str],
    colour: Callable[[int], str] = phase_colour,
) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """Bytes (n, 3) for each phase and grain (n,), and the legend of the phases without grains."""
    present, index = np.unique(phase, return_inverse=True)
    shades = [colour(p) for p in present.tolist()]
    has_grains = np.bincount(index, grain) > 0
    colours = to_rgba_array(shades)[index]
    # Steps of the golden ratio keep grains with close numbers apart.
    hues = colormaps["turbo"](0.08 + 0.84 * (0.618034 * grain[has_grains[index]] % 1))
    colours[has_grains[index]] = 0.25 + 0.75 * hues
    legend = [(names[p], shades[i]) for i, p in enumerate(present) if not has_grains[i]]
    return np.rint(255 * colours[:, :3]).astype(np.uint8), legend


@contextmanager
def figure_at(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of that size in inches, saved on leaving. It needs no display."""
    with rc_context(_STYLE):  # type: ignore[arg-type, unused-ignore]
        figure = Figure((width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=DOTS_PER_INCH)
