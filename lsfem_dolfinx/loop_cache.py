"""Keeping compiled loops between runs, each in a file named after all that it depends on.

Numba's own cache watches only the file that a loop stands in, so it misses a change to an inner
loop or a constant from another file. Here a name cannot go stale, and holds no path and no time:
installations, versions and machines may share one folder, and ranks may write to it at once.
"""

from __future__ import annotations

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted

from lsfem_dolfinx.caches import loop_folders

# Numba's other variables, such as NUMBA_BOUNDSCHECK, may change the code.
_WITHOUT_EFFECT = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")


class LoopCache(NullCache):
    """Takes the place of a dispatcher's cache. A file that fails costs a compilation, no more."""

    def __init__(self, loop: Any) -> None:
        self._name = loop.py_func.__name__
        self._facts = [*_toolchain(), *_Description(loop.py_func.__module__).of(loop)]

    def _file(self, signature: Any, codegen: Any) -> str:
        # The magic tuple is the platform, the processor and its features.
        facts = repr((self._facts, str(signature), codegen.magic_tuple()))
        return f"{self._name}-{hashlib.sha256(facts.encode()).hexdigest()[:32]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in loop_folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                stored = (folder / self._file(signature, context.codegen())).read_bytes()
                return CompileResult._rebuild(context, *pickle.loads(stored))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses in this process
            return
        for folder in loop_folders():
            draft = folder / f"{uuid.uuid4().hex}.part"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(dumps(result._reduce()))
                draft.replace(folder / self._file(signature, result.codegen))
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()


def _toolchain() -> list[str]:
    settings = sorted(
        f"{name}={value}"
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in _WITHOUT_EFFECT
    )
    versions = [library.__version__ for library in (numba, llvmlite, np)]
    return [sys.version, *versions, str(llvmlite.binding.llvm_version_info), *settings]


@cache
def _source(module: str) -> str:
    return inspect.getsource(sys.modules[module])


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that this code, or code within it, may read."""
    within = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted(set(code.co_names).union(*within))


class _Description:
    """Spells out a loop and all that it reaches, leaving out paths and line numbers."""

    def __init__(self, module: str) -> None:
        self._packages = {name.partition(".")[0] for name in (module, __name__)}
        self._seen: set[Any] = set()

    def _is_own(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] in self._packages

    def of(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[str]:
        """`names` are the attributes that count, if the value is a module."""
        yield type(value).__name__
        if is_jitted(value):
            yield from self.of((value.targetoptions, value.locals))
            yield from self._function(value.py_func)
        elif isinstance(value, CodeType):
            yield repr((value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames))
            yield from self.of((value.co_argcount, value.co_freevars, value.co_consts))
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_own(value.__name__) and (value, names) not in self._seen:
                self._seen.add((value, names))
                yield from self._members(vars(value), names)
        elif isinstance(value, tuple | list):
            yield repr((len(value), getattr(value, "_fields", None)))
            for item in value:
                yield from self.of(item)
        elif isinstance(value, dict | set | frozenset):
            items = value.items() if isinstance(value, dict) else value
            yield from sorted(repr(list(self.of(item))) for item in items)
        elif isinstance(value, np.ndarray):
            yield repr((value.dtype, value.shape, value.strides, value.tobytes()))
        elif callable(value) and hasattr(value, "__name__"):
            module = getattr(value, "__module__", None)
            yield f"{module}.{value.__name__}"
            if module and self._is_own(module):
                # An intrinsic, a type or an overload: what it means is registered beside it.
                yield _source(module)
                if isinstance(definition := getattr(value, "_defn", value), FunctionType):
                    yield from self._function(definition)
        else:
            yield repr(value)

    def _function(self, function: FunctionType) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__}"
        if function in self._seen:
            return
        self._seen.add(function)
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.of((function.__code__, function.__defaults__, enclosed))
        yield from self._members(function.__globals__, tuple(_names(function.__code__)))

    def _members(self, space: dict[str, Any], names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if name in space:
                yield name
                yield from self.of(space[name], names)
