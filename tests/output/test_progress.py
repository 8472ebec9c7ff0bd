"""Progress shows even while Python cannot run."""

import os
import pty
import subprocess
import sys

# A call through PyDLL keeps Python's lock, as a factorisation does.
PROGRAM = """
import ctypes
from lsfem_dolfinx import progress
with progress.watching(True, "reading"):
    progress.doing("solving")
    progress.note("step 7")
    ctypes.PyDLL(None).sleep(3)
    print(progress.erasing("done"), flush=True)
"""


def test_a_long_step_ticks_on_a_terminal_and_a_short_log_stays_clean(environment):
    screen, terminal = pty.openpty()
    command, environment["TERM"] = [sys.executable, "-c", PROGRAM], "xterm"
    with subprocess.Popen(command, stdout=terminal, env=environment):
        logged = subprocess.run(command, capture_output=True, text=True, env=environment)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "solving: step 7 (2 s)" in shown.partition("done")[0]
    assert "reading" not in shown
    assert shown.endswith("\r\x1b[K")
    assert (logged.stdout, logged.stderr) == ("done\n", "")
