"""Plots of a summary: residuals, convergence, adaptive refinement and the stiffness."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import SubFigure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from lsfem_dolfinx.output.pictures.style import INK, PALETTE, figure_at, literal
from lsfem_dolfinx.output.report.text import VOIGT

Summary = Mapping[str, Any]

_ERROR_NAMES = {
    "displacement_l2": "displacement, $L^2$",
    "stress_l2": "stress, $L^2$",
    "energy": "energy",
    "natural_relative": "true relative error",
}
# A mechanism gets this share of the largest stiffness, so that its directions are drawn at zero.
_SOFTEST = 1e-12


def save(path: Path, title: str, summary: Summary) -> None:
    """Draw the plot that the file's name asks for; nothing if the summary has no data for it."""
    if path.stem == "stiffness":
        _stiffness(path, title, np.asarray(summary["effective_stiffness"]))
        return
    if path.stem == "residuals" and len(summary["solver"]["residuals"]) < 2:
        return
    plot = {"residuals": _residuals, "convergence": _convergence, "adapt": _adapt}[path.stem]
    with figure_at(path, 6.4, 5.0) as figure:
        axes = figure.subplots()
        plot(axes, summary)
        axes.set_title(literal(title))
        axes.grid()
        if axes.get_lines():
            figure.legend(loc="outside lower center", ncols=2, fontsize="small")


def _residuals(axes: Axes, summary: Summary) -> None:
    levels = summary.get("levels") or [summary]
    for level in levels[::-1][:: 1 + len(levels) // 6][::-1]:
        residuals = np.asarray(level["solver"]["residuals"], dtype=float)
        if len(residuals) and residuals[0] > 0:
            axes.plot(residuals / residuals[0], ".-", label=f"{level['dofs']:,} unknowns")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="iteration", ylabel="relative residual", yscale="log")


def _series(summary: Summary, errors: list[str]) -> dict[str, np.ndarray]:
    """Values by level, of the estimate and of those errors that are known."""
    levels = summary["levels"]
    series = {"estimated error of the fields": [level.get("estimate") for level in levels]}
    if summary.get("errors"):
        series |= {_ERROR_NAMES[key]: [level["errors"][key] for level in levels] for key in errors}
    arrays = {name: np.array(values, dtype=float) for name, values in series.items()}
    return {name: values for name, values in arrays.items() if (values > 0).all()}


def _convergence(axes: Axes, summary: Summary) -> None:
    refinement = 2 ** np.arange(len(summary["levels"]))
    for name, values in _series(summary, list(_ERROR_NAMES)).items():
        rate = f": rate {np.log2(values[-2] / values[-1]):.2f}" if len(values) > 1 else ""
        axes.plot(refinement, values, "o-", label=name + rate)
    axes.set(xlabel="mesh size", ylabel="error", xscale="log", yscale="log")
    axes.set_xticks(refinement, ["h", *(f"h/{factor}" for factor in refinement[1:])])
    axes.set_xticks([], minor=True)


def _adapt(axes: Axes, summary: Summary) -> None:
    unknowns = [level["dofs"] for level in summary["levels"]]
    for name, values in _series(summary, ["natural_relative"]).items():
        axes.plot(unknowns, values, "o-", label=name)
    if (goal := summary["adapt"].get("goal", "fields")) != "fields":
        errors = np.array([level.get("goal_error") for level in summary["levels"]], dtype=float)
        axes.plot(unknowns, errors, "s-", label=f"estimated error of the {goal}")
    axes.axhline(summary["adapt"]["tolerance"], color=INK, ls="--", lw=1, label="tolerance")
    axes.set(xlabel="unknowns", ylabel="relative error", xscale="log", yscale="log")
    wide = max(unknowns) > 6 * min(unknowns)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if wide else MaxNLocator(6))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_formatter(NullFormatter())


def youngs_modulus(stiffness: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The stress over the strain in a bar along each unit vector (..., 3)."""
    pairs = np.array([["xyz".index(axis) for axis in name] for name in VOIGT[len(stiffness)]])
    moduli, modes = np.linalg.eigh(stiffness)
    amounts = directions[..., pairs].prod(axis=-1) @ modes
    least = max(_SOFTEST * moduli.max(), np.finfo(float).tiny ** 0.5)
    return 1 / (amounts**2 / np.maximum(moduli, least)).sum(axis=-1)


def _stiffness(path: Path, title: str, stiffness: np.ndarray) -> None:
    """A curve in the plane; for a 6 × 6 matrix the surface, beside its three sections."""
    is_solid = len(stiffness) == 6
    with figure_at(path, 11.0 if is_solid else 5.8, 5.6) as figure:
        parts = figure.subfigures(1, 1 + is_solid, squeeze=False)[0]
        _sections(parts[-1], stiffness, ["xy", "xz", "yz"] if is_solid else ["xy"])
        if is_solid:
            _surface(parts[0], stiffness)
        kind = "Young's modulus" if is_solid else "modulus in the plane"
        figure.suptitle(f"{literal(title)}: {kind} by direction")


def _sections(figure: SubFigure, stiffness: np.ndarray, planes: list[str]) -> None:
    axes, angles = figure.add_subplot(projection="polar"), np.linspace(0, 2 * np.pi, 721)
    for plane, colour, dashes in zip(planes, PALETTE, ("-", "--", ":"), strict=False):
        first, second = np.eye(3)[["xyz".index(axis) for axis in plane]]
        directions = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)
        modulus = youngs_modulus(stiffness, directions)
        label = f"from {plane[0]} to {plane[1]}: {modulus.min():.4g} to {modulus.max():.4g}"
        axes.plot(angles, modulus, dashes, color=colour, lw=2, label=label)
    axes.set_ylim(0, 1.08 * axes.dataLim.ymax)
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")


def _surface(figure: SubFigure, stiffness: np.ndarray) -> None:
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, 73), np.linspace(0, 2 * np.pi, 97))
    across = np.sin(polar)
    directions = np.stack([across * np.cos(azimuth), across * np.sin(azimuth), np.cos(polar)], -1)
    modulus = youngs_modulus(stiffness, directions)
    # An isotropic cell must not show its error of a thousandth as a pattern.
    scale = ScalarMappable(
        Normalize(min(modulus.min(), 0.9 * modulus.max()), modulus.max()), colormaps["viridis"]
    )
    axes, limits = figure.add_subplot(projection="3d"), (-modulus.max(), modulus.max())
    axes.plot_surface(
        *np.moveaxis(modulus[..., None] * directions, -1, 0),
        facecolors=scale.to_rgba(modulus),
        rstride=1,
        cstride=1,
        lightsource=LightSource(150, 40),
        antialiased=False,
        linewidth=0,
    )
    axes.set(xlim=limits, ylim=limits, zlim=limits, xlabel="x", ylabel="y", zlabel="z")
    axes.set_box_aspect((1, 1, 1), zoom=0.9)
    axes.locator_params(nbins=4)
    figure.colorbar(scale, ax=axes, shrink=0.7, location="left")
