"""The terms' data, integrated against the test functions: at the true points, unless uniform."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lsfem_dolfinx.cut import mode_count
from lsfem_dolfinx.elasticity.loading import Curvature, Data, Loading
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.elasticity.terms import SiteIntegral
from lsfem_dolfinx.fem import (
    DATA,
    Batch,
    Kernel,
    Linear,
    Role,
    Spaces,
    degree_of,
    factors_of,
    gather,
    normal_monomials,
    terms_of,
    zeros,
)
from lsfem_dolfinx.parallel import agreeing
from lsfem_dolfinx.small_products import product


def data_exactness(degree: int) -> int:
    """The degree of the rule for data on whole cells, beside fields of this degree."""
    return 2 * degree + 2


def data_components(linear: Linear, data: Data) -> np.ndarray | None:
    """A kernel's components (n, rank, q) of the data, or None if they are zero."""
    parts = [product(matrix, data[name]) for (name, _), matrix in linear.items() if name in data]
    return sum(parts[1:], parts[0]) if parts else None


def load_vectors(
    integrals: Sequence[SiteIntegral], loading: Loading, wanted: Sequence[tuple[Role, Spaces]]
) -> list[np.ndarray]:
    """What `load_columns` gives for one load case. Collective."""
    return [columns[:, 0] for columns in load_columns(integrals, [loading], wanted)]


def load_columns(
    integrals: Sequence[SiteIntegral],
    loadings: Sequence[Loading],
    wanted: Sequence[tuple[Role, Spaces]],
) -> list[np.ndarray]:
    """For each role and its test fields, its terms at zero trial fields: (owned, load cases).

    They are computed together because the data and the modes cost most. Collective.
    """
    mesh = next(iter(wanted[0][1].values())).mesh
    vectors = [zeros(spaces, len(loadings)) for _, spaces in wanted]
    with agreeing(mesh.comm):
        for integral in integrals:
            if not all(loading.is_unloaded(integral.site) for loading in loadings):
                _add(integral, loadings, mesh.cut.normal_gradient, wanted, vectors)
    return [gather(local, spaces) for local, (_, spaces) in zip(vectors, wanted, strict=True)]


def is_uniform(loading: Loading, site: Site) -> bool:
    """Whether a site is a volume in which the data are constants."""
    case, phase = loading.case, loading.case.phases[site.place.phases[0]]
    fields = [f for f in (phase.body_force, phase.eigenstrain, case.temperature_change) if f]
    varies = any(node.variables for field in fields for node in field.nodes)
    return site.kind == "bulk" and not case.has_exact and not varies


def _add(
    integral: SiteIntegral,
    loadings: Sequence[Loading],
    curvature: Curvature,
    wanted: Sequence[tuple[Role, Spaces]],
    vectors: list[dict[str, np.ndarray]],
) -> None:
    site, place, maker = integral.site, integral.site.place, integral.maker
    jobs = [
        (term, kernel, degree_of(kernel.test, spaces), spaces, target)
        for (role, spaces), target in zip(wanted, vectors, strict=True)
        for _, terms in terms_of([integral], role, spaces)
        for term in terms
        if (kernel := maker.kernel(term, spaces, DATA)) is not None
    ]
    if not jobs:
        return
    degree = max(job[2] for job in jobs)
    if all(is_uniform(loading, site) for loading in loadings):
        batches = iter([place.lumped(degree)])
    else:
        batches = place.batches(degree, data_exactness(degree))
    moments: dict[int, np.ndarray] = {}
    for batch in batches:
        for column, loading in enumerate(loadings):
            data = {} if loading.is_unloaded(site) else loading.data(site, batch, curvature)
            for i, (_, kernel, test_degree, _, _) in enumerate(jobs):
                if (values := data_components(kernel.trial, data)) is not None:
                    part = _moments(kernel, values, batch, test_degree)
                    if i not in moments:
                        moments[i] = np.zeros((len(loadings), len(place), *part.shape[1:]))
                    moments[i][column, batch.items] = part
        if not moments:  # which data there are is the same all over a site
            return
    for i, moment in moments.items():
        term, kernel, test_degree, spaces, target = jobs[i]
        moment *= maker.weights(term, place)[:, None, None]
        for factor in factors_of(kernel.test, place, spaces, test_degree):
            factor.backward(moment, target[factor.name])


def weighted_by_core(kernel: Kernel, values: np.ndarray, batch: Batch) -> np.ndarray:
    """The test components (n, rank, q) that trial components meet, times the rule's weights."""
    values = values * batch.weights[:, None]
    if kernel.core is None or batch.normals is None:
        return values
    products = values[:, :, None] * normal_monomials(batch.normals, kernel.degrees)[:, None]
    return product(kernel.core, products.reshape(len(values), -1, values.shape[2]))


def _moments(kernel: Kernel, values: np.ndarray, batch: Batch, degree: int) -> np.ndarray:
    modes = batch.modes[:, : mode_count(batch.points.shape[2], degree)]
    return product(weighted_by_core(kernel, values, batch), modes.mT)
