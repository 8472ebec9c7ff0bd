"""Each case of the gallery gives its checked number, most of them on a coarser mesh."""

import pytest

from benchmarks.gallery import GALLERY, ROOT
from lsfem_dolfinx import load_case, solve

COARSER = {
    "fibre-composite": ["domain.cells=12"],
    "porous-solid": ["domain.cells=5"],
    "micrograph": ["domain.cells=20"],
    "adaptive-corner": ["domain.size=0.4", "method.degree=1"],
    "periodic-fibres": ["domain.cells=16"],
    "gyroid": ["domain.cells=4", "method.degree=1"],
    "short-fibres": ["domain.cells=[8, 4, 4]"],
}


@pytest.mark.parametrize("name", GALLERY)
def test_the_checked_number(name):
    check = GALLERY[name]
    summary = solve(load_case(ROOT / "cases" / f"{name}.yaml", COARSER.get(name, []))).summary
    assert check.holds(summary), (check.measure(summary), check.reference)
    assert f"images/{name}.jpg" in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
