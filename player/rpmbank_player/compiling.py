"""How the engines' loops are compiled.

They do not allocate, so `_nrt=False` spares the counting of references, a third of the time.
"""

from typing import Any

from numba import njit

from rpmbank.jit import jit

_LEAN: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

compiled = jit(nogil=True, fastmath={"contract"}, **_LEAN)

# For those that only compiled code calls. With no wrapper for Python, first use is much quicker.
inner = njit(fastmath={"contract"}, **_LEAN, **_UNWRAPPED)
inlined = njit(fastmath={"contract", "arcp", "reassoc"}, forceinline=True, **_LEAN, **_UNWRAPPED)
