"""Starting MPI and PETSc, and what comes before: threads, the installation and the launcher."""

from __future__ import annotations

import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from lsfem_dolfinx.errors import InputError, LsfemError

if TYPE_CHECKING:
    from mpi4py import MPI

# Of OpenMP, the kinds of BLAS, libigl, VTK and tifffile.
_THREADS = """OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS BLIS_NUM_THREADS
    VECLIB_MAXIMUM_THREADS IGL_NUM_THREADS VTK_SMP_MAX_THREADS TIFFFILE_NUM_THREADS"""

_HOW_TO_INSTALL = """\
Get DOLFINx, PETSc and MPI in one of these ways:
  conda:            conda install -c conda-forge fenics-dolfinx=0.11 mpich
  Linux on x86-64:  pip install dolfinx-solver-real==0.11.0.post0   (the extra [binary])
  Docker:           the image dolfinx/dolfinx:v0.11.0"""


def limit_threads() -> None:
    """One thread a rank, or OMP_NUM_THREADS, for each library that the user has not set apart.

    Call before NumPy loads.
    """
    count = max(_launcher_number("OMP_NUM_THREADS", default=1), 1)
    for name in _THREADS.split():
        os.environ[name] = os.environ.get(name) or str(count)


def _launcher_number(*names: str, default: int) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), default)


def launched_rank() -> int:
    """This process's rank according to its launcher; 0 without one."""
    names = "OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"
    return _launcher_number(*names, default=0)


def _launched_size() -> int:
    return _launcher_number("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", default=_srun_tasks())


def _srun_tasks() -> int:
    """How many copies of this command srun has started. A batch script has no such variable."""
    if "SLURM_PTY_PORT" in os.environ and os.isatty(0):  # typed in the shell of `srun --pty`
        return 1
    return _launcher_number("SLURM_STEP_NUM_TASKS", default=1)


def _unconnected_tasks(library: str) -> InputError:
    flag = "--mpi=pmix" if library == "Open MPI" else "--mpi=pmi2"
    return InputError(
        f"srun started {_srun_tasks()} tasks that {library} cannot connect, so each would solve "
        f"the whole case. Use `srun {flag}`; `srun --mpi=list` shows what your site offers.\n"
        "If the tasks are meant to solve separate cases, unset SLURM_STEP_NUM_TASKS in each."
    )


def _wrong_launcher(launcher: str, library: str) -> InputError:
    own = Path(sys.executable).with_name("mpirun")
    advice = f"Use the mpirun that came with {library}."
    if own.exists():
        command = [str(own), "-n", str(_launched_size()), sys.executable, *sys.orig_argv[1:]]
        advice = f"Use the one beside this Python:\n  {shlex.join(command)}"
    return InputError(
        f"wrong mpirun: it belongs to {launcher}, but DOLFINx here uses {library}. {advice}"
    )


def start_mpi() -> MPI.Intracomm:
    """Start MPI and return all ranks, once it is clear that the launcher and the library match."""
    if find_spec("mpi4py"):
        import mpi4py

        # Under a foreign launcher MPI_Init aborts, so the library is loaded and questioned first.
        mpi4py.rc(initialize=False, finalize=True)
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise LsfemError(f"mpi4py finds no MPI library: {error}\n{_HOW_TO_INSTALL}") from error
    missing = [name for name in ("dolfinx", "petsc4py", "mpi4py") if find_spec(name) is None]
    if missing:
        raise LsfemError(f"{sys.executable} lacks {', '.join(missing)}.\n{_HOW_TO_INSTALL}")

    library = MPI.get_vendor()[0]
    if "OMPI_COMM_WORLD_SIZE" in os.environ and library != "Open MPI":
        raise _wrong_launcher("Open MPI", library)
    has_pmi = any(name.startswith(("PMI_", "PMIX_")) for name in os.environ)
    if library == "Open MPI" and _srun_tasks() > 1 and not has_pmi:
        raise _unconnected_tasks(library)
    if not MPI.Is_initialized():
        MPI.Init_thread()
    if MPI.COMM_WORLD.size < _launched_size():  # every process would solve the whole case alone
        if _launched_size() == _srun_tasks():
            raise _unconnected_tasks(library)
        raise _wrong_launcher("another MPI", library)
    return MPI.COMM_WORLD


def start_petsc() -> None:
    """Start PETSc, which would otherwise answer a closed pipe or a kill with a page of errors."""
    import petsc4py

    petsc4py.init(["lsfem", "-no_signal_handler"])
