"""The distribution holds what a user needs, and declares what it imports."""

import ast
import fnmatch
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import lsfem_dolfinx

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
FENICS = {"basix", "dolfinx", "ffcx", "mpi4py", "petsc4py", "ufl"}


def normal(requirement):
    return re.sub(r"[._]", "-", re.match(r"[\w.-]+", requirement)[0].lower())


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, built from a copy of the sources and unpacked."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name in ("cases", "forms", "lsfem_dolfinx"):
        shutil.copytree(ROOT / name, source / name, symlinks=True)
    for path in filter(Path.is_file, ROOT.glob("[!.]*")):
        shutil.copy(path, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    zipfile.ZipFile(next(source.glob("dist/*.whl"))).extractall(site)
    return site


def test_the_wheel_holds_every_file_under_one_name(installed):
    assert [path.name for path in installed.glob("*[!o]")] == ["lsfem_dolfinx"]
    patterns = {"lsfem_dolfinx": "*.py*", "forms": "*.py", "cases": "*.*"}
    for folder, pattern in patterns.items():
        inside = installed / "lsfem_dolfinx" / folder.removeprefix("lsfem_dolfinx")
        for path in (ROOT / folder).rglob(pattern):
            assert (
                path.parent.name == "__pycache__"
                or (inside / path.relative_to(ROOT / folder)).is_file()
            )
    assert (installed / "lsfem_dolfinx" / "py.typed").exists()


def test_the_wheel_copies_an_example_and_solves_it(installed, mpirun, tmp_path):
    program = f"""
import sys
from lsfem_dolfinx.cli.main import main, __file__
assert __file__.startswith({str(installed)!r})
sys.exit(main(["example", "circle"]) or main(["run", "circle.yaml", "--set", sys.argv[1]]))
"""
    path = {"PYTHONPATH": str(installed)}
    done = mpirun(1, "-c", program, "output.pictures=false", cwd=tmp_path, env=path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "results" / "circle" / "summary.json").exists()


def test_the_dependencies_are_those_imported():
    imported = set()
    for path in [*(ROOT / "lsfem_dolfinx").rglob("*.py"), *(ROOT / "forms").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.split(".")[0])
    outside = imported - sys.stdlib_module_names - FENICS - {"lsfem_dolfinx"}
    # conda's VTK has no record of its modules, and ruamel is a namespace that two packages share.
    providers = packages_distributions() | {"vtkmodules": ["vtk"], "ruamel": ["ruamel.yaml"]}
    needed = {normal(providers.get(name, [name])[0]) for name in outside}
    # tifffile imports imagecodecs, and does not require it.
    assert needed | {"imagecodecs"} == set(map(normal, PROJECT["dependencies"]))


def test_every_dependency_is_locked():
    locked = re.findall(r"^(\S+)==", (ROOT / "requirements.lock").read_text(), re.MULTILINE)
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        assert set(map(normal, group)) <= set(locked)


def test_every_conda_package_is_locked():
    wanted = subprocess.check_output([ROOT / "tools" / "conda-packages"], text=True).split()
    locked = (ROOT / "conda.lock").read_text().splitlines()
    assert "petsc4py" in wanted
    for package in wanted:
        assert fnmatch.filter(locked, f"{package}*" if "=" in package else f"{package}=*"), package


def test_the_citation_names_this_version():
    assert f"\nversion: {lsfem_dolfinx.__version__}\n" in (ROOT / "CITATION.cff").read_text()
