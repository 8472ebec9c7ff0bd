"""The manual's commands and programs run as written, and each gallery case gives its number.

No case is solved twice: one that a how-to runs is checked on that run's results.
"""

import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from benchmarks.gallery import GALLERY, ROOT
from lsfem_dolfinx import load_case, solve
from lsfem_dolfinx.cli.main import main

DOCS = ROOT / "docs"
HOW_TOS = sorted((DOCS / "how-to").glob("*.md"))
# To save time, these cases run coarser than they are shipped.
COARSER = {
    "fibre-composite": ["domain.cells=12"],
    "porous-solid": ["domain.cells=5"],
    "micrograph": ["domain.cells=20"],
    "adaptive-corner": ["domain.size=0.4", "method.degree=1"],
    "periodic-fibres": ["domain.cells=16"],
    "gyroid": ["domain.cells=4", "method.degree=1"],
    "short-fibres": ["domain.cells=[8, 4, 4]"],
    "ct-scan": ["adapt.tolerance=0.1"],
    "polycrystal": ["domain.cells=3", "domain.resolve=false", "adapt.tolerance=0.05"],
}


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def examples(page):
    return [words[2] for words in commands(page) if words[:2] == ["lsfem", "example"]]


def follow(page):
    """Run a page's commands, without pictures, and then its programs. Returns their variables."""
    for program, *arguments in commands(page):
        assert program == "lsfem"
        if arguments[0] in ("check", "run"):
            path = Path(arguments[1])
            # A sweep draws none, and would not resume after a change.
            settings = [] if "sweep" in path.stem else ["output.pictures=false"]
            arguments[2:2] = [f"--set={s}" for s in settings + COARSER.get(path.stem, [])]
        assert main(arguments) == 0, arguments
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    return names


def summary_of(name):
    return json.loads(Path("results", name, "summary.json").read_text())


def shipped(name):
    return YAML(typ="safe").load(ROOT / "cases" / f"{name}.yaml")


def assert_checked(name, summary):
    check = GALLERY[name]
    assert check.holds(summary), (check.measure(summary), check.reference)
    assert f"images/{name}.jpg" in (DOCS / "gallery.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", HOW_TOS, ids=lambda page: page.stem)
def test_a_how_to_shows_its_case_and_runs(page):
    name = examples(page)[0]
    assert YAML(typ="safe").load(blocks(page, "yaml")[0]).items() <= shipped(name).items()
    follow(page)
    summary = summary_of(name)
    if name in GALLERY:
        assert_checked(name, summary)


@pytest.mark.parametrize("name", sorted(set(GALLERY).difference(*map(examples, HOW_TOS))))
def test_a_gallery_case_gives_its_number(name):
    case = load_case(ROOT / "cases" / f"{name}.yaml", COARSER.get(name, []))
    assert_checked(name, solve(case).summary)


def test_the_readme_shows_only_what_the_how_tos_run():
    readme, run = ROOT / "README.md", [words for page in HOW_TOS for words in commands(page)]
    assert [words for words in commands(readme) if words[0] == "lsfem" and words not in run] == []
    (case,) = blocks(readme, "yaml")
    assert YAML(typ="safe").load(case) == shipped(examples(readme)[0])


def test_the_python_page(capsys):
    names = follow(DOCS / "python.md")
    assert names["solution"].summary["reactions"]["xmin"] == pytest.approx([-2, 0])
    assert names["values"].phase[50] == "fibre"
    assert names["energy"] > 0
    assert Path("out/solution.pvd").exists()
    squircle = 4 * 0.35**2 * math.gamma(1.25) ** 2 / math.gamma(1.5)
    area = float(capsys.readouterr().out.split()[-1])
    assert area == pytest.approx(squircle - math.pi * 0.15**2, rel=1e-7)


def test_the_tutorial_gives_what_it_prints():
    page = DOCS / "tutorial.md"
    Path("fibre.yaml").write_text(blocks(page, "yaml")[0], encoding="utf-8")
    stiffness = follow(page)["summary"]["effective_stiffness"]
    assert stiffness == pytest.approx(np.loadtxt(blocks(page, "text")[0].splitlines()), abs=0.02)
    first, text = summary_of("fibre"), page.read_text(encoding="utf-8")
    assert f"| {first['probes'][0]['stress'][0][0]:.1f} |" in text
    assert f"| {first['estimate']:.1%} |" in text
