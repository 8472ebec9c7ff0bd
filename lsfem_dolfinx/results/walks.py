"""Going over a solution's sites, sample by sample."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from lsfem_dolfinx.cut import mode_count
from lsfem_dolfinx.elasticity import Loading, Site, data_exactness
from lsfem_dolfinx.fem import STRESS, Batch, Spaces, split
from lsfem_dolfinx.results.samples import Fields, PointSample, Sample

# Coefficients of one field that are handled at once: enough to hide Python, few for the cache.
CHUNK_VALUES = 1 << 19


def stacked(vectors: Sequence[np.ndarray], spaces: Spaces) -> Fields:
    """The fields of owned vectors, one for each load case. Collective."""
    fields, parts = {}, [split(vector, spaces) for vector in vectors]
    for name, space in spaces.items():
        owned, width = np.stack([part[name] for part in parts], axis=1), space.rows * len(parts)
        fields[name] = space, space.scatter(owned.ravel(), width).reshape(-1, width)
    return fields


def walk(sites: Sequence[Site], fields: Fields, loadings: Sequence[Loading]) -> Iterator[Sample]:
    """Samples that cover the subcells and the surfaces, by modes wherever the loads allow it."""
    for site in _real(sites):
        if not _is_uniform(site, loadings) or _is_loaded_surface(site, fields, loadings):
            yield from walk_loads([site], fields, loadings)
            continue
        place, d = site.place, site.place.host.dimension
        size = fields[STRESS][0].rows * (d + 1) * len(loadings) * mode_count(d, place.degree)
        chunks = min(len(place), len(place) * size // CHUNK_VALUES + 1)
        moments: dict[tuple, np.ndarray] = {}
        for items in np.array_split(np.arange(len(place)), chunks):
            points, ones = place.host[items].centroid[:, None], np.ones((len(items), 1))
            batch = Batch(items, points, ones, None, ones, None)
            yield Sample(site, batch, fields, loadings, True, moments)


def walk_loads(
    sites: Sequence[Site], fields: Fields, loadings: Sequence[Loading]
) -> Iterator[PointSample]:
    """The same at the points where the loads were integrated."""
    for site in _real(sites):
        for batch in site.place.batches(site.place.degree, data_exactness(site.place.degree)):
            yield PointSample(site, batch, fields, loadings, False)


def walk_stress(
    sites: Sequence[Site], fields: Fields, loadings: Sequence[Loading]
) -> Iterator[PointSample]:
    """At fewer points, and fit to show only the stress."""
    degree = fields[STRESS][0].element.degree
    for site in _real(sites):
        is_uniform = _is_uniform(site, loadings)
        for batch in site.place.batches(degree, 2 * degree + 2):
            yield PointSample(site, batch, fields, loadings, is_uniform)


def _real(sites: Sequence[Site]) -> list[Site]:
    return [site for site in sites if site.kind not in ("ghost", "anchor")]


def _is_uniform(site: Site, loadings: Sequence[Loading]) -> bool:
    """Whether the loads on the volume are constant on the site's sides."""
    for case in (loading.case for loading in loadings):
        phases = [case.phases[i] for i in site.place.phases]
        loads = [
            case.temperature_change,
            *(f for p in phases for f in (p.body_force, p.eigenstrain)),
        ]
        nodes = [node for load in loads if load is not None for node in load.nodes]
        if case.has_exact or not all(node.is_constant for node in nodes):
            return False
    return True


def _is_loaded_surface(site: Site, fields: Fields, loadings: Sequence[Loading]) -> bool:
    if site.kind == "bulk" or all(loading.is_unloaded(site) for loading in loadings):
        return False
    first = next(site.place.batches(0, 0), None)
    return first is not None and bool(PointSample(site, first, fields, loadings, False).data)
