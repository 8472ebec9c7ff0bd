"""A stored loop is used wherever it is still right, and nowhere else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILES = {
    "__init__.py": "",
    "constants.py": "SHIFT = 10",
    "parts.py": """
from lsfem_dolfinx.compiled import inner
FACTOR = 2
@inner
def scaled(x):
    return FACTOR * x
""",
    "loops.py": """
from lsfem_dolfinx.compiled import compiled, entry
from toy import constants
from toy.parts import scaled
@entry
def outer(x):
    return scaled(x) + constants.SHIFT
@compiled("i8(i8)")
def apart(x):
    return x - 1
""",
}
# Prints both values, and the loops that had to be compiled. One write, so that ranks do not mix.
PROGRAM = """
import os
from toy import loops
values = [loops.outer(3), loops.apart(3)]
fresh = [name for name in ("outer", "apart") if getattr(loops, name)._loop._cache_misses]
os.write(1, (" ".join(map(str, values + fresh)) + "\\n").encode())
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site" / "toy").mkdir(parents=True)
    for name, text in FILES.items():
        (tmp_path / "site" / "toy" / name).write_text(text)
    return tmp_path / "site"


@pytest.fixture
def run(environment, tmp_path):
    def run(site, **variables):
        own = {"PYTHONPATH": f"{site}{os.pathsep}{ROOT}", "XDG_CACHE_HOME": str(tmp_path / "cache")}
        own |= {"NUMBA_CACHE_DIR": "", "TMPDIR": str(tmp_path)}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, env=environment | own | variables, text=True)[:-1]

    return run


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_loop_is_compiled_again_only_if_something_that_it_uses_changed(site, run, tmp_path):
    assert run(site) == "16 2 outer apart"
    moved = shutil.copytree(site, tmp_path / "elsewhere", copy_function=shutil.copy)
    edit(moved / "toy" / "loops.py", "@entry", "# A new line.\n@entry")
    assert run(moved) == "16 2"
    edit(moved / "toy" / "parts.py", "FACTOR = 2", "FACTOR = 5")
    edit(moved / "toy" / "loops.py", "x - 1", "x - 2")
    assert run(moved) == "25 1 outer apart"
    edit(moved / "toy" / "constants.py", "10", "20")
    assert run(moved) == "35 1 outer"
    assert run(site, NUMBA_CPU_NAME="generic") == "16 2 outer apart"


def test_eight_ranks_fill_an_empty_cache_at_once_and_a_broken_file_is_replaced(
    site, run, mpirun, tmp_path
):
    variables = {"PYTHONPATH": f"{site}{os.pathsep}{ROOT}", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = mpirun(8, "-c", PROGRAM, env=variables)
    assert [line.split()[:2] for line in done.stdout.splitlines()] == [["16", "2"]] * 8
    apart, _ = sorted((tmp_path / "lsfem-dolfinx").iterdir())
    apart.write_bytes(apart.read_bytes()[:100])
    assert run(site, NUMBA_CACHE_DIR=str(tmp_path)) == "16 2 apart"


def test_without_a_writable_home_the_loops_are_kept_in_a_private_temporary_folder(
    site, run, tmp_path
):
    # Below a file, not even root can write.
    homeless = {"XDG_CACHE_HOME": "", "HOME": str(site / "toy" / "loops.py")}
    assert run(site, **homeless) == "16 2 outer apart"
    assert run(site, **homeless) == "16 2"
    (tmp_path / f"lsfem-dolfinx-{os.getuid()}").chmod(0o777)
    assert run(site, **homeless) == "16 2 outer apart"
    assert {path.name for path in site.rglob("*.*")} == set(FILES)
