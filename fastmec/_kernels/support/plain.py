"""Compiling through Numba's public interface alone. The figures are those of `quick/`."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload, register_jitable

from fastmec._kernels.support.cache_folders import folder_name, say_once, writable_folder

Class = TypeVar("Class", bound=type)
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_COMPILING = "Compiling the kernels that this needs through the public interface of Numba {}, "
_COMPILING += "which can take some minutes. They are then cached."


def compile_kernel(function: Callable[..., Any], allocates: bool) -> Any:
    """Numba's cache overlooks callees and bounds checking, so its folder is named after both."""
    name = f"{folder_name(function)}-numba{numba.__version__}-numpy{np.__version__}"
    if numba.config.BOUNDSCHECK:
        name += "-checked"
    if folder := writable_folder(name, private=True):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            cached = numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual
        if Path(cached.stats.cache_path).is_relative_to(folder):  # any other is unchecked
            return cached
        say_once(
            "Numba {} does not keep kernels where it is told, so none is saved.", numba.__version__
        )
    return numba.njit(**_OPTIONS)(function)


def compile_helper(function: Callable[..., Any], inlined: bool, allocates: bool) -> Any:
    """As an overload, it gets no code to take arguments from Python, which is slow to compile."""
    for_python = functools.cache(lambda: numba.njit(**_OPTIONS)(function))

    @functools.wraps(function)
    def helper(*arguments: Any, **keywords: Any) -> Any:
        return for_python()(*arguments, **keywords)

    @overload(helper, jit_options=_OPTIONS | {"forceinline": inlined}, strict=False)
    def _for_kernels(*arguments: Any, **keywords: Any) -> Callable[..., Any]:
        say_once(_COMPILING, numba.__version__)
        return function

    return helper


def by_reference(named_tuple: Class) -> Class:
    """Numba's own way is to pass each field."""
    return named_tuple


@register_jitable
def lowest_bit(word: int) -> int:
    """The position of a word's lowest set bit."""
    return math.frexp(float(int(word) & -int(word)))[1] - 1


@register_jitable
def prefetch(array: Any, index: int) -> None:
    """Numba has no public way to fetch an element early."""


@register_jitable
def scratch(dtype: Any, count: int) -> Any:
    return np.empty(count, dtype)
