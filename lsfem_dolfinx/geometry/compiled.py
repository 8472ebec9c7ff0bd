"""How the loops of the geometry and the quadrature are compiled.

They allocate nothing and use no array expressions, so they can do without reference counts. That
and the missing wrappers shorten the first run; later runs load them from Numba's cache.
"""

from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

# For functions that Python calls, and for those that only they call.
entry = njit(cache=True, **_OPTIONS)
inner = njit(**_INNER)
# For the latter, where sums may be reordered to use vector instructions.
vectorised = njit(fastmath={"contract", "reassoc", "nsz"}, **_INNER)
