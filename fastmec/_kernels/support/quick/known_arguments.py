"""Calls a kernel's machine code directly while its arguments' types are those of the last call."""

from collections.abc import Callable
from typing import Any

import numba
from numba._dispatcher import compute_fingerprint

_machine_code: dict[tuple[Any, bytes], Callable[..., Any]] = {}


def remembering_arguments(kernel: Any) -> Callable[..., Any]:
    """The very same objects have the same types. For the others, Numba's fingerprint tells."""
    last: tuple[Any, ...] = None, None, None, None  # replaced whole, since threads share it

    def call(first: Any, second: Any, *others: Any) -> Any:
        nonlocal last
        last_first, last_second, last_types, run = last
        types = compute_fingerprint(others)
        if not (first is last_first and second is last_second and types == last_types):
            run = _compiled_for(kernel, (first, second, *others))
            last = first, second, types, run
        return run(first, second, *others)

    return call


def _compiled_for(kernel: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    key = kernel, compute_fingerprint(arguments)
    if key not in _machine_code:
        _machine_code[key] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return _machine_code[key]
