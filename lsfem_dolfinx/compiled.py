"""Compiling hot loops with Numba, and the SIMD values that they compute with.

Some loops are a few numbers long, too short for LLVM to vectorise. So they name their vectors:
a value of `lanes` holds several doubles, and one instruction works on them all. Nothing here
checks an index.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, models, register_model

from lsfem_dolfinx.loop_cache import LoopCache

OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# A loop that allocates nothing needs no reference counts, and compiles faster without them.
BARE: dict[str, Any] = {"_nrt": False}
# The doubles in a SIMD register. Where there are two, twice as many registers make up for it.
REGISTER = 8 if binding.get_host_cpu_features().get("avx512f") else 4


class Compiled:
    """A loop that Python calls. Its first call compiles it, or loads a former run's result."""

    #: The time that this has taken for all loops, in this process.
    seconds = 0.0

    def __init__(self, function: Callable[..., Any], signature: str | None, **options: Any) -> None:
        self._function, self._signature, self._options = function, signature, OPTIONS | options
        self._loop: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._loop is None:
            start = time.perf_counter()
            self._loop = self._compile(arguments)
            Compiled.seconds += time.perf_counter() - start
        return self._loop(*arguments)

    def _compile(self, arguments: tuple[Any, ...]) -> Any:
        loop = numba.njit(**self._options)(self._function)
        loop._cache = LoopCache(loop)
        loop.compile(self._signature or tuple(map(numba.typeof, arguments)))
        loop.disable_compile(self._signature is not None)
        return loop


def compiled(signature: str) -> Callable[[Callable[..., Any]], Compiled]:
    """The decorator for a loop that Python calls, with these types and no others."""
    return lambda function: Compiled(function, signature)


def entry(function: Callable[..., Any]) -> Compiled:
    """For one that takes any types and allocates nothing."""
    return Compiled(function, None, **BARE)


def inner(function: Callable[..., Any]) -> Any:
    """For one that only compiled loops call, and that allocates nothing."""
    return numba.njit(no_cpython_wrapper=True, **OPTIONS, **BARE)(function)


def vectorised(function: Callable[..., Any]) -> Any:
    """Like `inner`, where sums may be reordered to use vector instructions."""
    liberties = {"contract", "reassoc", "nsz"}
    return numba.njit(no_cpython_wrapper=True, fastmath=liberties, **OPTIONS, **BARE)(function)


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"lanes({count})")
        self.count = count


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _load(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    stored = ir.VectorType(context.get_data_type(kind.dtype), count)
    pointer = builder.bitcast(_address(context, builder, kind, array, index), stored.as_pointer())
    value = builder.load(pointer, align=4)
    is_double = kind.dtype == types.float64
    return value if is_double else builder.fpext(value, ir.VectorType(ir.DoubleType(), count))


def _shuffled(builder: Any, value: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(value, value, mask)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, count: Any) -> Any:
    """`count` neighbours from a flat array of floats or doubles. `count` is a constant."""

    def code(context: Any, builder: Any, __: Any, values: Any) -> Any:
        return _load(context, builder, array, values[0], values[1], count.literal_value)

    return _Lanes(count.literal_value)(array, types.intp, count), code


@intrinsic(prefer_literal=True)
def splat(_: Any, array: Any, index: Any, count: Any) -> Any:
    """One entry of a flat array, in `count` lanes."""

    def code(context: Any, builder: Any, __: Any, values: Any) -> Any:
        one = _load(context, builder, array, values[0], values[1], 1)
        return _shuffled(builder, one, [0] * count.literal_value)

    return _Lanes(count.literal_value)(array, types.intp, count), code


@intrinsic(prefer_literal=True)
def zero(_: Any, count: Any) -> Any:
    """`count` lanes of zero."""

    def code(*__: Any) -> Any:
        return ir.Constant(ir.VectorType(ir.DoubleType(), count.literal_value), None)

    return _Lanes(count.literal_value)(count), code


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes into a flat array of doubles."""

    def code(context: Any, builder: Any, __: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=8)

    return types.void(array, types.intp, value), code


@intrinsic
def fma(_: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a b, lane by lane."""

    def code(__: Any, builder: Any, ___: Any, values: Any) -> Any:
        product = builder.fmul(values[1], values[2], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return total(total, a, b), code


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    """a + b, lane by lane."""
    return a(a, b), lambda __, builder, ___, values: builder.fadd(*values)


@intrinsic
def add_up(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def code(__: Any, builder: Any, ___: Any, values: Any) -> Any:
        total, count = values[0], value.count
        while (count := count // 2) > 0:
            halves = (_shuffled(builder, total, list(range(i, i + count))) for i in (0, count))
            total = builder.fadd(*halves)
        return builder.extract_element(total, ir.Constant(ir.IntType(32), 0))

    return types.float64(value), code


@intrinsic(prefer_literal=True)
def lane(_: Any, value: Any, index: Any) -> Any:
    """One lane, copied to all. `index` is a constant."""

    def code(__: Any, builder: Any, ___: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], [index.literal_value] * value.count)

    return value(value, index), code
