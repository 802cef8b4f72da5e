"""How Numba compiles the engine's hot loops. None of them may allocate.

Without allocation Numba need not count references to arrays, which in short functions costs more
than their work.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler, types
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., object])

OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_kernels: list[Any] = []
_subroutines: set[object] = set()


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and cache it on disk. It releases the GIL."""
    # Numba names a cache after its function, and misses changes in the files that it reads.
    function.__qualname__ += f"_{cache_key(function.__module__)}"
    _kernels.append(numba.njit(cache=True, nogil=True, **OPTIONS)(function))
    return cast(Function, _kernels[-1])


def are_cached(packages: tuple[str, ...]) -> list[bool]:
    """Whether each kernel of these packages has machine code on disk."""
    return [
        any(Path(each.stats.cache_path).glob(f"*.{each.__qualname__}-*.nbc"))
        for each in _kernels
        if hasattr(each, "stats") and each.__module__.startswith(packages)  # not if JIT is disabled
    ]


def inlined(function: Function) -> Function:
    """Copy a function into the kernels that call it, for speed or to return part of an array."""
    return cast(Function, numba.njit(inline="always")(function))


def subroutine(function: Function) -> Function:
    """Let kernels call a function. Python still calls it uncompiled.

    It is optimised and made into machine code only as part of a kernel. With `njit` or
    `register_jitable` that would happen once more for each function between it and the kernel.
    """

    @cache
    def translated(*arguments: types.Type) -> Any:
        context, flags = cpu_target.target_context, cast(Any, compiler.Flags())
        cpu_target.options.parse_as_flags(flags, {**OPTIONS, "no_cpython_wrapper": True})
        flags.no_compile = True
        library = _Unoptimised(context.codegen(), function.__name__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, library
        )

    @type_callable(function)
    def _(context: Any) -> Any:
        return wraps(function)(lambda *kinds: translated(*map(types.unliteral, kinds)).signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(*signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    _subroutines.add(function)
    return function


class _Unoptimised(codegen.JITCodeLibrary):
    """A subroutine in LLVM's intermediate language, ready to be linked into kernels."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def cache_key(module_name: str) -> str:
    """A digest of a module's source, and of the kernels and constants that it has imported."""
    module, here = sys.modules[module_name], Path(__file__)
    files = here, here.with_name("references.py"), Path(str(module.__file__))
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, files)) + numba.__version__.encode())
    for name, value in vars(module).items():
        if not name.startswith("__"):
            digest.update(_fingerprint(value, module_name).encode())
    return digest.hexdigest()[:8]


def _fingerprint(value: object, importer: str) -> str:
    """The part of a global that can end up in machine code."""
    if isinstance(value, int | float | tuple | np.dtype | np.ndarray):
        return repr(value)
    if isinstance(value, Dispatcher | FunctionType) and value.__module__ != importer:
        is_compiled = isinstance(value, Dispatcher) or value in _subroutines
        return cache_key(value.__module__) if is_compiled else ""
    if isinstance(value, ModuleType) and value.__name__.startswith("planning.engine"):
        return cache_key(value.__name__)
    return repr(getattr(value, "_fields", ""))  # a named tuple's layout
