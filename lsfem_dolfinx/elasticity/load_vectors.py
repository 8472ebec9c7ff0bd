"""The terms' data, integrated against the test functions at the cut rule's true points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lsfem_dolfinx.cut.simplices import mode_count
from lsfem_dolfinx.elasticity.loading import Curvature, Data, Loading
from lsfem_dolfinx.elasticity.terms import SiteIntegral
from lsfem_dolfinx.fem.integration import Batch, normal_monomials
from lsfem_dolfinx.fem.kernels import DATA, Kernel, Linear
from lsfem_dolfinx.fem.local_operators import degree_of, factors_of
from lsfem_dolfinx.fem.operators import Role, Spaces, gather, terms_of, zeros
from lsfem_dolfinx.parallel import agreeing


def data_exactness(degree: int) -> int:
    """The degree of the rule for data on whole cells, beside fields of this degree."""
    return 2 * degree + 2


def data_components(linear: Linear, data: Data) -> np.ndarray | None:
    """A kernel's components (n, rank, q) of the data, or None if they are zero."""
    parts = [matrix @ data[name] for (name, _), matrix in linear.items() if name in data]
    return sum(parts[1:], parts[0]) if parts else None


def load_vectors(
    integrals: Sequence[SiteIntegral], loading: Loading, wanted: Sequence[tuple[Role, Spaces]]
) -> list[np.ndarray]:
    """For each role and its test fields, the owned vector of its terms at zero trial fields.

    They are computed together because the data cost most. Collective.
    """
    mesh = next(iter(wanted[0][1].values())).mesh
    vectors = [zeros(spaces) for _, spaces in wanted]
    with agreeing(mesh.comm):
        for integral in integrals:
            if not loading.is_unloaded(integral.site):
                _add(integral, loading, mesh.cut.normal_gradient, wanted, vectors)
    return [gather(local, spaces) for local, (_, spaces) in zip(vectors, wanted, strict=True)]


def _add(
    integral: SiteIntegral,
    loading: Loading,
    curvature: Curvature,
    wanted: Sequence[tuple[Role, Spaces]],
    vectors: list[dict[str, np.ndarray]],
) -> None:
    place, maker = integral.site.place, integral.maker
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
    moments: dict[int, np.ndarray] = {}
    for batch in place.batches(degree, data_exactness(degree)):
        data = loading.data(integral.site, batch, curvature)
        for i, (_, kernel, test_degree, _, _) in enumerate(jobs):
            if (values := data_components(kernel.trial, data)) is not None:
                part = _moments(kernel, values, batch, test_degree)
                if i not in moments:
                    moments[i] = np.zeros((len(place), *part.shape[1:]))
                moments[i][batch.items] = part
    for i, moment in moments.items():
        term, kernel, test_degree, spaces, target = jobs[i]
        moment *= maker.weights(term, place)[:, None, None]
        for factor in factors_of(kernel.test, place, spaces, test_degree):
            factor.backward(moment, slice(None), target[factor.name])


def weighted_by_core(kernel: Kernel, values: np.ndarray, batch: Batch) -> np.ndarray:
    """The test components (n, rank, q) that trial components meet, times the rule's weights."""
    values = values * batch.weights[:, None]
    if kernel.core is None or batch.normals is None:
        return values
    products = values[:, :, None] * normal_monomials(batch.normals, kernel.degrees)[:, None]
    return kernel.core @ products.reshape(len(values), -1, values.shape[2])


def _moments(kernel: Kernel, values: np.ndarray, batch: Batch, degree: int) -> np.ndarray:
    modes = batch.modes[:, : mode_count(batch.points.shape[2], degree)]
    return weighted_by_core(kernel, values, batch) @ modes.transpose(0, 2, 1)
