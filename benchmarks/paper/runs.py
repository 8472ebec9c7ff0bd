"""One solve, and the cache that keeps its figures."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / "results" / "paper"
# Taken before this process starts MPI, whose variables would confuse a new launcher.
ENVIRONMENT = dict(os.environ)
# Stored with each run, so that an older solver's figures do not pass for this one's.
SOURCE = hashlib.sha256(
    b"".join(
        path.read_bytes()
        for folder in ("lsfem_dolfinx", "forms")
        for path in sorted((ROOT / folder).rglob("*.py"))
    )
).hexdigest()

Figures = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """A case file with overrides, and what the command line can select it by."""

    case: str  # relative to the repository
    functional: str
    degree: int
    inverse_h: int
    overrides: tuple[str, ...]
    moduli: str = "stated"  # or "corrected"
    large: bool = False  # gets a process of its own, so that its peak memory is its own too
    optional: bool = False  # run only when its size is asked for

    @property
    def settings(self) -> list[str]:
        """All overrides of the case file."""
        method = f"method.functional={self.functional}", f"method.degree={self.degree}"
        return [*method, *self.overrides]

    @property
    def path(self) -> Path:
        """Its cache file."""
        digest = hashlib.sha256(repr(sorted(self.settings)).encode()).hexdigest()[:10]
        name = f"{Path(self.case).stem}-{self.functional}-m{self.degree}-{self.inverse_h}"
        return CACHE / f"{name}-{digest}.json"

    def figures(self) -> Figures | None:
        """What the cache holds: the summary's entries, or `failure` and a message."""
        return json.loads(self.path.read_text()) if self.path.is_file() else None

    def errors(self) -> dict[str, float] | None:
        """The summary's `errors`, if the run is in the cache and was solved."""
        return (self.figures() or {}).get("errors")

    def execute(self, ranks: int) -> bool:
        """Solve, and fill the cache. False if the process died without an answer."""
        if not self.large:
            from benchmarks.paper.worker import record

            record(self.path, ROOT / self.case, self.settings)
            return True
        command = [sys.executable, "-m", "benchmarks.paper.worker", str(self.path), self.case]
        if ranks > 1:
            launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
            command = [launcher, "-n", str(ranks), *command]
        done = subprocess.run([*command, *self.settings], cwd=ROOT, env=ENVIRONMENT, check=False)
        return done.returncode == 0
