"""Numba's compiled functions, with our own pipeline and disk cache."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core.registry import CPUDispatcher

from fastmec._kernels.support.quick.disk_cache import DiskCache
from fastmec._kernels.support.quick.pipeline import KernelCompiler

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compile_kernel(function: Callable[..., Any], allocates: bool) -> Any:
    return _Kernel(function, _nrt=allocates, forceinline=False)  # or Numba takes its caller's


def compile_helper(function: Callable[..., Any], inlined: bool, allocates: bool) -> Any:
    return _Helper(function, _nrt=allocates, forceinline=inlined, no_cpython_wrapper=True)


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function, {}, _OPTIONS | options, pipeline_class=KernelCompiler)
        self._cache = DiskCache(function, options)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Kernels pass each other signed integers as int64, or each mix of widths compiles anew."""
        wide = [
            numba.int64 if isinstance(each, numba.types.Integer) and each.signed else each
            for each in arguments
        ]
        return super().get_call_template(tuple(wide), keywords)


class _Helper(_Kernel):
    """It has no machine code of its own, so a call from Python goes to a kernel made for that."""

    @functools.cached_property
    def _for_python(self) -> Any:
        return compile_kernel(self.py_func, allocates=True)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)
