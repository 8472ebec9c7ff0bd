"""Where files are kept between runs, also for those whose home is read-only."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_NAME = "lsfem-dolfinx"


def loop_folders() -> Iterator[Path]:
    """The folders for compiled loops: all are searched, and the first that can be is written to."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, _NAME)
        return
    yield from (folder / _NAME for folder in _user_folders())
    if spare := _spare_folder():
        yield spare


def spare_the_home() -> None:
    """Give Matplotlib and Fontconfig a cache if the home has none, or they complain at length."""
    if not any(map(_is_writable, _user_folders()[:1])) and (spare := _spare_folder()):
        os.environ["XDG_CACHE_HOME"] = str(spare)
        os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))


def _user_folders() -> list[Path]:
    folders = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")  # noqa: PTH111
    # A container's user may have no home, and then the tilde stays.
    return [Path(folder) for folder in folders if Path(folder).is_absolute()]


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _spare_folder() -> Path | None:
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"{_NAME}-{os.getuid()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        # Its files are run, so nobody else may have put them there.
        status = spare.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return spare
    return None
