"""Sums of terms as linear operators between spaces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from lsfem_dolfinx.fem.integration import Place
from lsfem_dolfinx.fem.kernels import KernelMaker
from lsfem_dolfinx.fem.local_operators import Product, merged
from lsfem_dolfinx.fem.simd_chains import Program
from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.forms import Term, Terms

Role = Literal["local", "residual", "gram", "volume", "stress_norm", "pressure", "energy"]
Spaces = Mapping[str, Space]


@dataclass(frozen=True)
class Integral:
    """Terms, the place where they are integrated, and what makes their kernels."""

    place: Place
    terms: Terms
    maker: KernelMaker


def split(vector: np.ndarray, spaces: Spaces) -> dict[str, np.ndarray]:
    """Views of each field's part of an owned vector, in which the fields follow each other."""
    ends = np.cumsum([space.owned * space.rows for space in spaces.values()])
    return dict(zip(spaces, np.split(vector, ends[:-1]), strict=True))


def scatter(vector: np.ndarray, spaces: Spaces) -> dict[str, np.ndarray]:
    """Each field's local vector. Collective."""
    return {name: spaces[name].scatter(part) for name, part in split(vector, spaces).items()}


def zeros(spaces: Spaces, *columns: int) -> dict[str, np.ndarray]:
    """A local vector of zeros for each field, or so many columns of them."""
    return {name: np.zeros((space.local * space.rows, *columns)) for name, space in spaces.items()}


def gather(vectors: Mapping[str, np.ndarray], spaces: Spaces) -> np.ndarray:
    """The owned vector that sums all ranks' local ones. Collective."""
    parts = [space.gather(vectors[name]) for name, space in spaces.items()]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def terms_of[I: Integral](
    integrals: Sequence[I], role: Role, spaces: Spaces
) -> Iterator[tuple[I, tuple[Term, ...]]]:
    """The integrals that have terms in this role, and whose first side the spaces live on."""
    for integral in integrals:
        terms = getattr(integral.terms, role)
        if terms and all(integral.place.phases[0] in s.phases for s in spaces.values()):
            yield integral, terms


@dataclass(frozen=True)
class Operator:
    """The matrix of a bilinear form, applied without being assembled."""

    tests: Spaces
    trials: Spaces
    products: tuple[Product, ...]
    one_row: bool

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The product with an owned vector, or with columns of them. Collective."""
        if len(vector) != sum(space.owned * space.rows for space in self.trials.values()):
            raise ValueError(f"a vector of {len(vector)} entries does not fit this operator")
        if next(iter(self.tests.values())).comm.size == 1:
            return self.on_local(np.ascontiguousarray(vector, float))
        fields = split(vector, self.trials).items()
        pairs = [(owned, self.trials[name].at_ghosts(owned)) for name, owned in fields]
        y = self.on_local(np.concatenate([part for pair in pairs for part in pair]))
        parts = np.split(y, [*field_starts(self.tests).values()][1:])
        return gather(dict(zip(self.tests, parts, strict=True)), self.tests)

    def on_local(self, x: np.ndarray) -> np.ndarray:
        """This rank's terms, between the fields' local vectors, which follow each other."""
        size = sum(space.local * space.rows for space in self.tests.values())
        y = np.zeros((size, *x.shape[1:]))
        for program in self._programs:
            program(x, y)
        return y

    @cached_property
    def _programs(self) -> list[Program]:
        starts = field_starts(self.tests), field_starts(self.trials)
        return [product.program(*starts) for product in self.products]


def field_starts(spaces: Spaces) -> dict[str, int]:
    """Where each field starts, if their local vectors follow each other."""
    sizes = [space.local * space.rows for space in spaces.values()]
    return {name: sum(sizes[:i]) for i, name in enumerate(spaces)}


def operator(
    integrals: Sequence[Integral],
    role: Role,
    tests: Spaces,
    trials: Spaces | None = None,
    transposed: bool = False,
    one_row: bool = False,
) -> Operator:
    """The part of a role's terms between these fields; by default the trials are the tests.

    With `one_row` it is the mean over the rows of a single field, and only fit for assembly.
    """
    trials = tests if trials is None else trials
    products = []
    for integral, terms in terms_of(integrals, role, {**tests, **trials}):
        place, maker = integral.place, integral.maker
        if transposed:
            terms = tuple(replace(term, test=term.trial, trial=term.test) for term in terms)
        kernels = [
            (kernel, maker.weights(term, place)[:, None])
            for term in terms
            if (kernel := maker.kernel(term, tests, trials, one_row)) is not None
        ]
        products += [Product.of(k, weights, place, tests, trials) for k, weights in merged(kernels)]
    return Operator(tests, trials, tuple(products), one_row)
