"""Shortens Numba's look at a kernel's argument types, which outlasts a small game."""

from collections.abc import Callable
from typing import Any

from fastmec._kernels.support.switch import QUICK


def with_fixed_types(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """For a kernel whose first two arguments, such as a game and its model, seldom change.

    Any arguments are safe. The result holds the last such two, so keep it no longer than them.
    """
    if not QUICK:
        return kernel
    from fastmec._kernels.support.quick.known_arguments import remembering_arguments

    return remembering_arguments(kernel)
