"""Calls a kernel without Numba's look at its arguments' types, which outlasts a small game."""

import functools
from collections.abc import Callable
from typing import Any

import numba


@functools.cache
def with_fixed_types(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Every call must pass the types of the first, with C-contiguous arrays: nothing checks."""
    if not hasattr(kernel, "compile") or numba.config.BOUNDSCHECK:
        return kernel
    compiled: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(kernel.compile(tuple(map(numba.typeof, arguments))))
        return compiled[0](*arguments)

    return call
