"""VTK's readers print their failures and return what they have. This raises them instead."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

_MESSAGE = re.compile(r"(?m)^(?:ERROR|Warning|Generic Warning): In .*\n(?:\w+ \(\w+\): )?(.+)")


@contextmanager
def vtk_errors() -> Iterator[None]:
    """Raise ValueError with the first thing that VTK complains of. Missing data is a warning."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    window, before = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(before)
        vtkLogger.SetStderrVerbosity(verbosity)
    output = window.GetOutput()
    if found := _MESSAGE.search(output if isinstance(output, str) else output.decode("latin-1")):
        raise ValueError(f"it is cut short, damaged or of another kind (VTK: {found[1].strip()})")
