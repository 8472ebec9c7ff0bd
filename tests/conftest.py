"""Settings and fixtures for all tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Set before NumPy loads: the tests run side by side, and so do their ranks.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# Taken before a test starts MPI in this process, whose variables would confuse a new launcher.
ENVIRONMENT = dict(os.environ)
# There may be more ranks than cores: let MPICH's waiting ranks sleep instead of spinning.
YIELDING = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "30"}


@pytest.fixture
def environment():
    """The variables for a new process that may start MPI."""
    return dict(ENVIRONMENT)


@pytest.fixture(scope="session")
def launcher():
    """The `mpirun` that belongs to this Python's MPI."""
    return shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"


@pytest.fixture(scope="session")
def mpirun(launcher):
    """`mpirun(ranks, *python_args)` runs Python on that many ranks, with its output as text."""

    def run(ranks, *python_args, cwd=None, timeout=900, env=None):
        command = [launcher, "-n", str(ranks), sys.executable, *map(str, python_args)]
        with subprocess.Popen(
            command,
            cwd=cwd,
            env=ENVIRONMENT | YIELDING | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                process.terminate()  # unlike a kill, this lets the launcher end its ranks
                output, errors = process.communicate()
                pytest.fail(f"{command} did not end within {timeout} s\n{output}\n{errors}")
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    return run


@pytest.fixture
def discrete():
    """`discrete(case)` is the Problem of a case dictionary, on this process alone."""
    from mpi4py import MPI

    from lsfem_dolfinx.case import load_case
    from lsfem_dolfinx.mesh import build_background
    from lsfem_dolfinx.pipeline import prepare
    from lsfem_dolfinx.results.summary import Clock

    def build(source):
        case = load_case(source)
        background = build_background(case.domain, case.dimension, MPI.COMM_SELF)
        return prepare(case, background, Clock(MPI.COMM_SELF)).problem

    return build
