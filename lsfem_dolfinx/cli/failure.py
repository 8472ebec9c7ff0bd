"""Ending all ranks with one message, whichever of them fail."""

from __future__ import annotations

import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from lsfem_dolfinx.errors import LsfemError

if TYPE_CHECKING:
    from mpi4py import MPI

INTERRUPTED = 128 + signal.SIGINT
# How long a failed rank waits for the rest to fail too. Past it, the run is aborted instead.
_GRACE_SECONDS = 2.0
# Time for a short message to reach another rank, or the terminal by way of the launcher.
_DELIVERY_SECONDS = 0.25
_PETSC_OUT_OF_MEMORY, _PETSC_NOT_CONVERGED = 55, 91


def guarded(comm: MPI.Intracomm, task: Callable[[], None]) -> int:
    """Run `task` and return the exit status. Collective.

    If it raises on some ranks only, or Ctrl-C is pressed, the ranks are aborted.
    """
    alarm = comm.Dup()  # its messages cannot be mistaken for those that other ranks wait for
    # Raising KeyboardInterrupt would not do: PETSc turns it into an error of its own.
    previous = signal.signal(
        signal.SIGINT, lambda *_: _abort(comm, alarm, "interrupted", INTERRUPTED)
    )
    try:
        task()
    except Exception as error:
        message, status = _explain(error)
        if not _all_arrive(alarm):
            _abort(comm, alarm, f"{message}\n(on rank {comm.rank} of {comm.size})", status)
        status = alarm.allgather(status)[0]  # holds rank 0 back if another has given up waiting
        if comm.rank == 0:
            print(message, file=sys.stderr, flush=True)
        alarm.Barrier()
        return status
    finally:
        signal.signal(signal.SIGINT, previous)
    return 0


def _explain(error: Exception) -> tuple[str, int]:
    """The message and the exit status."""
    if isinstance(error, LsfemError):
        return f"error: {error}", error.exit_status
    if isinstance(error, MemoryError) or getattr(error, "ierr", None) == _PETSC_OUT_OF_MEMORY:
        return "error: out of memory. Use a coarser mesh, a lower degree or more machines.", 1
    if getattr(error, "ierr", None) == _PETSC_NOT_CONVERGED:
        return "error: a solve did not converge, and ksp_error_if_not_converged is set for it.", 1
    trace = "".join(traceback.format_exception(error))
    return f"{trace}error: lsfem-dolfinx failed unexpectedly; the traceback shows where.", 1


def _all_arrive(alarm: MPI.Intracomm) -> bool:
    arrival = alarm.Ibarrier()
    deadline = time.monotonic() + _GRACE_SECONDS
    while not arrival.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def _abort(comm: MPI.Intracomm, alarm: MPI.Intracomm, message: str, status: int) -> NoReturn:
    """End every rank. Of those that get here at about the same time, the lowest speaks."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if alarm.size > 1:
        _wait_for_lower_ranks(alarm)
    os.write(2, f"{message}\n".encode(errors="backslashreplace"))
    if alarm.size > 1:
        time.sleep(_DELIVERY_SECONDS)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
        comm.Abort(status)  # on a duplicate, MPICH's launcher at times exits with 9 instead
    os._exit(status)


def _wait_for_lower_ranks(alarm: MPI.Intracomm) -> None:
    notices = [alarm.isend(None, higher) for higher in range(alarm.rank + 1, alarm.size)]
    deadline = time.monotonic() + 2 * _DELIVERY_SECONDS
    while time.monotonic() < deadline:
        notices = [notice for notice in notices if not notice.Test()]
        if alarm.iprobe():
            time.sleep(10 * _GRACE_SECONDS)  # the abort of the lower rank ends this wait
            return
        time.sleep(0.005)
