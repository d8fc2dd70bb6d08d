"""Says when kernels compile, whichever call needed them."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PAUSE_SECONDS = 10  # after which more compiling is another wait, and is announced again
_MESSAGE = "Compiling the kernels that this needs, which can take a minute. They are then cached."

_under_way: list[str] = []  # a kernel compiles those that it calls
_began_at = _ended_at = -math.inf


@contextmanager
def compiling(module: str) -> Iterator[None]:
    """Numba compiles on one thread at a time."""
    global _began_at, _ended_at
    if not _under_way and time.monotonic() - _ended_at > _PAUSE_SECONDS:
        _began_at = time.monotonic()
        # The least level that Python prints where logging has not been set up.
        logging.getLogger("fastmec").warning(_MESSAGE)
    _under_way.append(module.removeprefix("fastmec._kernels."))
    try:
        yield
    finally:
        _under_way.pop()
        _ended_at = time.monotonic()


def compiling_now() -> str:
    """For a progress bar: what is compiling, if anything, and how long this wait has lasted."""
    outermost = next(iter(_under_way), None)
    return f"compiling {outermost}, {time.monotonic() - _began_at:.0f} s" if outermost else ""
