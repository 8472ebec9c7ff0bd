"""A UFL term as constant matrices between features.

A term's integrand is test(n) : trial(n), each linear in the features of the fields and in the
data, and polynomial in the normal n. It is stored as Σ_g p_g(n) (T x)ᵀ core_g (S y), with
monomials p_g and with T and S of the least rank. All that is left to integrate are products of
modes and monomials, which the cut rule gives once for all terms.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
import ufl
from numpy.typing import ArrayLike

from lsfem_dolfinx.fem.evaluation import Expr, evaluate, symbols_in
from lsfem_dolfinx.fem.integration import Place, normal_monomials
from lsfem_dolfinx.forms import Given, Symbols, Term

Key = tuple[str, int]  # the name of a field or of data, and the side
Linear = dict[Key, np.ndarray]

STRESS, DISPLACEMENT, VIRTUAL = "stress", "displacement", "virtual"
DATA = tuple(f.name for f in fields(Given) if f.name not in ("h", "normal"))
# Sets of degrees in n to try, cheapest first. On the unit sphere, degree p contains p − 2.
NORMAL_DEGREES = ((0,), (1,), (2,), (3,), (4,), (1, 2), (3, 4))
# More unit normals than there are monomials in the last of those sets.
NORMAL_SAMPLES = 40
# Below this a singular value, or the misfit of a polynomial, is round-off.
NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Kernel:
    """One term, between chosen fields."""

    test: Linear  # T: (rank, features) for each key, or (variants, rank, features)
    trial: Linear  # S
    degrees: tuple[int, ...]  # of the monomials in n
    core: np.ndarray | None  # (test rank, trial rank × monomials); None for the identity


class KernelMaker:
    """Makes the kernels of terms, `given` the values of their constants."""

    #: The time that all makers have spent on UFL, in this process.
    seconds = 0.0

    def __init__(self, symbols: Symbols) -> None:
        self._symbols, self._inputs = symbols, _inputs(symbols)
        normals = np.random.default_rng(0).normal(size=(NORMAL_SAMPLES, symbols.dimension))
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self._constants: dict[Expr, np.ndarray] = {}
        self._samples: dict[tuple, Linear] = {}
        self._kernels: dict[tuple, Kernel] = {}

    def given(self, constants: Mapping[Expr, ArrayLike]) -> KernelMaker:
        """A maker with these values, which shares with this one all that they do not change.

        A value may have a leading axis of variants, among which a place's items choose. A term
        that depends on such a value may not depend on the normal.
        """
        maker = copy(self)
        maker._constants = {
            symbol: np.reshape(value, (-1, 1, *symbol.ufl_shape))
            for symbol, value in constants.items()
        }
        return maker

    def weights(self, term: Term, place: Place) -> np.ndarray:
        """The term's weight on each item of the place."""
        values = {**self._constants, self._symbols.given.h: place.size[None]}
        narrowness = np.ones((1, 2)) if place.narrowness is None else place.narrowness
        values |= zip(self._symbols.narrowness, narrowness.T[:, None], strict=False)
        return np.broadcast_to(evaluate(term.weight, values)[0], place.size.shape)

    def kernel(
        self, term: Term, tests: Collection[str], trials: Collection[str], one_row: bool = False
    ) -> Kernel | None:
        """The part of the term between these fields or data, or None if there is none.

        With `one_row` it acts on a single row of the fields, as the mean over the rows.
        """
        test, trial = (
            self._select(term.test, tests, one_row),
            self._select(term.trial, trials, one_row),
        )
        if not test or not trial:
            return None
        key = self._key(term.test), self._key(term.trial), tuple(test), tuple(trial), one_row
        if key not in self._kernels:
            self._kernels[key] = self._reduced(term, test, trial)
        return self._kernels[key]

    def _reduced(self, term: Term, test: Linear, trial: Linear) -> Kernel:
        is_square = term.test is term.trial and test.keys() == trial.keys()
        if any(a.ndim == 4 for a in (*test.values(), *trial.values())):
            test, trial = ({k: a[..., 0, :, :] for k, a in s.items()} for s in (test, trial))
            return Kernel(test, test if is_square else trial, (0,), None)
        left, test_basis = _factor(test)
        right, trial_basis = (left, test_basis) if is_square else _factor(trial)
        cores = left.transpose(0, 2, 1) @ right
        if len(cores) == 1:
            if is_square:
                root = np.linalg.qr(left[0], mode="r")
                both = {key: root @ basis for key, basis in test_basis.items()}
                return Kernel(both, both, (0,), None)
            trial_basis = {key: cores[0] @ basis for key, basis in trial_basis.items()}
            return Kernel(test_basis, trial_basis, (0,), None)
        target = cores.reshape(len(cores), -1)
        for degrees in NORMAL_DEGREES:
            monomials = normal_monomials(self._normals, degrees).T
            fit = np.linalg.lstsq(monomials, target)[0]
            if np.abs(monomials @ fit - target).max() <= NEGLIGIBLE * np.abs(target).max():
                core = fit.T.reshape(cores.shape[1], -1)
                return Kernel(test_basis, trial_basis, degrees, core)
        raise NotImplementedError(f"the term {term.name!r} is not of degree 4 or less in n")

    def _key(self, expression: Expr) -> tuple:
        present = [symbol for symbol in symbols_in(expression) if symbol in self._constants]
        return expression, *(self._constants[symbol].tobytes() for symbol in present)

    def _select(self, expression: Expr, names: Collection[str], one_row: bool) -> Linear:
        if (known := self._key(expression)) not in self._samples:
            start = time.perf_counter()
            self._samples[known] = self._sample(expression)
            KernelMaker.seconds += time.perf_counter() - start
        chosen = {key: a for key, a in self._samples[known].items() if key[0] in names}
        if one_row:
            features, scale = self._symbols.dimension + 1, self._symbols.components**-0.5
            return {k: scale * a.reshape(*a.shape[:-2], -1, features) for k, a in chosen.items()}
        return chosen

    def _sample(self, expression: Expr) -> Linear:
        """The expression's matrices (normals or 1, components, features), by key.

        Those that differ between the variants have an axis for them in front.
        """
        present = set(symbols_in(expression))
        inputs = {k: v for k, v in self._inputs.items() if present.intersection(v)}
        widths = [len(next(iter(units.values()))) for units in inputs.values()]
        starts = np.cumsum([0, *widths])
        values = {**self._constants, self._symbols.given.normal: self._normals[:, None]}
        for units, start, width in zip(inputs.values(), starts, widths, strict=False):
            for symbol, unit in units.items():
                values[symbol] = np.zeros((1, starts[-1], *unit.shape[1:]))
                values[symbol][0, start : start + width] = unit
        result = evaluate(expression, values)
        matrices = result.reshape(*result.shape[:2], -1).transpose(0, 2, 1)
        parts = zip(inputs, np.split(matrices, starts[1:-1], axis=2), strict=False)
        linear = {key: part for key, part in parts if part.any()}
        if self._symbols.given.normal in present:
            return linear
        return {key: a[:, None] if np.ptp(a, axis=0).any() else a[:1] for key, a in linear.items()}


@cache
def _inputs(symbols: Symbols) -> dict[Key, dict[Expr, np.ndarray]]:
    """For each key, the values of its symbols when one feature is 1 and the rest are 0."""
    rows, d = symbols.components, symbols.dimension
    unit = np.eye(rows * (d + 1)).reshape(-1, rows, d + 1)
    inputs: dict[Key, dict[Expr, np.ndarray]] = {}
    for side in range(2):
        inputs[STRESS, side] = {}
        for i, row in enumerate(symbols.rows[side]):
            # Of a row's gradient only the trace, its divergence, has a meaning in H(div).
            gradient = unit[:, i, d, None, None] * np.eye(d) / d
            inputs[STRESS, side] |= {row: unit[:, i, :d], ufl.grad(row): gradient}
        for name, field in ((DISPLACEMENT, symbols.displacement), (VIRTUAL, symbols.virtual)):
            inputs[name, side] = {
                field[side]: unit[..., 0],
                ufl.grad(field[side]): unit[..., 1:],
            }
    for name in DATA:
        symbol = getattr(symbols.given, name)
        size = int(np.prod(symbol.ufl_shape))
        inputs[name, 0] = {symbol: np.eye(size).reshape(size, *symbol.ufl_shape)}
    return inputs


def _factor(samples: Mapping[Key, np.ndarray]) -> tuple[np.ndarray, Linear]:
    """Write the sampled matrices as coefficients (normals, components, rank) times a basis."""
    stacked = np.concatenate(list(samples.values()), axis=2)
    # Features come in different units, so the rank is judged with each column at unit size.
    scale = np.abs(stacked).max(axis=(0, 1))
    scaled = stacked / np.where(scale > 0, scale, 1.0)
    _, singular, vectors = np.linalg.svd(scaled.reshape(-1, len(scale)), full_matrices=False)
    vectors = vectors[singular > NEGLIGIBLE * singular[0]]
    ends = np.cumsum([a.shape[2] for a in samples.values()])[:-1]
    basis = dict(zip(samples, np.split(vectors * scale, ends, axis=1), strict=True))
    return scaled @ vectors.T, basis
