"""Images, polycrystals and STL files against their targets. Exits 1 if one is missed."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from benchmarks import cells
from benchmarks.closed_forms import eshelby
from benchmarks.paper.report import Check
from benchmarks.paper.runs import ENVIRONMENT, ROOT
from benchmarks.peers import fft_pixels
from benchmarks.performance.runs import CACHE, ONE_THREAD, Case, Runner, configured

# Our settings: cells a side, degree, rtol.
SPHERES, MICROGRAPH, SCAN, COPPER = (8, 1, 1e-2), (136, 1, 1e-2), (10, 1, 1e-2), (8, 1, 1e-2)
# The loosest tolerance at which the FFT solve is within 1% of where it converges.
FFT_RTOL = 5e-2


def spheres(runner: Runner, shrink: int) -> list[Check]:
    """`spheres-20` as an image, against FANS on the same voxels."""
    file = _spheres_image(128 // shrink)
    ours, fans = runner.again(_image_case(file, 3, SPHERES), 1), runner.fans([file])
    errors = [cells.error("spheres-20", side["effective_stiffness"]) for side in (ours, fans)]
    return [
        Check(f"error, at most FANS's {errors[1]:.1e}", errors[:1], high=errors[1], style=".1e"),
        Check(f"seconds, at most FANS's {fans['time']:.1f}", [ours["time"]], high=fans["time"]),
    ]


def traction_error(radius: int, count: int, degree: int, folder: Path) -> float:
    """Of the tractions on an eighth of a sphere of so many voxels, relative to Eshelby's, in L²."""
    from lsfem_dolfinx import solve

    pixels = radius * 7 // 4
    case, stress = eshelby((10.0, 0.3), count, radius / pixels)
    inside = ((np.indices((pixels,) * 3) + 0.5) ** 2).sum(axis=0) < radius**2
    case["phases"]["particle"]["region"] = _image(_saved(folder / "ball.npy", inside))
    state = solve(case | {"method": {"degree": degree}}).states[""]
    rule, pieces = state.cut.surface, state.cut.patch_pieces[state.cut.surface.items, 0]
    found = state.values(pieces, rule.points[:, None])[2][:, 0] @ rule.normals[:, :, None]
    exact = rule.points @ stress / np.linalg.norm(rule.points, axis=1, keepdims=True)
    missed, whole = (rule.weights @ (t**2).sum(axis=1) for t in (found[:, :, 0] - exact, exact))
    return float(np.sqrt(missed / whole))


def tractions(_: Runner, shrink: int) -> list[Check]:
    """No stairs, at every quadrature point and with its own normal."""
    error = traction_error(20, 6 // shrink, 2, CACHE)
    return [Check("error of the tractions in L², at most 3%", [error], high=0.03, style=".2%")]


def micrograph(runner: Runner, shrink: int) -> list[Check]:
    """Blobs of glass, 35% of the area and 10 pixels in mean chord, against an FFT on the pixels."""
    from scipy.ndimage import gaussian_filter

    noise = np.random.default_rng(0).normal(size=(800 // shrink,) * 2)
    field = gaussian_filter(noise, 3, mode="wrap")
    file = _saved(CACHE / f"blobs-{len(field)}.npy", field > np.quantile(field, 0.65))
    labels, start = np.load(file), time.perf_counter()
    rough = fft_pixels.stiffness(labels, FFT_RTOL)
    seconds, reference = time.perf_counter() - start, fft_pixels.stiffness(labels, 1e-3)
    case = _image_case(file, 2, (MICROGRAPH[0] // shrink, *MICROGRAPH[1:]))
    ours = runner.again(case, 1)
    errors = [
        np.abs(matrix - reference).max() / reference.max()
        for matrix in (ours["effective_stiffness"], rough)
    ]
    return [
        Check("error of the matrix, at most 1%", errors[:1], high=0.01, style=".2%"),
        Check("error of the timed FFT solve, at most 1%", errors[1:], high=0.01, style=".2%"),
        Check(
            f"seconds, at most 5 times the FFT's {seconds:.2f}", [ours["time"]], high=5 * seconds
        ),
    ]


def scan_check(_: Runner, shrink: int) -> list[Check]:
    """`lsfem check` on `spheres-20` as a large scan."""
    file = CACHE / "scan.yaml"
    YAML(typ="safe").dump(_image_case(_spheres_image(512 // shrink), 3, SCAN), file)
    seconds, memory = _measured([str(Path(sys.executable).with_name("lsfem")), "check", str(file)])
    return [
        Check("seconds, under 60", [seconds], high=60),
        Check("GB, under 2", [memory], high=2),
    ]


def scan_solve(runner: Runner, shrink: int) -> list[Check]:
    """The same scan, solved on 2 ranks."""
    ours = runner.ours(_image_case(_spheres_image(512 // shrink), 3, SCAN), ranks=2)
    error = cells.error("spheres-20", ours["effective_stiffness"])
    return [
        Check("GB, at most 16", [ours["peak_memory_mb"] / 1e3], high=16),
        Check("error of the matrix, at most 1%", [error], high=0.01, style=".2%"),
    ]


def copper(runner: Runner, shrink: int) -> list[Check]:
    """Random grains. Hill's mean of the matrix gives the shear modulus."""
    material, grains = {"C11": 168.3, "C12": 122.1, "C44": 75.7}, {"count": 100 // shrink**3}
    case = {
        "domain": {"box": [[0] * 3, [1] * 3]},
        "phases": {"copper": {"material": material, "grains": {"voronoi": grains}}},
        "homogenize": "periodic",
    }
    ours = runner.ours(_on_mesh(case, (COPPER[0] // shrink, *COPPER[1:])))
    c = np.array(ours["effective_stiffness"])
    bulk, weights = c[:3, :3].mean(), np.sqrt([1, 1, 1, 2, 2, 2])
    mandel = c * np.outer(weights, weights)
    voigt = (np.trace(mandel) - 3 * bulk) / 10
    reuss = 2.5 / (np.trace(np.linalg.inv(mandel)) - 1 / (3 * bulk))
    return [
        Check("stiffness_error, at most 1%", [ours["stiffness_error"]], high=0.01, style=".2%"),
        Check("K, within 1% of 137.5", [bulk], 0.99 * 137.5, 1.01 * 137.5),
        Check("G, within 3% of 48.0", [(voigt + reuss) / 2], 0.97 * 48, 1.03 * 48),
        Check("seconds, under 300", [ours["seconds"]["total"]], high=300),
    ]


def stl(_: Runner, shrink: int) -> list[Check]:
    """A sphere of 100,000 triangles on 16 cells a side, with its faces and bodies."""
    from scipy.spatial import ConvexHull
    from trimesh import Trimesh

    points = np.random.default_rng(0).normal(size=(50_002 // shrink**2, 3))
    hull = ConvexHull(0.5 + 0.42 * points / np.linalg.norm(points, axis=1, keepdims=True))
    Trimesh(hull.points, hull.simplices).export(CACHE / "sphere.stl")
    case = configured(cells.glass_in_epoxy({"stl": str(CACHE / "sphere.stl")}, 3), 16 // shrink, 1)
    script = (
        "from lsfem_dolfinx.studies.study import begin; import sys\n"
        f"study = begin({case!r}); study.prepare(study.background())\n"
        "open(sys.argv[1], 'w').write(str(study.clock.entries()['seconds']['geometry']))"
    )
    memory = _measured(["-c", script, str(CACHE / "seconds.txt")])[1]
    return [
        Check("seconds, under 10", [float((CACHE / "seconds.txt").read_text())], high=10),
        Check("GB, under 1", [memory], high=1),
    ]


def _saved(file: Path, mask: np.ndarray) -> Path:
    np.save(file, mask.view(np.uint8))
    return file


def _spheres_image(count: int) -> Path:
    file = CACHE / f"spheres-{count}.npy"
    if file.is_file():
        return file
    mask = np.zeros((count,) * 3, bool)
    for *center, radius in np.loadtxt(cells.table("spheres-20"), delimiter=",", skiprows=1):
        offsets = (np.arange(count) + 0.5) / count - np.array(center)[:, None]
        x, y, z = (offsets - offsets.round()) ** 2
        mask |= (x[:, None] + y)[:, :, None] < radius**2 - z
    return _saved(file, mask)


def _image(file: Path) -> Case:
    return {"image": {"file": str(file), "value": 1}}


def _image_case(file: Path, dimension: int, settings: tuple[int, int, float]) -> Case:
    return _on_mesh(cells.glass_in_epoxy(_image(file), dimension), settings)


def _on_mesh(case: Case, settings: tuple[int, int, float]) -> Case:
    count, degree, rtol = settings
    case = configured(case, count, degree, rtol=rtol)
    return case | {"domain": case["domain"] | {"resolve": False}}


def _measured(arguments: list[str]) -> tuple[float, float]:
    """The seconds and the GB of a Python process."""
    start, environment = time.perf_counter(), ENVIRONMENT | ONE_THREAD
    with subprocess.Popen([sys.executable, *arguments], cwd=ROOT, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e9


PARTS: dict[str, Callable[[Runner, int], list[Check]]] = {
    part.__name__.replace("_", "-"): part
    for part in (spheres, tractions, micrograph, scan_check, scan_solve, copper, stl)
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.scans", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; or all")
    parser.add_argument("--half", action="store_true", help="halve each size; verdicts mean little")
    parser.add_argument("--resume", action="store_true", help="keep the runs that are cached")
    options, missed = parser.parse_args(), False
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]}; choose from {', '.join(PARTS)}")
    CACHE.mkdir(parents=True, exist_ok=True)
    runner = Runner(None if options.resume else set())
    for name in options.parts or PARTS:
        for check in PARTS[name](runner, 1 + options.half):
            print(f"{check.verdict:<6}{name}: {check.claim}: {check.measured}", flush=True)
            missed |= check.verdict != "pass"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
