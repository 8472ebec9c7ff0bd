"""What is noticed before MPI starts."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import pytest

from lsfem_dolfinx.caches import loop_folders

ROOT = Path(__file__).parents[2]
OPEN_MPI = shutil.which("mpirun.openmpi")


def python(environment, *arguments, launcher=(), stdin=subprocess.DEVNULL, cwd=None):
    return subprocess.run(
        [*launcher, sys.executable, *arguments],
        env=environment,
        stdin=stdin,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=120,
    )


@pytest.mark.skipif(
    OPEN_MPI is None or MPI.get_vendor()[0] == "Open MPI", reason="needs a foreign Open MPI"
)
def test_the_wrong_mpirun_is_named_once_with_the_right_one(environment, launcher):
    foreign = [OPEN_MPI, "--allow-run-as-root", "--oversubscribe", "-n", "2"]
    done = python(environment, "-m", "lsfem_dolfinx.run", "any case.yaml", launcher=foreign)
    assert done.returncode == 2
    assert done.stderr.count("wrong mpirun") == 1
    assert f"{launcher} -n 2 {sys.executable} -m lsfem_dolfinx.run 'any case.yaml'" in done.stderr
    assert "PMIx" not in done.stderr


def test_without_dolfinx_the_message_says_how_to_get_it(environment):
    bare = environment | {"PYTHONPATH": str(ROOT)}
    done = python(bare, "-S", "-m", "lsfem_dolfinx.run", "case.yaml")
    assert done.returncode == 1
    assert "lacks dolfinx" in done.stderr
    assert "pip install dolfinx-solver-real" in done.stderr
    assert "conda install" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("chosen", ["", "MKL_NUM_THREADS", "OMP_NUM_THREADS"])
def test_blas_and_libigl_get_one_thread_unless_the_user_chose_for_them(environment, chosen):
    unset = {name: value for name, value in environment.items() if "_THREADS" not in name}
    program = """
from lsfem_dolfinx.cli.main import main
main(["run"])
import time, igl, numpy as np, threadpoolctl
pools = [pool for pool in threadpoolctl.threadpool_info() if pool["internal_api"] != "mkl"]
points = np.random.default_rng(0).random((200_000, 3))
in_others = lambda: time.process_time() - time.thread_time()
before, own = in_others(), time.thread_time()
igl.point_mesh_squared_distance(points, points[:30], np.arange(30).reshape(-1, 3))
threaded = in_others() - before > 0.1 * (time.thread_time() - own)
print(max(pool["num_threads"] for pool in pools), threaded)
"""
    done = python(unset | ({chosen: "2"} if chosen else {}), "-c", program)
    threaded = chosen == "OMP_NUM_THREADS"
    assert done.stdout.split() == [str(min(1 + threaded, os.cpu_count())), str(threaded)]


START = """
from lsfem_dolfinx.cli import launch, commands, start
commands.check = lambda *_: print("ranks", launch.start_mpi().size) or 0
raise SystemExit(start(["check", "case.yaml"]))
"""
ALLOCATION = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}


def test_the_tasks_of_an_srun_without_pmi_are_refused_once_with_the_flag(environment):
    step = environment | ALLOCATION | {"SLURM_STEP_NUM_TASKS": "4"}
    first, other = (python(step | {"SLURM_PROCID": task}, "-c", START) for task in "03")
    assert (first.returncode, first.stdout) == (2, "")
    assert "srun started 4 tasks" in first.stderr
    assert "`srun --mpi=pmi" in first.stderr
    assert other.stdout == other.stderr == ""


def test_one_task_a_plain_run_and_mpirun_work_inside_an_allocation(environment, mpirun):
    batch = environment | ALLOCATION
    assert python(batch, "-c", START).stdout == "ranks 1\n"
    assert python(batch | {"SLURM_STEP_NUM_TASKS": "1"}, "-c", START).stdout == "ranks 1\n"
    # mpirun reaches its nodes by srun, with one task on each.
    nodes = {"SLURM_STEP_NUM_TASKS": "3", "SLURM_PROCID": "1"}
    assert mpirun(2, "-c", START, env=nodes).stdout.count("ranks") == 2


def test_a_command_typed_in_the_shell_of_srun_works(environment):
    shell = environment | ALLOCATION | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "4000"}
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard), os.fdopen(terminal) as typed:
        assert python(shell, "-c", START, stdin=typed).stdout == "ranks 1\n"
    # An srun started from that shell inherits the port, but not the terminal.
    assert python(shell, "-c", START).returncode == 2


@pytest.mark.parametrize("by_module", [False, True])
def test_nothing_is_imported_from_the_folder_of_a_case(environment, tmp_path, by_module):
    for name in ("random", "argparse", "numpy", "pyvista", "json", "dataclasses"):
        (tmp_path / f"{name}.py").write_text(f"open('ran-{name}', 'w')")
    shutil.copy(ROOT / "cases" / "circle.yaml", tmp_path)
    if by_module:
        (tmp_path / "typing.py").write_text("open('ran-typing', 'w')")
        command, path = ["-m", "lsfem_dolfinx.run"], str(ROOT)
    else:  # as in the official image
        command, path = [Path(sys.executable).with_name("lsfem"), "run"], f"{ROOT}:"
    settings = ["--set", "domain.cells=6", "--set", f"output.pictures={not by_module}"]
    environment |= {"PYTHONPATH": path}
    done = python(environment, *command, "circle.yaml", *settings, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.rglob("ran-*"))


def test_a_read_only_home_costs_no_picture_and_no_complaint(environment, tmp_path):
    # Below a file, not even root can write.
    variables = {name: value for name, value in environment.items() if "XDG_" not in name}
    variables |= {"HOME": f"{__file__}/home", "TMPDIR": str(tmp_path)}
    variables["NUMBA_CACHE_DIR"] = str(next(loop_folders()).parent)
    arguments = ROOT / "cases" / "circle.yaml", "--set", "domain.cells=6", "-o", tmp_path / "out"
    done = python(variables, "-m", "lsfem_dolfinx.run", *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out" / "solution.png").exists()


def test_dolfinx_can_be_imported_after_the_package(environment):
    done = python(environment, "-c", "import lsfem_dolfinx; import dolfinx")
    assert done.returncode == 0, done.stderr


def test_importing_the_package_and_the_command_loads_nothing_heavy(environment):
    program = "import sys, lsfem_dolfinx.cli.main; print(*sys.modules)"
    loaded = set(python(environment, "-c", program).stdout.split())
    assert "lsfem_dolfinx" in loaded
    assert not loaded & {"numpy", "mpi4py", "dolfinx", "pydantic"}
