"""The fields of all load cases on some items of a site, as polynomials or at points.

Arrays are (n items, components, load cases, b). Where the loads are uniform every field is a
polynomial: b then counts its modes, and the site's stored moments integrate it. Elsewhere, and
for peaks, b counts quadrature points.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lsfem_dolfinx.cut import mode_count, reference_modes
from lsfem_dolfinx.elasticity import Loading, Site
from lsfem_dolfinx.fem import DISPLACEMENT, STRESS, Batch, Kernel, Linear, Space, normal_monomials
from lsfem_dolfinx.small_products import product

Fields = Mapping[str, tuple[Space, np.ndarray]]  # values (local nodes, rows × load cases)

_CONSTANT_MODE = {d: reference_modes(np.zeros((1, d)), 0).item() for d in (2, 3)}


@dataclass(frozen=True)
class Sample:
    """The fields by their modes."""

    site: Site
    batch: Batch
    fields: Fields
    loadings: Sequence[Loading]
    is_uniform: bool  # whether each load is constant on each item, and so read at one point
    moments: dict[tuple, np.ndarray] = field(default_factory=dict)  # shared by a site's samples
    _blocks: dict[tuple[str, int, bool], np.ndarray] = field(default_factory=dict)

    @property
    def phase(self) -> int:
        """The first side's."""
        return self.site.place.phases[0]

    def pieces(self, side: int = 0) -> np.ndarray:
        return self.site.place.pieces[self.batch.items, side]

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """The loads that are not zero, at their points. A uniform surface has none."""
        site, curvature = self.site, self.fields[STRESS][0].mesh.cut.normal_gradient
        if self.is_uniform and site.kind != "bulk":
            return {}
        each = [
            {} if loading.is_unloaded(site) else loading.data(site, self._load_points, curvature)
            for loading in self.loadings
        ]
        zeros = {name: np.zeros(values.shape) for data in each for name, values in data.items()}
        return {k: np.stack([data.get(k, zero) for data in each], 2) for k, zero in zeros.items()}

    def mapped(self, linear: Linear) -> np.ndarray:
        """A kernel's components, of the fields and the data."""
        polynomials, loads = [], []
        for (name, side), matrix in linear.items():
            matrix = self.site.place.on_items(matrix, self.batch.items)
            if name not in self.fields:
                loads.append(_times(matrix, self.data[name]))
                continue
            space = self.fields[name][0]
            parts = matrix.reshape(*matrix.shape[:-1], space.rows, -1)
            values = space.element.value_features
            for is_slope, part in ((False, parts[..., :values]), (True, parts[..., values:])):
                if part.any():
                    polynomials.append(self._contracted(part, name, side, is_slope))
        return self._total(polynomials, loads)

    def stress(self, view: np.ndarray, side: int = 0) -> np.ndarray:
        """The products of the whole stress with tensors (k, 3, 3)."""
        mesh, view = self.fields[STRESS][0].mesh, view.reshape(-1, 9)
        whole = self.loadings[0].laws[self.site.place.phases[side]].whole
        is_common = len(whole) == 1 or mesh.dimension == 3  # only a section's depends on the law
        whole = whole[:1] if is_common else whole[mesh.grain[self.pieces(side)]]
        matrices = product(view, whole.reshape(len(whole), 9, -1))
        matrices = matrices.reshape(*matrices.shape[:2], *whole.shape[3:])
        polynomial = self._contracted(matrices, STRESS, side, False)
        return self._total([polynomial], self._lateral(view, side))

    def gradient(self, view: np.ndarray, with_macro: bool = True) -> np.ndarray:
        """The products of ∇u with tensors (k, 3, 3)."""
        c, d = self.fields[DISPLACEMENT][0].rows, self.site.place.host.dimension
        macro = np.zeros((1, len(view), len(self.loadings), 1))
        for i, loading in enumerate(self.loadings):
            if with_macro and loading.macro_strain is not None:
                macro[0, :, i, 0] = (view[:, :c, :c] * loading.macro_strain).sum(axis=(1, 2))
        return self._total([self._contracted(view[:, :c, :d], DISPLACEMENT, 0, True)], [macro])

    def displacement(self, side: int = 0) -> np.ndarray:
        """Without the macroscopic part of a homogenisation."""
        return self.lifted(self._block(DISPLACEMENT, side, False))

    def divergence(self) -> np.ndarray:
        return self.lifted(self._block(STRESS, 0, True))

    def lifted(self, coefficients: np.ndarray) -> np.ndarray:
        """Polynomials, from the host's modes to this sample's basis."""
        return coefficients

    def tested(self, z: np.ndarray, degree: int) -> np.ndarray:
        """∫ z φ in the bulk, for the host's modes φ up to this degree."""
        place = self.site.place
        count = mode_count(place.host.dimension, degree)
        if place.is_whole_cell:
            low = _added([np.zeros((*z.shape[:3], count)), z[..., :count]])
            return np.abs(place.host.determinant[self.batch.items, None, None, None]) * low
        return _after(z, self._moments((0,), max(z.shape[3], count))[:, : z.shape[3], :count])

    def integral(self, z: np.ndarray) -> np.ndarray:
        """∫ z, in the bulk or at points: (n, components, load cases)."""
        return self.tested(z, 0)[..., 0] / _CONSTANT_MODE[self.site.place.host.dimension]

    def squares(self, z: np.ndarray, kernel: Kernel | None = None) -> np.ndarray:
        """∫ |z|², or of z against itself through a kernel's core: (n, load cases)."""
        place, (n, rank, cases, modes) = self.site.place, z.shape
        if place.is_whole_cell:
            volume = np.abs(place.host.determinant[self.batch.items, None])
            return volume * np.einsum("nrlb,nrlb->nl", z, z)
        if kernel is None or kernel.core is None:
            return np.einsum("nrlb,nrlb->nl", z, _after(z, self._moments((0,), modes)))
        trials = _after(z, self._moments(kernel.degrees, modes)).reshape(n, rank, cases, -1)
        # Monomial by monomial and mode by mode, the core takes the trials to the test components.
        tests = _times(kernel.core.T, z).reshape(n, rank, -1, cases, modes).swapaxes(2, 3)
        return np.einsum("nrlb,nrlb->nl", tests.reshape(trials.shape), trials)

    @cached_property
    def _load_points(self) -> Batch:
        batch, first = self.batch, (slice(None), slice(1))
        one = Batch(batch.items, batch.points[first], batch.weights[first], None, batch.modes, None)
        return one if self.is_uniform else batch

    def _total(self, polynomials: list[np.ndarray], loads: list[np.ndarray]) -> np.ndarray:
        if not self.is_uniform:
            return sum(loads, self.lifted(_added(polynomials)))
        constant = _CONSTANT_MODE[self.site.place.host.dimension]
        return self.lifted(_added([*polynomials, *(load / constant for load in loads)]))

    def _lateral(self, view: np.ndarray, side: int) -> list[np.ndarray]:
        """What eigenstrains and the temperature add to the stress out of the plane, if anything."""
        phase, (n, q, d) = self.site.place.phases[side], self._load_points.points.shape
        law, case = self.loadings[0].laws[phase], self.loadings[-1].case
        if d == 3 or (law.axial is None and not law.material.has_expansion):
            return []
        points, grain = (
            self._load_points.points.reshape(-1, d),
            self.site.grains(self._load_points, side),
        )
        tensors = np.zeros((len(self.loadings), n * q, 3, 3))
        for own, loading in zip(tensors, self.loadings, strict=True):
            rows = loading.stress(phase, np.zeros((n * q, case.components, d)), points, grain)
            own[:] = law.of_grain(grain).out_of_plane(rows, loading.temperature(points))[0]
        return [
            (tensors.reshape(-1, 9) @ view.T).reshape(len(tensors), n, q, -1).transpose(1, 3, 0, 2)
        ]

    def _moments(self, degrees: tuple[int, ...], modes: int) -> np.ndarray:
        if (degrees, modes) not in self.moments:
            place = self.site.place
            k = [mode_count(place.host.dimension, k) for k in range(place.degree + 1)].index(modes)
            self.moments[degrees, modes] = place.moments(degrees, k, k)
        return self.moments[degrees, modes][self.batch.items]

    def _contracted(self, matrix: np.ndarray, name: str, side: int, is_slope: bool) -> np.ndarray:
        """Matrices (..., k, rows, features) times a field's values or derivatives."""
        flat = matrix.swapaxes(-1, -2).reshape(*matrix.shape[:-2], -1)
        return _times(flat, self._block(name, side, is_slope))

    def _block(self, name: str, side: int, is_slope: bool) -> np.ndarray:
        """A field's values or derivatives in the host's modes, by feature and then by row."""
        if (name, side, is_slope) not in self._blocks:
            (space, values), pieces = self.fields[name], self.pieces(side)
            element, count = space.element, space.element.value_features
            used = slice(count, None) if is_slope else slice(count)
            modes = mode_count(element.dimension, element.degree - is_slope)
            table = np.ascontiguousarray(element.table[:, used, :modes].swapaxes(0, 1))
            block = product(values.take(space.nodes[pieces], axis=0).swapaxes(1, 2)[:, None], table)
            if element.is_flux or is_slope:
                block = _times(element.push_forward(space.mesh.cells[pieces])[:, used, used], block)
            block = block.reshape(len(pieces), -1, len(self.loadings), modes)
            if (extension := self.site.place.extension(side)) is not None:
                block = _after(block, extension[self.batch.items, :modes, :modes])
            self._blocks[name, side, is_slope] = block
        return self._blocks[name, side, is_slope]


class PointSample(Sample):
    """The fields at the batch's points."""

    @cached_property
    def normals(self) -> np.ndarray:
        """(n, d, q)."""
        assert self.batch.normals is not None
        return np.ascontiguousarray(self.batch.normals.swapaxes(1, 2))

    def lifted(self, coefficients: np.ndarray) -> np.ndarray:
        return _after(coefficients, self.batch.modes[:, : coefficients.shape[3]])

    def tested(self, z: np.ndarray, degree: int) -> np.ndarray:
        modes = self.batch.modes[:, : mode_count(self.site.place.host.dimension, degree)]
        return _after(z, (modes * self.batch.weights[:, None]).swapaxes(1, 2))

    def squares(self, z: np.ndarray, kernel: Kernel | None = None) -> np.ndarray:
        weights, normals = self.batch.weights, self.batch.normals
        if kernel is None or kernel.core is None or normals is None:
            return (np.einsum("nrlq,nrlq->nlq", z, z) @ weights[..., None])[..., 0]
        monomials = normal_monomials(normals, kernel.degrees) * weights[:, None]
        tests = _times(kernel.core.T, z).reshape(*z.shape[:2], -1, *z.shape[2:])
        return np.einsum("nglq,ngq->nl", np.einsum("nrglq,nrlq->nglq", tests, z), monomials)

    def tractions(self, side: int = 0) -> np.ndarray:
        """σn, on a surface."""
        rows = self._block(STRESS, side, False)
        n, d, q = self.normals.shape
        modes = self.normals[:, :, None] * self.batch.modes[:, None, : rows.shape[3]]
        rows = (
            rows.reshape(n, d, -1, rows.shape[3]).swapaxes(1, 2).reshape(n, -1, d * rows.shape[3])
        )
        return product(rows, modes.reshape(n, -1, q)).reshape(n, -1, len(self.loadings), q)

    def at_points(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """A function of points (N, d), the same for all load cases."""
        n, q, d = self.batch.points.shape
        return function(self.batch.points.reshape(-1, d)).reshape(n, q, -1, 1).transpose(0, 2, 3, 1)


def _times(matrix: np.ndarray, z: np.ndarray) -> np.ndarray:
    """One matrix, or one for each item, applied to the components."""
    return product(matrix, z.reshape(*z.shape[:2], -1)).reshape(len(z), -1, *z.shape[2:])


def _after(z: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A matrix for each item, applied to the last axis."""
    return product(z.reshape(len(z), -1, z.shape[3]), matrix).reshape(*z.shape[:3], -1)


def _added(polynomials: list[np.ndarray]) -> np.ndarray:
    """The sum of polynomials of any degrees. It overwrites the first of the longest."""
    total, *others = sorted(polynomials, key=lambda z: -z.shape[3])
    for z in others:
        total[..., : z.shape[3]] += z
    return total
