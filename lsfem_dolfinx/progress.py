"""Signs of life while a command works: what it is doing, and for how long it has been.

A factorisation or a compiled loop holds Python's lock for as long as it runs, so no thread could
tick beside it. A small process of its own does, which runs this file and imports nothing else.
On a terminal it keeps one line up to date; into a log it writes a line ever more rarely.
Outside `watching`, the other functions do nothing.
"""

from __future__ import annotations

import os
import select
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Seconds: until a step is first shown on a terminal, and between updates.
PATIENCE, TICK = 2.0, 0.25
# Seconds until a step's first line in a log; each wait is twice the last, up to the second.
LOG_WAITS = 15.0, 600.0
_ERASE = "\r\x1b[K"
_STEP, _DETAIL = "+", " "

_pipes: list[int] = []  # to the ticking process, while there is one


@contextmanager
def watching(enabled: bool, step: str) -> Iterator[None]:
    """Show progress on the standard output within this block, which begins with `step`."""
    ticker = None
    if enabled and not _pipes:
        with suppress(OSError):  # the work matters more than the sight of it
            command = [sys.executable, "-I", "-S", __file__]
            ticker = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
    if ticker is None or ticker.stdin is None:
        yield
        return
    with ticker:
        _pipes.append(ticker.stdin.fileno())
        os.set_blocking(_pipes[0], False)
        try:
            doing(step)
            yield
        finally:
            _pipes.clear()


def doing(step: str) -> None:
    """Begin a step."""
    _send(_STEP + step)


def note(detail: str) -> None:
    """Say how far the step has come. Cheap enough for every iteration."""
    _send(_DETAIL + detail)


def erasing(text: str) -> str:
    """Text to be printed, led by what wipes the line of progress."""
    return _ERASE + text if _pipes and _is_terminal() else text


def _send(line: str) -> None:
    for pipe in _pipes:
        with suppress(OSError):
            os.write(pipe, " ".join(line.splitlines()).encode(errors="replace") + b"\n")


def _is_terminal() -> bool:
    return os.isatty(1) and os.environ.get("TERM") != "dumb"


def _tick() -> None:
    """Follow the steps on the standard input until it closes."""
    in_place = _is_terminal()
    step, detail, begun, due, is_shown = "", "", time.monotonic(), PATIENCE, False
    try:
        while True:
            if select.select([0], [], [], TICK)[0]:
                if not (news := os.read(0, 1 << 16).decode(errors="replace")):
                    return
                for line in news.splitlines():
                    if line[:1] == _STEP:
                        step, detail, begun = line[1:], "", time.monotonic()
                        due = PATIENCE if in_place else LOG_WAITS[0]
                    else:
                        detail = ": " + line[1:]
            if (spent := time.monotonic() - begun) >= due:
                text = f"{'...':>9}  {step}{detail} ({spent:.0f} s)"
                if in_place:
                    text, is_shown = _ERASE + text[: shutil.get_terminal_size().columns - 1], True
                os.write(1, (text + ("\r" if in_place else "\n")).encode())
                due = spent + (TICK if in_place else min(spent, LOG_WAITS[1]))
    finally:
        if is_shown:
            os.write(1, _ERASE.encode())


if __name__ == "__main__":
    _tick()
