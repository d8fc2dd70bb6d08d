"""Threads that compute while the calling thread stays free to notice a signal."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from fastmec._engine.signals import Stop
from fastmec._errors import Interrupted

_GRACE_SECONDS = 0.75  # for work under way to end, once a stop is requested

Value = TypeVar("Value")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    def __init__(self, threads: int, stop: Stop) -> None:
        self.threads, self.stop = threads, stop
        self.abandon = Stop()  # tells work that nobody waits for it any more
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="fastmec")

    def run(self, work: Callable[[], Value]) -> Value:
        result: Value = self.run_all([work])[0]
        return result

    def run_all(self, works: Sequence[Callable[[], Any]]) -> list[Any]:
        """Their results. A kernel cannot be cut short, so one that outlasts a stop is left."""
        futures = [self._pool.submit(work) for work in works]
        patience = float("inf")
        while wait(futures, timeout=0.05).not_done:
            if self.stop.requested:
                patience = min(patience, time.monotonic() + _GRACE_SECONDS)
            if time.monotonic() > patience:
                raise Interrupted
        return [future.result() for future in futures]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.abandon.request()
        self._pool.shutdown(wait=False, cancel_futures=True)
