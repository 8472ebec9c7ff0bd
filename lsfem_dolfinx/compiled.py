"""Compiling hot loops with Numba, and the SIMD values that they compute with.

The loops are a few numbers long, too short for LLVM to vectorise. So they name their vectors:
a value of `lanes` holds several doubles, and one instruction works on them all. Nothing here
checks an index.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


class Compiled:
    """A loop for one signature. Its first call compiles it, or loads a former run's result."""

    #: The time that this has taken for all loops, in this process.
    seconds = 0.0

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self._function, self._signature = function, signature

    def __call__(self, *arguments: Any) -> Any:
        return self._loop(*arguments)

    @cached_property
    def _loop(self) -> Any:
        start = time.perf_counter()
        try:
            loop = numba.njit(self._signature, cache=True, **OPTIONS)(self._function)
        except (RuntimeError, OSError):  # no folder takes the cache
            loop = numba.njit(self._signature, **OPTIONS)(self._function)
        Compiled.seconds += time.perf_counter() - start
        return loop


def compiled(signature: str) -> Callable[[Callable[..., Any]], Compiled]:
    """The decorator for a loop that Python calls."""
    return lambda function: Compiled(function, signature)


def subroutine(function: Callable[..., Any]) -> Any:
    """The decorator for one that only compiled loops call."""
    return numba.njit(no_cpython_wrapper=True, **OPTIONS)(function)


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


@intrinsic(prefer_literal=True)
def lane(_: Any, value: Any, index: Any) -> Any:
    """One lane, copied to all. `index` is a constant."""

    def code(__: Any, builder: Any, ___: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], [index.literal_value] * value.count)

    return value(value, index), code
