"""Calls a kernel without Numba's look at its arguments' types, which outlasts a small game."""

import functools
from collections.abc import Callable
from typing import Any

import numba


@functools.cache
def with_fixed_types(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Only the arguments' classes are told apart. Dtypes must stay, and arrays be C-contiguous."""
    if not hasattr(kernel, "compile") or numba.config.BOUNDSCHECK:
        return kernel
    compiled: dict[tuple[type, ...], Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        classes = tuple(map(type, arguments))
        if classes not in compiled:
            compiled[classes] = kernel.compile(tuple(map(numba.typeof, arguments)))
        return compiled[classes](*arguments)

    return call
