"""The decorators that compile kernels and cache them on disk.

This file, `pipeline`, `by_reference`, `disk_cache` and `prefetch` use Numba's internals, which is
why pyproject.toml allows no newer Numba than the tests have run on.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload

from fastmec._kernels.support.arrays import Records
from fastmec._kernels.support.disk_cache import DiskCache
from fastmec._kernels.support.pipeline import KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    return _compile(function, _nrt=True, forceinline=False)  # or Numba takes its first caller's


def lean_kernel(function: Function) -> Function:
    """For one that Python calls often and that allocates nothing: its arrays are passed faster."""
    return _compile(function, _nrt=False)


def lean(function: Function) -> Function:
    """Compile a helper that allocates nothing, and so can skip atomic reference counting."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Like `lean`, for a helper so small or hot that a call would cost more than its work."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def records(count: int, dtype: np.dtype[Any]) -> Records:
    """An uninitialised structured array whose fields read as attributes, compiled or not."""
    array = np.empty(count, dtype)
    return array.view(np.recarray) if numba.config.DISABLE_JIT else array


overload(records)(lambda count, dtype: lambda count, dtype: np.empty(count, dtype))

# The position of a word's lowest set bit. Numba's one instruction has no Python form.
lowest_bit: Callable[[Any], int] = (
    (lambda word: (int(word) & -int(word)).bit_length() - 1)
    if numba.config.DISABLE_JIT
    else trailing_zeros
)


def _compile(function: Function, **options: bool) -> Function:
    common = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(pipeline_class=KernelCompiler, **common, **options)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = DiskCache(function, options)
        compiled.__reduce_ex__ = functools.partial(_by_name, compiled)
    if hasattr(compiled, "get_call_template"):
        compiled.get_call_template = functools.partial(_widened, compiled.get_call_template)
    return cast(Function, compiled)


def _by_name(compiled: Any, protocol: int) -> Any:
    """Numba pickles a kernel's bytecode, which another process compiles anew with no cache."""
    is_global = getattr(sys.modules[compiled.__module__], compiled.__qualname__, None) is compiled
    return compiled.__qualname__ if is_global else compiled.__reduce__()


def _widened(resolve: Callable[..., Any], arguments: Any, keywords: Any) -> Any:
    """Kernels pass each other signed integers as int64, or each mix of widths compiles anew."""
    signed = [isinstance(each, numba.types.Integer) and each.signed for each in arguments]
    wide = [
        numba.int64 if is_signed else each
        for each, is_signed in zip(arguments, signed, strict=True)
    ]
    return resolve(tuple(wide), keywords)
