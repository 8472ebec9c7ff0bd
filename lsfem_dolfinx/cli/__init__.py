"""The `lsfem` command."""

# Python has loaded these two already. Any other might come from the working folder.
# ruff: noqa: PTH112, PTH120, PTH121
import os
import sys


def start(arguments: list[str] | None = None) -> int:
    """Run the command, without importing from the working folder, and return its exit status.

    `python -m`, or an empty entry in PYTHONPATH, puts that folder before the libraries: a
    `random.py` that came with a case would be run.
    """
    installed_in = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    if not _is_working_folder(installed_in):
        sys.path[:] = [entry for entry in sys.path if not _is_working_folder(entry)]
        if "PYTHONPATH" in os.environ:  # for the processes that mesh and draw
            entries = os.environ["PYTHONPATH"].split(os.pathsep)
            os.environ["PYTHONPATH"] = os.pathsep.join(
                entry for entry in entries if not _is_working_folder(entry)
            )
    from lsfem_dolfinx.caches import spare_the_home
    from lsfem_dolfinx.cli.main import main

    spare_the_home()
    return main(arguments)


def _is_working_folder(entry: str) -> bool:
    return not entry or (os.path.isdir(entry) and os.path.samefile(entry, os.curdir))
