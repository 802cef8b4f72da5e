"""How the engine's hot loops are compiled."""

import fcntl
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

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


def view(function: Function) -> Function:
    """For a function that returns part of an array, which a kernel may not: callers absorb it."""
    return cast(Function, numba.njit(cache=True, inline="always")(_with_cache_key(function)))


@contextmanager
def one_compiler_at_a_time() -> Iterator[None]:
    """Processes that start together wait for the first one's cache instead of all compiling."""
    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _with_cache_key(function: Function) -> Function:
    """Numba names a cache after its function, and misses changes in the files that it calls."""
    function.__qualname__ += f"_{_cache_key(Path(function.__code__.co_filename).parent)}"
    return function


@cache
def _cache_key(folder: Path) -> str:
    """Kernels call only those of their own folder and of the chain."""
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("stock/chain/*.py")})
    sources = (source for path in paths if b"@kernel" in (source := path.read_bytes()))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]
