"""The decorators that compile kernels and cache them on disk.

Numba's own cache notices a change in a kernel's file only, and ignores bounds checking. Here the
cache folder is named after both the setting and every kernel file that the kernel's file imports.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fastmec._kernels.support.arrays import Records

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = Path(__file__).parents[1]
_KERNEL_IMPORT = re.compile(rb"^from fastmec\._kernels\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    return _compile(function)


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


# The position of a word's lowest set bit. Numba's one instruction has no Python form.
lowest_bit: Callable[[Any], int] = (
    (lambda word: (int(word) & -int(word)).bit_length() - 1)
    if numba.config.DISABLE_JIT
    else trailing_zeros
)


def _compile(function: Function, **options: bool) -> Function:
    folder = _cache_folder(function.__module__.removeprefix("fastmec._kernels."))
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder  # read once, as the decorator runs
    try:
        decorate = numba.njit(
            cache=folder is not None,
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            **options,
        )
        compiled = decorate(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if hasattr(compiled, "get_call_template"):
        compiled.get_call_template = functools.partial(_widened, compiled.get_call_template)
    return cast(Function, compiled)


def _widened(resolve: Callable[..., Any], arguments: Any, keywords: Any) -> Any:
    """Kernels pass each other signed integers as int64, or each mix of widths compiles anew."""
    signed = [isinstance(each, numba.types.Integer) and each.signed for each in arguments]
    wide = [
        numba.int64 if is_signed else each
        for each, is_signed in zip(arguments, signed, strict=True)
    ]
    return resolve(tuple(wide), keywords)


@functools.cache
def _cache_folder(module: str) -> str | None:
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = (_FOLDER / f"{name.replace('.', '/')}.py").read_bytes()
            waiting += [found.decode() for found in _KERNEL_IMPORT.findall(sources[name])]
    setting = str(numba.config.BOUNDSCHECK).encode()
    digest = hashlib.sha256(b"".join([setting, *sources.values()])).hexdigest()[:12]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in numba.config.CACHE_DIR, _FOLDER / "__pycache__", Path(user_cache, "fastmec"):
        if root and _writable(Path(root, f"{module}-{digest}")):
            return str(Path(root, f"{module}-{digest}"))
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
