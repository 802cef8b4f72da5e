"""How the engine's hot loops are compiled."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk. A kernel releases the GIL and may not allocate.

    Without allocation Numba need not count references to arrays, which in short functions
    costs more than their work.
    """
    compiler = numba.njit(  # type: ignore[call-overload]  # its stubs lack the last two
        cache=True,
        nogil=True,
        fastmath={"reassoc", "contract", "arcp", "nsz"},
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    return cast(Function, compiler(_with_cache_key(function)))


def inlined(function: Function) -> Function:
    """Callers absorb it, so it may return part of an array, and large arguments cost nothing."""
    return cast(Function, numba.njit(cache=True, inline="always")(_with_cache_key(function)))


def _with_cache_key(function: Function) -> Function:
    """Numba names a cache after its function, and misses changes in the files that it reads."""
    function.__qualname__ += f"_{cache_key(function.__module__)}"
    return function


@cache
def cache_key(module_name: str) -> str:
    """A digest of a module's source, and of the kernels and constants that it has imported."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    for name, value in vars(module).items():
        if not name.startswith("__"):
            digest.update(_fingerprint(value).encode())
    return digest.hexdigest()[:8]


def _fingerprint(value: object) -> str:
    """What of a global can end up in machine code."""
    if isinstance(value, int | float | tuple | np.dtype):
        return repr(value)
    if isinstance(value, Dispatcher):
        return cache_key(value.__module__)
    if isinstance(value, ModuleType) and value.__name__.startswith("planning.engine"):
        return cache_key(value.__name__)
    return repr(getattr(value, "_fields", ""))  # a named tuple's layout
