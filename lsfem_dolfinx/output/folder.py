"""A results folder that is replaced as a whole, and in which only our own files are touched.

New files are written to a hidden folder and moved into place when all are complete. A record
lists the files that we wrote; no other is ever overwritten or deleted.
"""

import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

RECORD = ".lsfem-files.json"
STAGING = ".lsfem-staging"


def check_usable(folder: Path, names: Iterable[str]) -> None:
    """Create the folder. Raise OSError unless files of these names can go there."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\n")
    _refuse_foreign(folder, names)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty hidden folder for the new files. A second run waits here for the first."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    staged = folder / STAGING
    try:
        # The kernel drops this lock when a run is killed. Some cluster file systems have none.
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir()
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)
        os.close(handle)


def unused_name(folder: Path, stem: str) -> str:
    """A name for new bulk data, so that the earlier data stay whole while anything names them."""
    return next(name for n in count(1) if not os.path.lexists(folder / (name := f"{stem}-{n}")))


def publish(folder: Path, seal: str, inputs: Iterable[Path] = ()) -> None:
    """Replace the earlier results by the staged ones, but for those that are `inputs` of the run.

    The file `seal` is removed first and arrives last: where it exists, the result is whole.
    """
    staged = folder / STAGING
    new = {path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file()}
    earlier = _recorded(folder)
    _refuse_foreign(folder, new)
    for name in new:
        _flush(staged / name)
    read = {path.resolve() for path in inputs}
    kept = new | {name for name in earlier if (folder / name).resolve() in read}
    # Both records are written first, so that from here on nothing needs room on the disk.
    during, after = staged / f"{RECORD}.during", staged / f"{RECORD}.after"
    for path, names in ((during, earlier | new), (after, kept)):
        path.write_text(json.dumps(sorted(names)), encoding="utf-8")
        _flush(path)
    during.replace(folder / RECORD)

    (folder / seal).unlink(missing_ok=True)
    entries = {name.split("/")[0] for name in new} - {seal}
    for entry in sorted(entries, key=lambda entry: (staged / entry).is_file()):
        (staged / entry).replace(folder / entry)
    _delete(folder, earlier - kept)
    (staged / seal).replace(folder / seal)
    after.replace(folder / RECORD)


def discard(folder: Path) -> None:
    """Delete the files that we wrote in a folder, and the folder if that empties it."""
    if folder.is_symlink() or not (folder / RECORD).exists():
        return
    _delete(folder, _recorded(folder))
    shutil.rmtree(folder / STAGING, ignore_errors=True)
    (folder / RECORD).unlink()
    with suppress(OSError):
        folder.rmdir()


def _recorded(folder: Path) -> set[str]:
    """Our files. The folder may have come from a stranger: names that lead out of it are void."""
    try:
        names = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        root = folder.resolve()
        return {name for name in names if _stays_inside(root, name)}
    except (OSError, ValueError, TypeError):
        return set()


def _stays_inside(root: Path, name: str) -> bool:
    path = root / name
    return path.name != ".." and path.parent.resolve().is_relative_to(root)


def _refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    taken = sorted(
        name for name in set(names) - _recorded(folder) if os.path.lexists(folder / name)
    )
    if taken:
        raise FileExistsError(f"it holds {', '.join(taken)}, which lsfem did not write")


def _delete(folder: Path, names: set[str]) -> None:
    for name in names:
        with suppress(OSError):
            (folder / name).unlink()
    for parent in {(folder / name).parent for name in names} - {folder}:
        with suppress(OSError):
            parent.rmdir()


def _flush(path: Path) -> None:
    """Network file systems report a full disk only now."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
