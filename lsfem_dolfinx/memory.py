"""The memory that this process has used, and that its machine, container or batch job has."""

import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROCESS = Path("/proc/self")
# By file system, which is version 1 or 2: a control group's file with its limit, and the line of
# memory.stat with what its processes hold. Cached files do not count, since they give way.
_CGROUPS = {"cgroup": ("memory.limit_in_bytes", "total_rss"), "cgroup2": ("memory.max", "anon")}


def peak_memory_mb() -> float:
    """Of this process."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def free_memory() -> float:
    """The bytes that this process may still take."""
    import psutil

    own = psutil.Process().memory_info().rss
    within_limits = (limit - max(held, own) for _, limit, held in _limited_groups())
    return min([psutil.virtual_memory().available, *within_limits])


def memory_limits() -> dict[str, float]:
    """The bytes of the machine, under "", and of each control group that limits this process."""
    import psutil

    groups = {str(folder): limit for folder, limit, _ in _limited_groups()}
    return {"": psutil.virtual_memory().total, **groups}


def _limited_groups() -> Iterator[tuple[Path, int, int]]:
    """The folder, limit and use of this process's control group, and of those around it."""
    for kind, folder in _groups():
        limit_file, held_key = _CGROUPS[kind]
        if (limit := _text(folder / limit_file).strip()).isdigit():
            figures = dict(line.split() for line in _text(folder / "memory.stat").splitlines())
            yield folder, int(limit), int(figures.get(held_key, 0))


def _groups() -> Iterator[tuple[str, Path]]:
    own = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _text(_PROCESS / "mountinfo").splitlines():
        mount, _, source = line.partition(" - ")
        if (kind := source.partition(" ")[0]) in own:
            # A container may have only its own part of the tree mounted.
            top, place = mount.split()[3:5]
            inside = own[kind].relative_to(top) if own[kind].is_relative_to(top) else Path()
            yield from ((kind, place / group) for group in (inside, *inside.parents))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape")
    return ""
