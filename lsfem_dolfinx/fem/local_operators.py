"""One kernel on one place: its action on a vector, and its element matrices.

Nothing is stored for each pair of dofs. Dofs go to modes by one reference matrix for all cells,
and from there to the kernel's few components by a small matrix for each cell.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.cut import mode_count
from lsfem_dolfinx.fem.integration import Place
from lsfem_dolfinx.fem.kernels import Kernel, Linear
from lsfem_dolfinx.fem.simd_chains import LANES, Matrix, Program
from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.small_products import product

# Entries of element matrices computed at once.
BATCH_ENTRIES = 50_000


@dataclass(frozen=True)
class Factor:
    """From one field on one side of each item to a kernel's components, in the host's modes."""

    name: str
    side: int
    space: Space
    pieces: np.ndarray  # (n,)
    table: np.ndarray  # (dofs, features × modes)
    physical: np.ndarray  # (components × rows, physical features), perhaps by variant
    place: Place
    used: np.ndarray  # which of the reference features the table has
    extension: np.ndarray | None  # (n, modes, modes)

    def pushes(self) -> np.ndarray:
        """Matrices (n, physical features, features) from the reference cell."""
        used = np.flatnonzero(self.used)
        part = slice(used[0], used[-1] + 1)  # the values, the derivatives or both
        return self.space.element.push_forward(self.space.mesh.cells[self.pieces])[:, part, part]

    def maps(self, rows: int) -> np.ndarray:
        """Matrices (n, components, rows × features)."""
        maps = product(self.place.on_items(self.physical, slice(None)), self.pushes())
        return maps.reshape(len(maps), -1, rows * maps.shape[2])

    def backward(self, components: np.ndarray, vector: np.ndarray) -> None:
        """Add to local columns what tests these components (columns, n, components, modes)."""
        if self.extension is not None:
            components = product(components, self.extension.mT)
        modes = product(self.maps(self.space.rows).mT, components)
        dofs = modes.reshape(-1, self.table.shape[1]) @ self.table.T
        entries = self.space.entries.take(self.pieces, axis=0).ravel()
        for column, values in zip(vector.T, dofs.reshape(len(components), -1), strict=True):
            np.add.at(column, entries, values)


def degree_of(linear: Linear, spaces: Mapping[str, Space]) -> int:
    """The polynomial degree of the components: one less where only derivatives are used."""
    degrees = [0]
    for (name, _), matrix in linear.items():
        if name in spaces:
            element = spaces[name].element
            values = matrix.reshape(-1, element.dimension + 1)[:, : element.value_features]
            degrees.append(element.degree - (not values.any()))
    return max(degrees)


def factors_of(
    linear: Linear, place: Place, spaces: Mapping[str, Space], degree: int
) -> tuple[Factor, ...]:
    """A factor for each field in `linear`, with modes up to `degree`."""
    factors = []
    modes = mode_count(place.host.dimension, degree)
    for (name, side), matrix in linear.items():
        if name not in spaces:
            continue
        space, pieces = spaces[name], place.pieces[:, side]
        element = space.element
        features = element.dimension + 1
        physical = matrix.reshape(*matrix.shape[:-2], -1, features)
        is_value = np.arange(features) < element.value_features
        used = np.where(is_value, physical[..., is_value].any(), physical[..., ~is_value].any())
        table = np.zeros((len(element.table), used.sum(), modes))
        table[:, :, : element.table.shape[2]] = element.table[:, used, :modes]
        extension = place.extension(side)
        factors.append(
            Factor(
                name,
                side,
                space,
                pieces,
                table.reshape(len(table), -1),
                physical[..., used],
                place,
                used,
                None if extension is None else extension[:, :modes, :modes],
            )
        )
    return tuple(factors)


@dataclass(frozen=True)
class Product:
    """A bilinear form on one place."""

    tests: tuple[Factor, ...]
    trials: tuple[Factor, ...]
    moments: np.ndarray | None  # (n, trial modes, monomials × test modes); None if orthonormal
    core: np.ndarray | None
    weights: np.ndarray  # (n, test components, 1)

    @classmethod
    def of(
        cls,
        kernel: Kernel,
        weights: np.ndarray,
        place: Place,
        test_spaces: Mapping[str, Space],
        trial_spaces: Mapping[str, Space],
    ) -> Product:
        """`weights` has one column, or one for each of the kernel's components."""
        test, trial = degree_of(kernel.test, test_spaces), degree_of(kernel.trial, trial_spaces)
        moments = None
        if place.is_whole_cell:
            weights = weights * np.abs(place.host.determinant)[:, None]
            if not any(cells is not None for cells in place.elsewhere):
                test = trial = min(test, trial)
            else:
                test = trial = max(test, trial)
        else:
            moments = place.moments(kernel.degrees, trial, test)
        tests = factors_of(kernel.test, place, test_spaces, test)
        symmetric = kernel.test is kernel.trial and test_spaces is trial_spaces
        trials = tests if symmetric else factors_of(kernel.trial, place, trial_spaces, trial)
        return cls(tests, trials, moments, kernel.core, weights[:, :, None])

    def __len__(self) -> int:
        return len(self.weights)

    def program(self, test_starts: Mapping[str, int], trial_starts: Mapping[str, int]) -> Program:
        """Its action, between local vectors in which the fields start at these entries."""
        writes, reads = (
            [starts[f.name] + f.space.rows * f.space.nodes[f.pieces] for f in factors]
            for starts, factors in ((test_starts, self.tests), (trial_starts, self.trials))
        )
        return self._chain(self.tests[0].space.rows, reads, writes)

    def element_matrices(self, rows: int) -> Iterator[tuple[slice, np.ndarray]]:
        """Of a symmetric form, by batches of items: (n, entries, entries), factor after factor.

        They are its action on each item's unit vectors. `rows` is 1 for a `one_row` kernel.
        """
        assert [f.side for f in self.tests] == [f.side for f in self.trials]
        ends = rows * np.cumsum([len(factor.table) for factor in self.tests])
        size, batch = ends[-1], LANES * max(BATCH_ENTRIES // (LANES * ends[-1] ** 2), 1)
        nodes = np.split(np.arange(0, size, rows), ends[:-1] // rows)
        slots = size * (np.arange(len(self)) % batch)[:, None]
        reads, writes = ([first + n for n in nodes] for first in (0 * slots, slots))
        program, units = self._chain(rows, reads, writes), np.eye(size)
        for start in range(0, len(self), batch):
            items = slice(start, min(start + batch, len(self)))
            matrices = np.zeros((items.stop - start, size, size))
            program(units, matrices.reshape(-1, size), items)
            yield items, matrices

    def _chain(self, rows: int, reads: list[np.ndarray], writes: list[np.ndarray]) -> Program:
        """`reads` and `writes` have, for each factor, the first entry of each item's nodes."""
        program = Program(len(self), rows)
        trials = [_Stage.of(factor, program) for factor in self.trials]
        tests = trials if self.tests is self.trials else [_Stage.of(f, program) for f in self.tests]
        z = None
        for stage, first in zip(trials, reads, strict=True):
            z = stage.forward(first, z)
        assert z is not None
        if self.moments is not None:
            z = program.multiply(z, program.own(self.moments))
        if self.core is not None:
            z = program.multiply(program.shared(self.core), z.reshaped(self.core.shape[1]))
        program.scale(program.own(self.weights), z)
        for stage, first in zip(tests, writes, strict=True):
            stage.backward(first, z)
        program.finish()
        return program


@dataclass(frozen=True)
class _Stage:
    """A factor's matrices in a program."""

    program: Program
    table: Matrix
    maps: Matrix
    extension: Matrix | None

    @classmethod
    def of(cls, factor: Factor, program: Program) -> _Stage:
        if factor.physical.ndim == 2:
            maps = program.multiply(program.shared(factor.physical), program.own(factor.pushes()))
            maps = maps.reshaped(len(factor.physical) // program.rows)
        else:
            maps = program.own(factor.maps(program.rows))
        extension = None if factor.extension is None else program.own(factor.extension)
        return cls(program, program.shared(factor.table), maps, extension)

    def forward(self, first: np.ndarray, total: Matrix | None) -> Matrix:
        """The components of the input, added to `total` if there is one."""
        program = self.program
        modes = program.empty(program.rows, self.table.shape[1])
        program.multiply(self.table.transposed, program.read(first), modes.transposed)
        left, right = self.maps, modes.reshaped(self.maps.shape[1])
        if self.extension is not None:
            left, right = program.multiply(left, right), self.extension
        return program.multiply(left, right, total, add=total is not None)

    def backward(self, first: np.ndarray, components: Matrix) -> None:
        """Add the transpose of `forward` to the output."""
        program = self.program
        if self.extension is not None:
            components = program.multiply(components, self.extension.transposed)
        modes = program.multiply(self.maps.transposed, components).reshaped(program.rows)
        program.multiply(self.table, modes.transposed, program.write(first))


def merged(kernels: list[tuple[Kernel, np.ndarray]]) -> list[tuple[Kernel, np.ndarray]]:
    """Join weighted kernels that read the same dofs and need no normal, to read those once."""
    result: list[tuple[Kernel, np.ndarray]] = []
    for kernel, weights in kernels:
        if result and kernel.core is None and result[-1][0].core is None:
            last, last_weights = result[-1]
            if kernel.test.keys() <= last.test.keys() and kernel.trial.keys() <= last.trial.keys():
                test = _stacked(last.test, kernel.test)
                symmetric = last.test is last.trial and kernel.test is kernel.trial
                trial = test if symmetric else _stacked(last.trial, kernel.trial)
                columns = _by_component(last_weights, last), _by_component(weights, kernel)
                result[-1] = replace(last, test=test, trial=trial), np.hstack(columns)
                continue
        result.append((kernel, weights))
    return result


def _rank(linear: Linear) -> int:
    return next(iter(linear.values())).shape[-2]


def _by_component(weights: np.ndarray, kernel: Kernel) -> np.ndarray:
    return np.broadcast_to(weights, (len(weights), _rank(kernel.test)))


def _stacked(top: Linear, bottom: Linear) -> Linear:
    result = {}
    for key, a in top.items():
        pair = a, bottom.get(key, np.zeros((_rank(bottom), a.shape[-1])))
        variants = max(matrix.shape[:-2] for matrix in pair)
        result[key] = np.concatenate(
            [np.broadcast_to(matrix, variants + matrix.shape[-2:]) for matrix in pair], axis=-2
        )
    return result
