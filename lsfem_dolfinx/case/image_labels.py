"""One image of a case: its pixels sorted into labels, and what the user must hear of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsfem_dolfinx import geometry
from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.problems import AlreadyReportedError, KeyPath, key_name
from lsfem_dolfinx.case.readers.images import (
    Pick,
    Pixels,
    Scan,
    Source,
    Table,
    open_scan,
    read_pixels,
)
from lsfem_dolfinx.case.readers.images.pixels import renumbered
from lsfem_dolfinx.case.readers.images.stored import size_text
from lsfem_dolfinx.case.readers.meshes import mesh_box
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.spelling import fold

# An image with more values than this is taken for shades of grey, or for grains, and is listed by
# ranges of values.
_LABELS_LISTED = 32
# The share of the interfaces that may border thin features before the answer depends on them.
_THIN = 0.1
# A relative change of a volume or a length that would show in a result.
_NOTICEABLE = 0.01
# An image with more pixels takes seconds to load.
_SLOW_PIXELS = 5e6


@dataclass(frozen=True)
class Use:
    """A key that names the image."""

    path: KeyPath
    pick: Pick | None  # None is for grains, which take each value apart
    smoothing: float | None
    spacing: tuple[float, ...] | None

    @property
    def phase(self) -> str | None:
        """The phase that the key belongs to."""
        return str(self.path[1]) if fold(self.path[0]) == "phases" else None

    @property
    def is_whole_region(self) -> bool:
        """Whether the picked pixels are a phase's region, and not a term of it."""
        return self.phase is not None and self.pick is not None and len(self.path) == 4


@dataclass(eq=False)
class SharedImage:
    """An image with all its uses. It is read when the first of them is built."""

    source: Source
    box: np.ndarray | None  # None leaves it to the domain
    scope: Scope
    progress: Callable[[str], None] | None
    uses: list[Use] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    _is_read: bool = False

    @staticmethod
    def extent(scan: Scan, spacing: Sequence[float] | None) -> np.ndarray:
        """The box (2, d) from the origin to the pixel counts times their size."""
        if spacing is not None and len(spacing) not in (1, len(scan.shape)):
            raise ValueError(
                f"spacing has {len(spacing)} entries, but the image is {len(scan.shape)}D"
            )
        size = next(s for s in (spacing, scan.spacing, 1.0) if s is not None)
        if not np.isfinite(high := np.multiply(scan.shape, size, dtype=float)).all():
            raise ValueError("spacing is too large for double precision")
        return np.array([0 * high, high])

    def region(self, pick: Pick, path: KeyPath) -> geometry.Region:
        """The pixels of one use."""
        self._read()
        taken = self._table.taken_by(pick)
        if self._table.numbers is None and not all(isinstance(v, tuple) for v in pick.values):
            raise ValueError(
                "the picture is in colour: give `value: [red, green, blue]` or a `threshold` "
                f"on the brightness; it has {self._values}"
            )
        absent = [v for v in pick.values if not self._table.taken_by(Pick((v,))).any()]
        if taken.all() or not taken.any():
            which = "every" if taken.any() else "no"
            self._warn(f"{which} pixel is inside; {self._name} has {self._values}", path)
        elif absent:
            named = ", ".join(f"{v:g}" if isinstance(v, float) else str(list(v)) for v in absent)
            self._warn(f"no pixel is {named}; {self._name} has {self._values}", path)
        return geometry.Labels(self._partition, np.unique(self._label[taken]).tolist())

    def grains(self, phase: str) -> tuple[geometry.Partition, np.ndarray, np.ndarray]:
        """The partition, the value of each of its labels, and which of them the phase can hold."""
        self._read()
        return self._partition, np.asarray(self._table.numbers).astype(np.int64), self._held(phase)

    def _held(self, phase: str | None) -> np.ndarray:
        """The rows that the phase's region has, and no later phase takes."""
        order, held = list(self.scope.phases), np.ones(len(self._label), bool)
        for use in self.uses:
            if use.pick is not None and use.is_whole_region:
                if use.phase == phase:
                    held &= self._table.taken_by(use.pick)
                elif order.index(str(use.phase)) > order.index(str(phase)):
                    held &= ~self._table.taken_by(use.pick)
        return held

    @property
    def _name(self) -> str:
        return self.source.path.name

    def _warn(self, message: str, path: KeyPath | None = None) -> None:
        self.scope.report.warn(path or self.uses[0].path, message)

    def _say(self, scan: Scan, text: str) -> None:
        if self.progress is not None and np.prod(scan.shape) > _SLOW_PIXELS:
            self.progress(text)

    def _read(self) -> None:
        if self._is_read and not self.summary:
            raise AlreadyReportedError
        if self._is_read:
            return
        self._is_read = True
        scan = open_scan(self.source, self.scope.dimension)
        box = self._place(scan)
        picks = [use.pick for use in self.uses if use.pick is not None]
        self._say(scan, f"reading {self._name}: {size_text(scan.shape)} pixels")
        pixels = read_pixels(scan, picks)
        self._values, self._table = pixels.describe(), self._as_meant(pixels.table, picks)
        self._label = self._labels(pixels, picks)
        labels, counts = renumbered(pixels.rows, self._label), pixels.counts
        del pixels  # with two bytes a pixel, the rows are twice the labels
        whole_cell = self.scope.box is not None and np.allclose(
            box, self.scope.box, rtol=0, atol=1e-9 * np.ptp(box, axis=0).min()
        )
        periodic, smoothing = self.scope.periodic and whole_cell, self._smoothing()
        self._say(scan, "smoothing its interfaces")
        self._partition = geometry.LabelImage(labels, box[0], box[1], smoothing, periodic)
        self.summary = {
            "file": self._name,
            "companions": scan.stored.companions,
            "pixels": list(scan.shape),
            "pixel_size": (np.ptp(box, axis=0) / scan.shape).tolist(),
            "labels": self._listed(counts / counts.sum()),
        }
        for remark in scan.stored.remarks:
            self._warn(f"{self._name} {remark}")
        self._warn_of_labels()

    def _place(self, scan: Scan) -> np.ndarray:
        """The corners of the image."""
        if self.box is not None:
            return self.box
        domain = self._domain_box()
        spacings = {self.extent(scan, u.spacing).tobytes(): u for u in self.uses if u.spacing}
        if len(spacings) > 1:
            first, second, *_ = (key_name(use.path) for use in spacings.values())
            raise ValueError(f"{first} and {second} give {self._name} different spacings")
        own = self.extent(scan, next((use.spacing for use in spacings.values()), None))
        stretch = np.ptp(domain, axis=0) / own[1]
        measures = size_text([f"{length:g}" for length in own[1]])
        if spacings and stretch.max() > 1 + _NOTICEABLE:
            self._warn(
                f"at this spacing {self._name} measures {measures}, "
                "less than the domain; beyond it, its outermost pixels continue"
            )
        elif (
            not spacings
            and scan.spacing is not None
            and np.ptp(stretch) > _NOTICEABLE * stretch.min()
        ):
            self._warn(
                f"{self._name} measures {measures} by its own spacing, and is distorted to fill "
                "the box; `domain.image` keeps its shape"
            )
        return domain[0] + own if spacings else domain

    def _domain_box(self) -> np.ndarray:
        scope = self.scope
        if scope.box is not None:
            return scope.box
        if scope.mesh is None and scope.report.problems:
            raise AlreadyReportedError
        try:
            if scope.mesh is None:
                raise ValueError("the domain's box is not known yet")
            box = mesh_box(scope.mesh)
        except ValueError as error:
            raise ValueError(f"{error}; say where the image lies with its key `box`") from None
        if box.shape[1] != scope.dimension:
            raise ValueError(
                f"the mesh is {box.shape[1]}D, but the case's vectors are {scope.dimension}D"
            )
        return box

    def _as_meant(self, table: Table, picks: Sequence[Pick]) -> Table:
        """With a grey palette, numbers are indices, unless they only make sense as shades."""
        named = [value for pick in picks for value in pick.values if isinstance(value, float)]
        if table.colors is None or table.numbers is None or not table.is_grey or not named:
            return table
        shades = Table(table.colors[:, 0], table.colors)
        are_indices, are_shades = (np.isin(named, np.asarray(t.numbers)) for t in (table, shades))
        if are_shades.sum() > are_indices.sum():
            return shades
        differ = [(table.taken_by(p) != shades.taken_by(p)).any() for p in picks]
        if are_shades.all() and any(differ):
            self._warn(
                f"{self._name} has a grey palette, and `value` is taken as an index into it; "
                "for a shade, give it three times, as in [255, 255, 255]"
            )
        return table

    def _labels(self, pixels: Pixels, picks: Sequence[Pick]) -> np.ndarray:
        """The label of each row. Labels ascend with the values, whatever the order of phases."""
        if len(picks) == len(self.uses):
            taken = np.array([self._table.taken_by(pick) for pick in picks]).T
            _, first, kind = np.unique(taken, axis=0, return_index=True, return_inverse=True)
            return np.argsort(np.argsort(first))[kind.ravel()]
        numbers = self._table.numbers
        if numbers is None or (numbers != np.rint(numbers)).any() or np.isinf(numbers).any():
            raise ValueError(
                f"grains need whole numbers as labels; {self._name} has {self._values}"
            )
        if pixels.is_merged or len(numbers) > limits.GRAINS:
            raise ValueError(
                f"{self._name} has {self._values}, past the limit of {limits.GRAINS} grains"
            )
        return np.arange(len(numbers))

    def _smoothing(self) -> float | None:
        given = {float(use.smoothing) for use in self.uses if use.smoothing is not None}
        if len(given) > 1:
            self._warn(f"all regions of {self._name} share one smoothing, the largest given")
        return max(given, default=None)

    def _listed(self, shares: np.ndarray) -> list[dict[str, Any]]:
        """Each value, or each range that the same phases name, with its share of the pixels."""
        named: dict[str, np.ndarray] = {}
        for use in self.uses:
            if use.phase is not None:
                rows = self._table.taken_by(use.pick) if use.pick else self._held(use.phase)
                named[use.phase] = named.get(use.phase, False) | rows
        names = self._table.names()
        groups: dict[Any, list[int]] = {}
        for row in range(len(names)):
            phases = tuple(phase for phase, rows in named.items() if rows[row])
            groups.setdefault((phases, len(names) <= _LABELS_LISTED and row), []).append(row)
        return [
            {
                "value": " to ".join(dict.fromkeys([names[rows[0]], names[rows[-1]]])),
                "share": float(shares[rows].sum()),
                "phases": list(phases),
            }
            for (phases, _), rows in groups.items()
        ]

    def _warn_of_labels(self) -> None:
        spare = [label for label in self.summary["labels"] if not label["phases"]]
        if 1 < len(spare) < len(self.summary["labels"]) and all(
            use.phase and use.pick and use.pick.values for use in self.uses
        ):
            listed = ", ".join(f"{label['value']} ({label['share']:.1%})" for label in spare)
            self._warn(
                f"no phase names the labels {listed} of {self._name}, so they all go to "
                f"'{next(iter(self.scope.phases))}' or to what else lies there"
            )
        if (thin := self._partition.thin_boundary) > _THIN:
            self._warn(
                f"{thin:.0%} of the interfaces in {self._name} border features that are only a "
                "few pixels wide. The result then depends on `smoothing`, and the error estimate "
                "does not cover that: compare with `smoothing: 0`, or use a finer image"
            )
        if (error := np.abs(self._partition.volume_errors).max()) > _NOTICEABLE:
            self._warn(f"smoothing changes the volume of a label of {self._name} by {error:.1%}")
