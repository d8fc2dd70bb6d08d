"""The decorators that compile kernels and cache them on disk. Python can call any of them."""
# ruff: noqa: F401 (kernels take the names of either way of compiling from here)

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from fastmec._kernels.support.arrays import Records
from fastmec._kernels.support.switch import QUICK

if QUICK:
    from fastmec._kernels.support.quick.dispatchers import compile_helper, compile_kernel
    from fastmec._kernels.support.quick.intrinsics import lowest_bit, prefetch, scratch
    from fastmec._kernels.support.quick.references import by_reference
else:
    from fastmec._kernels.support.plain import (
        by_reference,
        compile_helper,
        compile_kernel,
        lowest_bit,
        prefetch,
        scratch,
    )

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(compile_kernel, function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """For one that Python calls often and that allocates nothing: its arrays are passed faster."""
    return _compile(compile_kernel, function, allocates=False)


def allocating(function: Function) -> Function:
    """Compile a helper that allocates arrays. A helper is optimised only as part of a kernel."""
    return _compile(compile_helper, function, inlined=False, allocates=True)


def lean(function: Function) -> Function:
    """Compile a helper that allocates nothing, and so can skip atomic reference counting."""
    return _compile(compile_helper, function, inlined=False, allocates=False)


def inline(function: Function) -> Function:
    """Like `lean`, for a helper so small or hot that a call would cost more than its work."""
    return _compile(compile_helper, function, inlined=True, allocates=False)


def records(count: int, dtype: np.dtype[Any]) -> Records:
    """An uninitialised structured array whose fields read as attributes, compiled or not."""
    array = np.empty(count, dtype)
    return array.view(np.recarray) if numba.config.DISABLE_JIT else array


overload(records)(lambda count, dtype: lambda count, dtype: np.empty(count, dtype))


def _compile(compiler: Callable[..., Any], function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = compiler(function, **options)
    compiled.__reduce_ex__ = functools.partial(_by_name, compiled)
    return cast(Function, compiled)


def _by_name(compiled: Any, protocol: int) -> Any:
    """Numba pickles a kernel's bytecode, which another process compiles anew with no cache."""
    is_global = getattr(sys.modules[compiled.__module__], compiled.__qualname__, None) is compiled
    return compiled.__qualname__ if is_global else compiled.__reduce__()
