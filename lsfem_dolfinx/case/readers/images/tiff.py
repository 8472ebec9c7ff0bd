"""TIFF through tifffile, whatever its compression, as a viewer shows it."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lsfem_dolfinx.case.readers.images.pictures import on_white, stack
from lsfem_dolfinx.case.readers.images.stored import Stored, check_whole, real

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_SAMPLES = {_WHITE_IS_ZERO: 1, _BLACK_IS_ZERO: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3}
_JPEG = (6, 7)  # their decoder turns YCbCr into RGB
_PREMULTIPLIED, _OPACITY = 1, 2
# More "channels" than this are slices, which some programs mark so by default.
_MOST_CHANNELS = 4
# tifffile logs these and goes on with fewer pages, or with zeros.
_LOST_PAGES = re.compile(r"page offset|first page|corrupted|missing|failed to reshape")


@contextmanager
def _opened(path: Path, alone: bool) -> Iterator[Any]:
    import tifffile

    logged: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        logged.append(record.getMessage())
        return False

    tifffile.logger().addFilter(keep)
    try:
        with tifffile.TiffFile(path, is_ome=False if alone else None) as tiff:
            yield tiff
    finally:
        tifffile.logger().removeFilter(keep)
        if lost := next(filter(_LOST_PAGES.search, logged), None):
            raise ValueError(f"it is cut short or damaged ({lost.rpartition('> ')[2]})")


def open_tiff(path: Path, alone: bool = False) -> Stored:
    """A picture or a stack. `alone` keeps a slice from drawing in the others of its set."""
    with _opened(path, alone) as tiff:
        series, remarks = _full_size(tiff)
        page = series[0].keyframe
        counts = [_depth(part, remarks) for part in series]
        size = (page.imagewidth, page.imagelength, sum(counts))
        is_paged = all(len(part) == count for part, count in zip(series, counts, strict=True))
        bytes_each = real(page.dtype).itemsize * page.samplesperpixel
        held = check_whole(size[:2] if is_paged else size, bytes_each)
        remarks += _remarks(page)
        orientation, spacing = int(page.tags.valueof("Orientation", 1)), _spacing(tiff, page)
        palette = None
        if page.photometric == _PALETTE:  # 16 bits by the standard, but 8 in some programs
            palette = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)

    def pages(wanted: range) -> Iterator[np.ndarray]:
        with _opened(path, alone) as tiff:
            series = _full_size(tiff)[0]
            if is_paged:
                frames = [(part, index) for part in series for index in range(len(part))]
                for part, index in frames[wanted.start : wanted.stop]:
                    yield _shown(_samples(part[index]), part.keyframe)[0]
            else:
                layers = [layer for p in series for layer in _shown(_samples(p), p.keyframe)]
                yield from layers[wanted.start : wanted.stop]

    if spacing and orientation > 4:
        spacing = (spacing[1], spacing[0], spacing[2])
    stored = stack(pages, size, orientation, palette, held)
    return replace(stored, spacing=spacing, remarks=tuple(dict.fromkeys(remarks)))


def _full_size(tiff: Any) -> tuple[list[Any], list[str]]:
    """The series of pages that are no thumbnails, and remarks."""
    series = [part for part in tiff.series if not part.keyframe.is_reduced] or tiff.series
    if not series:
        raise ValueError("it has no pages")
    sizes = np.array([(part.keyframe.imagewidth, part.keyframe.imagelength) for part in series])
    largest = sizes[sizes.prod(axis=1).argmax()]
    kept = [part for part, size in zip(series, sizes, strict=True) if (size == largest).all()]
    others = [part for part in series if not any(part is one for one in kept)]
    is_thumbnail = len(others) == len(others[0]) == 1 if others else False
    if others and not (is_thumbnail and (2 * sizes.min(axis=0) <= largest).all()):
        raise ValueError("its pages differ in size")
    kinds = {(p.keyframe.dtype, p.keyframe.photometric == _PALETTE, p.keyframe.ndim) for p in kept}
    if len(kinds) > 1:
        raise ValueError("its pages differ in their kind of pixel")
    return kept, ["has one small page, which is left out as a thumbnail"] if others else []


def _depth(series: Any, remarks: list[str]) -> int:
    """The number of slices."""
    axes = zip(series.axes, series.shape, strict=True)
    if series.kind == "shaped":  # its shape is NumPy's, and may end in an axis of one
        page = series.keyframe
        count = series.size // (page.imagewidth * page.imagelength * page.samplesperpixel)
        if count == 1:
            return 1
    extra = [(axis, n) for axis, n in axes if axis not in "YXS" and n > 1]
    channels = dict(extra).get("C", 0)
    if len(extra) > 1 or 0 < channels <= _MOST_CHANNELS:
        raise ValueError(f"it has the axes {series.axes}; save one channel at one time")
    if channels:
        remarks.append(f"marks its {channels} pages as channels; they are read as slices")
    return math.prod(n for _, n in extra)


def _remarks(page: Any) -> list[str]:
    kind = page.photometric
    is_decoded = kind != _YCBCR or page.compression in _JPEG
    if page.samplesperpixel < _SAMPLES.get(kind, math.inf) or not is_decoded:
        name = getattr(kind, "name", kind)
        raise ValueError(f"its colours are stored as {name}; save it as grey or RGB")
    remarks = []
    if kind == _WHITE_IS_ZERO and page.bitspersample > 1:
        white = 2**page.bitspersample - 1
        taken = f"{white} less those stored" if page.dtype.kind == "u" else "those stored"
        remarks.append(f"stores white as zero; its values are taken as {taken}")
    if page.samplesperpixel > _SAMPLES[kind] + _has_opacity(page):
        remarks.append("has further channels, which are left out")
    return remarks


def _has_opacity(page: Any) -> bool:
    is_spare = page.samplesperpixel > _SAMPLES[page.photometric] and page.photometric != _PALETTE
    return is_spare and page.extrasamples[:1] in ((_PREMULTIPLIED,), (_OPACITY,))


def _samples(source: Any) -> np.ndarray:
    """The pixels of a page or a series, as (slice, row, column, sample)."""
    page = source.keyframe
    ends = np.add(getattr(source, "dataoffsets", 0), getattr(source, "databytecounts", 0))
    if np.max(ends) > page.parent.filehandle.size:
        raise ValueError("it is cut short")
    planes, depth, rows, columns, samples = page.shaped
    values = source.asarray(maxworkers=1).reshape(-1, planes, depth, rows, columns, samples)
    return np.moveaxis(values, 1, -1).reshape(-1, rows, columns, planes * samples)


def _shown(samples: np.ndarray, page: Any) -> np.ndarray:
    """Numbers (slice, row, column), or colours with one more axis."""
    kind, count = page.photometric, _SAMPLES[page.photometric]
    shades = samples[..., :count]
    white = 2**page.bitspersample - 1 if samples.dtype.kind == "u" and kind != _RGB else 1
    if kind == _WHITE_IS_ZERO and samples.dtype.kind in "bu":
        shades = ~shades if samples.dtype == bool else white - shades
    elif kind == _CMYK:
        light = (white - shades[..., :3]) * ((white - shades[..., 3:]) / white)
        shades = (np.rint(light) if white > 1 else light).astype(samples.dtype)
    if _has_opacity(page):
        shades = np.concatenate([shades, samples[..., count : count + 1]], axis=-1)
        return on_white(shades, page.extrasamples[0] == _PREMULTIPLIED)
    return shades[..., 0] if count == 1 else shades


def _spacing(tiff: Any, page: Any) -> tuple[float, ...] | None:
    """From ImageJ's or OME's calibration. A plain TIFF's resolution is a printer's."""
    if tiff.is_ome:
        found = [re.search(rf'PhysicalSize{a}="([-+.\deE]+)"', tiff.ome_metadata) for a in "XYZ"]
        if found[0]:
            return tuple(float((size or found[0])[1]) for size in found)
    elif tiff.is_imagej:
        x, y = (1 / resolution if resolution else 1.0 for resolution in page.resolution)
        return x, y, float(tiff.imagej_metadata.get("spacing", 1.0 if len(tiff.pages) > 1 else x))
    return None
