"""A solution's fields at the true quadrature points of its sites."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lsfem_dolfinx.elasticity.laws import Grain, widened
from lsfem_dolfinx.elasticity.load_vectors import data_exactness
from lsfem_dolfinx.elasticity.loading import Data, Loading
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem.integration import Batch
from lsfem_dolfinx.fem.kernels import DISPLACEMENT, STRESS, Key
from lsfem_dolfinx.fem.spaces import Space

LocalFields = Mapping[str, tuple[Space, np.ndarray]]  # each field's space and local vector


@dataclass(frozen=True)
class Sample:
    """The fields at a batch of N = n × q points. Arrays that it returns have N rows."""

    site: Site
    batch: Batch
    loading: Loading
    features: Mapping[Key, np.ndarray]  # (n, rows × features, q)
    data: Data  # the loads, (n, components, q)

    @property
    def points(self) -> np.ndarray:
        return self.batch.points.reshape(-1, self.batch.points.shape[2])

    @property
    def weights(self) -> np.ndarray:
        return self.batch.weights.ravel()

    @property
    def normals(self) -> np.ndarray:
        assert self.batch.normals is not None
        return widened(self.batch.normals.reshape(self.points.shape), self.loading.case.components)

    @property
    def phase(self) -> int:
        """The first side's."""
        return self.site.place.phases[0]

    def stress(self, side: int = 0) -> np.ndarray:
        rows, phase = self._part(STRESS, side, slice(-1)), self.site.place.phases[side]
        return self.loading.stress(phase, rows, self.points, self.grains(side))

    def grains(self, side: int = 0) -> Grain:
        return self.site.grains(self.batch, side)

    def divergence(self) -> np.ndarray:
        return self._part(STRESS, 0, slice(-1, None))[..., 0]

    def displacement(self, side: int = 0) -> np.ndarray:
        """Without the macroscopic part of a homogenisation."""
        return self._part(DISPLACEMENT, side, slice(1))[..., 0]

    def own_gradient(self) -> np.ndarray:
        """The gradient of `displacement`."""
        return widened(self._part(DISPLACEMENT, 0, slice(1, None)), self.loading.case.components)

    def gradient(self) -> np.ndarray:
        """∇u, with the macroscopic part."""
        gradient, macro = self.own_gradient(), self.loading.macro_strain
        return gradient if macro is None else gradient + macro

    def given(self, name: str, components: int) -> np.ndarray:
        """One of the loads, (N, components)."""
        if name not in self.data:
            return np.zeros((len(self.weights), components))
        return self.data[name].transpose(0, 2, 1).reshape(-1, components)

    def by_item(self, values: np.ndarray | float) -> np.ndarray:
        """The integrals (n,) of values (N,)."""
        return (self.weights * values).reshape(self.batch.weights.shape).sum(axis=1)

    def _part(self, name: str, side: int, features: slice) -> np.ndarray:
        n, q, d = self.batch.points.shape
        values = self.features[name, side].reshape(n, -1, d + 1, q)[:, :, features]
        return values.transpose(0, 3, 1, 2).reshape(n * q, values.shape[1], -1)


def walk(sites: Sequence[Site], fields: LocalFields, loading: Loading) -> Iterator[Sample]:
    """Samples that cover the subcells and the surfaces among these sites."""
    for site in sites:
        if site.kind in ("ghost", "anchor"):
            continue
        place, cut = site.place, fields[STRESS][0].mesh.cut
        for batch in place.batches(place.degree, data_exactness(place.degree)):
            features = {}
            for side in range(len(place.phases)):
                modes, extension = batch.modes, place.extension(side)
                if extension is not None:
                    modes = extension[batch.items] @ modes
                for name, (space, vector) in fields.items():
                    own = space.features(vector, place.pieces[batch.items, side])
                    own = own.reshape(len(own), -1, own.shape[3])
                    features[name, side] = own @ modes[:, : own.shape[2]]
            is_loaded = not loading.is_unloaded(site)
            data = loading.data(site, batch, cut.normal_gradient) if is_loaded else {}
            yield Sample(site, batch, loading, features, data)


def symmetric(tensors: np.ndarray) -> np.ndarray:
    """The symmetric parts of tensors (..., d, d)."""
    return (tensors + tensors.swapaxes(-1, -2)) / 2


def squared(values: np.ndarray) -> np.ndarray:
    """Each row's sum of squares."""
    flat = values.reshape(len(values), np.prod(values.shape[1:], dtype=int))
    return np.einsum("ni,ni->n", flat, flat)


def von_mises(stress: np.ndarray) -> np.ndarray:
    """Of symmetric stresses (n, 3, 3)."""
    mean = np.einsum("nii->n", stress) / 3
    return np.sqrt(1.5 * squared(stress - mean[:, None, None] * np.eye(3)))


def split_traction(stress: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, ...]:
    """σn (n, d), its normal part with tension positive, and the size of its shear part."""
    traction = np.einsum("nij,nj->ni", stress, normals)
    normal = np.einsum("ni,ni->n", traction, normals)
    return traction, normal, np.sqrt(squared(traction - normal[:, None] * normals))
