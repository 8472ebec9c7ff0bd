"""Solves the gallery's cases, prints each one's checked number, and redraws its picture.

python -m benchmarks.gallery [NAME ...]
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from benchmarks.closed_forms import cooled_shells
from lsfem_dolfinx import Solution, load_case, solve

ROOT = Path(__file__).parent.parent
PICTURE_SIZE = (900, 600)


@dataclass(frozen=True)
class Check:
    """Numbers from the summary, and the range of each one's ratio to a value known otherwise."""

    measure: Callable[[dict[str, Any]], float | list[float]]
    reference: float | list[float]
    ratios: tuple[float, float] = (0.995, 1.005)
    picture: str | None = "solution.png"  # None for a close view of the origin

    def holds(self, summary: dict[str, Any]) -> bool:
        ratios = np.divide(self.measure(summary), self.reference)
        return bool(np.all((self.ratios[0] <= ratios) & (ratios <= self.ratios[1])))


def _plane_bound(fraction: float) -> float:
    """The Hashin-Shtrikman lower bound on the plane-strain bulk modulus of glass in epoxy, MPa."""
    epoxy, glass = (e / (2 * (1 + nu) * (1 - 2 * nu)) for e, nu in ((3.5e3, 0.35), (72e3, 0.22)))
    shear = 3.5e3 / (2 * 1.35)
    return 1 / ((1 - fraction) / (epoxy + shear) + fraction / (glass + shear)) - shear


def _porous_bound(porosity: float, e: float = 380e3, nu: float = 0.22) -> float:
    """The upper bound on the bulk modulus of a porous solid; by default of alumina, in MPa."""
    bulk, shear = e / (3 * (1 - 2 * nu)), e / (2 * (1 + nu))
    return 4 * shear * bulk * (1 - porosity) / (4 * shear + 3 * bulk * porosity)


def _halpin_tsai(matrix: float, fibre: float, fraction: float, aspect: float) -> float:
    """Young's modulus along aligned short fibres."""
    share = fraction * (fibre - matrix) / (fibre + 2 * aspect * matrix)
    return matrix * (1 + 2 * aspect * share) / (1 - share)


def _modulus(name: str) -> Callable[[dict[str, Any]], float]:
    return lambda s: float(s["engineering_constants"][name])


def _moduli(summary: dict[str, Any]) -> np.ndarray:
    """The bulk and the shear modulus of a 6 x 6 stiffness, averaged over directions."""
    c = np.array(summary["effective_stiffness"])
    bulk = c[:3, :3].mean()
    return np.array([bulk, (np.trace(c[:3, :3]) - 3 * bulk + 2 * np.trace(c[3:, 3:])) / 10])


def _scan_modulus() -> float:
    """Mori and Tanaka's bulk modulus for the scan's pores, aluminium and carbide, GPa."""
    voxels = tifffile.imread(ROOT / "cases/ct-scan.tif").ravel()
    bulk, shear = np.array([0, 70 / 1.02, 410 / 2.16]), 70 / 2.66
    return 1 / np.mean(1 / (bulk[voxels] + 4 * shear / 3)) - 4 * shear / 3


def _bimetal_curvature() -> float:
    """Plane sections stay plane, and carry no force and no moment."""
    edges, moduli, free = np.array([0, 0.47, 1]), np.array([200e3, 100e3]), np.array([12e-4, 19e-4])
    moments = np.array([moduli * np.diff(edges**k) / k for k in (1, 2, 3)])
    area, first, second = moments.sum(axis=1)
    return float(np.linalg.solve([[area, first], [first, second]], moments[:2] @ free)[1])


def _hill_modulus() -> float:
    """The plane-strain bulk modulus of the micrograph's two phases, of equal shear modulus."""
    glass, shear = np.mean(np.array(Image.open(ROOT / "cases/micrograph.png")) > 0), 26e3
    return 1 / ((1 - glass) / (76e3 + 4 * shear / 3) + glass / (35e3 + 4 * shear / 3)) - shear


def _mean_stress(phase: str) -> Callable[[dict[str, Any]], float]:
    return lambda s: float(np.trace(s["phases"][phase]["mean_stress"])) / 3


def _misfit_stresses(summary: dict[str, Any]) -> list[float]:
    """The precipitate's hydrostatic stress, from the stress field and from the strain field."""
    strain = float(np.trace(summary["phases"]["precipitate"]["mean_strain"]))
    return [_mean_stress("precipitate")(summary), 180e3 * (strain - 3 * 2e-3)]


_SHELLS = [(4, 410e3, 0.14, 4e-6), (6, 30e3, 0.2, 8e-6), (9.5, 70e3, 0.33, 23e-6)]
_RADII = np.loadtxt(ROOT / "cases/fibres.csv", delimiter=",", skiprows=1)[:, 2]
GALLERY = {
    "fibre-composite": Check(
        lambda s: s["reactions"]["xmax"][0], 2e-2 * _plane_bound(np.pi * 0.35**2), (1, 1.005)
    ),
    "plate-with-hole": Check(lambda s: s["phases"]["steel"]["max_von_mises"], 300, picture=None),
    # Peterson's fit for shoulder fillets in a flat bar, at D/d = 2 and r/d = 0.1.
    "fillet": Check(lambda s: s["phases"]["steel"]["max_von_mises"], 252, (0.97, 1.03)),
    "coated-particle": Check(_mean_stress("particle"), cooled_shells(3, 1, _SHELLS, -100)[1]),
    "bimetal-strip": Check(
        lambda s: s["probes"][0]["displacement"][1] - s["probes"][1]["displacement"][1],
        _bimetal_curvature() * 10**2 / 2,
    ),
    "porous-solid": Check(
        lambda s: s["reactions"]["xmax"][0], 3e-2 * _porous_bound(np.pi * 0.55**3 / 3), (0.995, 1)
    ),
    "micrograph": Check(
        lambda s: [s["reactions"]["xmax"][0], s["reactions"]["ymax"][1]], 0.192 * _hill_modulus()
    ),
    "stl-inclusion": Check(_misfit_stresses, -1080 * (320 + 540 * 0.11472) / 860, (0.98, 1.02)),
    "bracket": Check(
        lambda s: [s["reactions"][f"{side} bolt"][0] for side in ("left", "right")],
        200,
        (0.98, 1.02),
    ),
    "adaptive-corner": Check(lambda s: s["errors"]["natural_relative"], 1e-2, (0, 1), "mesh.png"),
    "periodic-fibres": Check(
        lambda s: float(np.mean(np.array(s["effective_stiffness"])[:2, :2])),
        _plane_bound(np.pi * (_RADII**2).sum() / 35**2),
        (1, 1.03),
    ),
    "ply": Check(_modulus("E_z"), 0.6 * 230 + 0.4 * 3.5, (1, 1.001)),
    "gyroid": Check(lambda s: _moduli(s)[0], _porous_bound(0.7, 114, 0.34), (0.8, 1)),
    "ct-scan": Check(lambda s: _moduli(s)[0], _scan_modulus(), (0.97, 1.03)),
    "polycrystal": Check(lambda s: list(_moduli(s)), [137.5, 48.0], (0.98, 1.02)),
    # Halpin and Tsai's formula is a fit, good to about a tenth.
    "short-fibres": Check(_modulus("E_x"), _halpin_tsai(3, 72, 0.1, 5), (0.9, 1.1)),
}


def redraw(name: str) -> bool:
    """Solve one case as shipped, put a small picture among the docs, and say whether it passed."""
    check = GALLERY[name]
    solution = solve(load_case(ROOT / "cases" / f"{name}.yaml"))
    summary = solution.summary
    print(
        f"{'pass' if check.holds(summary) else 'miss'}  {name}:",
        *(f"{value:.6g}" for value in np.atleast_1d(check.measure(summary))),
        "against",
        *(f"{value:.6g}" for value in np.atleast_1d(check.reference)),
        f"with {summary['dofs']:,} unknowns,",
        *(f"{key} {summary[key]:.1e}" for key in ("estimate", "stiffness_error") if key in summary),
        *summary["warnings"],
        flush=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / (check.picture or "close.png")
        if check.picture:
            solution.write(folder)
        else:
            _draw_close_view(solution, path)
        picture = Image.open(path).convert("RGB")
    picture.thumbnail(PICTURE_SIZE, Image.Resampling.LANCZOS)
    picture.save(ROOT / "docs/images" / f"{name}.jpg", quality=88, optimize=True)
    return check.holds(summary)


def _draw_close_view(solution: Solution, path: Path, width: float = 40.0) -> None:
    from matplotlib.figure import Figure

    axis = np.linspace(0, width, 300)
    points = np.stack(np.meshgrid(axis, axis), axis=2).reshape(-1, 2)
    stress = solution.evaluate(points).stress[:, 0, 0].reshape(len(axis), -1)
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(title="σ_xx near the hole", xlabel="x", ylabel="y")
    figure.colorbar(axes.imshow(stress, "magma", origin="lower", extent=(0, width, 0, width)))
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    passed = [redraw(chosen) for chosen in sys.argv[1:] or GALLERY]
    sys.exit(not all(passed))
