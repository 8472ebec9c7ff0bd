"""Which stack `make install` takes, with stand-ins for the programs that download."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def install(tmp_path):
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    for name in ("conda.lock", "environment.yml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "bin").mkdir()
    for name in ("bash", "dirname", "grep", "sed", "tr"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))

    def stand_in(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def install(conda=None, **variables):
        """The outcome, and the words of the first installer's command. That one fails."""
        stand_in("bin/uname", "echo Linux x86_64")
        for name in ["tools/create-venv"] + [f"bin/{conda}"] * bool(conda):
            stand_in(name, 'echo "${0##*/}" "$@" >asked; exit 1')
        variables["PATH"] = str(tmp_path / "bin")
        command = tmp_path / "tools" / "install"
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        return done, "".join(path.read_text() for path in tmp_path.glob("asked")).split()

    return install


@pytest.mark.parametrize("conda", ["micromamba", "mamba", "conda"])
def test_any_conda_gets_every_locked_build_and_its_failure_names_the_other_stack(install, conda):
    done, asked = install(conda)
    assert asked[:2] == [conda, "create"]
    assert set((ROOT / "conda.lock").read_text().splitlines()[1:]) < set(asked)
    assert done.returncode == 1
    assert "make install STACK=wheel" in done.stderr


@pytest.mark.parametrize("choice", [{}, {"conda": "conda", "STACK": "wheel"}])
def test_the_wheel_is_taken_with_a_notice_of_one_line(install, choice):
    done, asked = install(**choice)
    (notice,) = done.stdout.splitlines()
    assert "lacks hypre" in notice
    assert {"create-venv", "requirements.lock", ".[binary,dev]"} < set(asked)


def test_one_stack_is_never_installed_over_the_other(install, tmp_path):
    (tmp_path / ".venv").mkdir()
    done, asked = install("conda", STACK="conda")
    assert "holds the wheel stack" in done.stderr
    assert not asked
    assert install("conda")[1][0] == "create-venv"
