"""Finds every use of an image in a case, so that all uses of one image share one partition."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lsfem_dolfinx import geometry
from lsfem_dolfinx.case.image_labels import SharedImage, Use
from lsfem_dolfinx.case.problems import AlreadyReportedError, KeyPath, Report
from lsfem_dolfinx.case.readers.images import Source, open_scan
from lsfem_dolfinx.case.schema.image import (
    DomainImage,
    GrainImage,
    ImageFileSection,
    ImageSection,
    PlacedImageSection,
)
from lsfem_dolfinx.case.scope import Scope, walk
from lsfem_dolfinx.case.spelling import fold

_adapter = functools.cache(TypeAdapter)


def survey_images(
    data: dict[str, Any], scope: Scope, progress: Callable[[str], None] | None
) -> Scope:
    """The scope with its `images`, and with the dimension and the box of a `domain.image`."""
    sections = _sections(data, scope)
    domain = next((given for path, given in sections if fold(path[0]) == "domain"), None)
    found = [(path, given) for path, given in sections if isinstance(given, PlacedImageSection)]
    common: dict[str, Any] = {}
    if domain is not None:  # what is said of the domain's file anywhere holds wherever it is unsaid
        for given in (*(g for _, g in found[::-1] if g.box is None), domain):
            common |= given.reading() if given.file == domain.file else {}
        try:
            scope = _in_image(scope, common)
        except ValueError as error:
            scope.report.error(("domain", "image"), str(error))
            return replace(scope, box=None)
    shared: dict[Any, SharedImage] = {}
    for path, given in found:
        keys = given.reading()
        if keys["path"] == common.get("path") and given.box is None:
            keys = common | keys
        spacing = keys.pop("spacing", None)
        box = None if given.box is None else np.sort(given.box, axis=0)
        if box is not None and scope.box is not None and np.array_equal(box, scope.box):
            box = None
        key = Source(**keys), None if box is None else box.tobytes()
        image = shared.setdefault(key, SharedImage(key[0], box, scope, progress))
        pick = given.pick if isinstance(given, ImageSection) else None
        image.uses.append(Use(path, pick, given.smoothing, spacing))
        scope.images[_folded(given._path or path)] = image
    return scope


def shared_image(path: KeyPath, scope: Scope) -> SharedImage:
    """The image whose keys stand at `path`."""
    if _folded(path) not in scope.images:
        raise AlreadyReportedError
    return scope.images[_folded(path)]


def image_region(given: ImageSection, scope: Scope) -> geometry.Region:
    """The pixels that the keys pick. Raises ValueError."""
    return shared_image(given._path, scope).region(given.pick, given._path)


def image_summaries(scope: Scope) -> tuple[dict[str, Any], ...]:
    """For each image of a valid case: its size, and its labels with their shares and phases."""
    return tuple(image.summary for image in dict.fromkeys(scope.images.values()))


def _folded(path: KeyPath) -> KeyPath:
    """Keywords as they are meant. The second entry is a name, where letter case counts."""
    return tuple(p if i == 1 or isinstance(p, int) else fold(p) for i, p in enumerate(path))


def _sections(data: dict[str, Any], scope: Scope) -> list[tuple[KeyPath, ImageFileSection]]:
    """The valid ones. The others are reported when their turn comes."""
    quiet, found = replace(scope, report=Report()), []
    for path, value in walk(data):
        if len(path) < 2 or fold(path[-1]) != "image":
            continue
        is_domain, is_grains = (
            fold(path[0]) == "domain",
            len(path) == 4 and fold(path[2]) == "grains",
        )
        form = DomainImage if is_domain else GrainImage if is_grains else ImageSection
        with contextlib.suppress(ValueError):
            given = _adapter(form).validate_python(value, context=quiet)
            is_path = isinstance(given, str | Path)
            kind = ImageFileSection if is_domain else PlacedImageSection
            found.append((path, kind.model_construct(file=given) if is_path else given))
    return found


def _in_image(scope: Scope, keys: dict[str, Any]) -> Scope:
    source = Source(**{key: value for key, value in keys.items() if key != "spacing"})
    scan = open_scan(source, scope.dimension)
    box = SharedImage.extent(scan, keys.get("spacing"))
    return replace(scope, dimension=len(scan.shape), box=box)
