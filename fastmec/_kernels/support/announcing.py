"""Says when kernels compile, whichever call needed them."""

import functools
import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_PAUSE_SECONDS = 10  # after which more compiling is another wait, and is announced again
_MESSAGE = "Compiling the kernels that this needs, which can take a minute. They are then cached."


class _Announcer(event.Listener):
    under_way = 0  # a kernel compiles those that it calls
    ended_at = began_at = -math.inf
    outermost = ""

    def __init__(self) -> None:
        self.waiting: list[Callable[[], None]] = []

    def on_start(self, compiling: event.Event) -> None:
        if not (name := _our_name(compiling)):
            return
        if not self.under_way:
            self.outermost = name
            if time.monotonic() - self.ended_at > _PAUSE_SECONDS:
                self.began_at = time.monotonic()
                # The least level that Python prints where logging has not been set up.
                logging.getLogger("fastmec").warning(_MESSAGE)
            for action in self.waiting:
                action()
        self.under_way += 1

    def on_end(self, compiling: event.Event) -> None:
        if _our_name(compiling):
            self.under_way -= 1
            self.ended_at = time.monotonic()


_announcer = _Announcer()


def _our_name(compiling: event.Event) -> str:
    """Such as "games.dynamics", or nothing for a user's function or Numba's own."""
    module = str(compiling.data["dispatcher"].py_func.__module__)
    return module.removeprefix("fastmec._kernels.") if module.startswith("fastmec.") else ""


@functools.cache
def announce_compiling() -> None:
    event.register("numba:compile", _announcer)


def compiling_now() -> str:
    """For a progress bar: what is compiling, if anything, and how long this wait has lasted."""
    seconds = time.monotonic() - _announcer.began_at
    return f"compiling {_announcer.outermost}, {seconds:.0f} s" if _announcer.under_way else ""


@contextmanager
def on_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `action` whenever a kernel is not in the cache."""
    _announcer.waiting.append(action)
    try:
        yield
    finally:
        _announcer.waiting.remove(action)
