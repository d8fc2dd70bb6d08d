"""Turns Ctrl-C and SIGTERM into a flag, since an exception could land inside a write."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Stop:
    """Not a threading.Event, whose lock a signal handler could deadlock on."""

    requested = False

    def request(self, *_: object) -> None:
        self.requested = True


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    """Poll `.requested` inside the block. Off the main thread no signal arrives."""
    stop = Stop()
    on_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    previous = {number: signal.signal(number, stop.request) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
