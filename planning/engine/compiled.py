"""How the engine's hot loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_engine = Path(__file__).parent
_sources = sorted([*_engine.glob("chain/*.py"), *_engine.glob("search/*.py")])
_edition = hashlib.sha256(b"".join(path.read_bytes() for path in _sources)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk. A kernel releases the GIL and may not allocate.

    Without allocation Numba need not count references to arrays, which in short functions
    costs more than their work.
    """
    # Numba names its cache after the function, and misses changes in the files that it calls.
    function.__qualname__ += f"_{_edition}"
    compiler = numba.njit(
        cache=True,
        nogil=True,
        fastmath={"reassoc", "contract", "arcp", "nsz"},
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    return cast(Function, compiler(function))


def view(function: Function) -> Function:
    """For a function that returns part of an array, which a kernel may not: callers absorb it."""
    function.__qualname__ += f"_{_edition}"
    return cast(Function, numba.njit(cache=True, inline="always")(function))
