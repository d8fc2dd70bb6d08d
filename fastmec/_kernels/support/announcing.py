"""Says when kernels compile, whichever call needed them."""

import functools
import logging
import math
import time

from numba.core import event

_PAUSE_SECONDS = 10  # after which more compiling is another wait, and is announced again
_MESSAGE = (
    "Compiling kernels for this machine, which can take a minute or two. They are then cached."
)


class _Announcer(event.Listener):
    under_way = 0  # a kernel compiles those that it calls
    ended_at = -math.inf

    def on_start(self, compiling: event.Event) -> None:
        if _is_ours(compiling):
            if not self.under_way and time.monotonic() - self.ended_at > _PAUSE_SECONDS:
                # The least level that Python prints where logging has not been set up.
                logging.getLogger("fastmec").warning(_MESSAGE)
            self.under_way += 1

    def on_end(self, compiling: event.Event) -> None:
        if _is_ours(compiling):
            self.under_way -= 1
            self.ended_at = time.monotonic()


def _is_ours(compiling: event.Event) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("fastmec.")


@functools.cache
def announce_compiling() -> None:
    event.register("numba:compile", _Announcer())
