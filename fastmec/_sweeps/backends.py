"""Where a sweep's runs happen: on this machine, or on a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Protocol

from fastmec._engine.signals import Stop, stop_on_signals
from fastmec._engine.workers import available_cores
from fastmec._errors import InputError, missing_extra
from fastmec._sweeps.processes import IN_WORKER, PackedRun, Processes, RunOutcome


class Backend(Protocol):
    stop: Stop  # requested by Ctrl-C or SIGTERM
    window: int  # how many runs to keep submitted
    local_jobs: int  # how many runs share this machine's memory

    def submit(self, packed: PackedRun) -> Future[RunOutcome]: ...

    def check(self) -> None:
        """Raise if no more runs can finish."""

    def close(self) -> None:
        """Stop every run at once."""


class Local:
    def __init__(self, jobs: int, stop: Stop) -> None:
        self.stop = stop
        self.local_jobs = jobs
        self.window = 4 * jobs
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(jobs)

    def submit(self, packed: PackedRun) -> Future[RunOutcome]:
        return self._threads.submit(self._processes.run, packed)

    def check(self) -> None:
        pass

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._processes.close()


@contextmanager
def open_backend(jobs: int | None, scheduler: str | None, jobs_that_fit: int) -> Iterator[Backend]:
    """By default, a process for each core, or fewer if memory is short."""
    if IN_WORKER in os.environ:
        raise InputError(
            "the module that defines a policy or solver also starts a sweep when it is imported: "
            'move that call under `if __name__ == "__main__":`'
        )
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs must be a whole number, 1 or more, not {jobs!r}")
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster has its own workers")
    with stop_on_signals() as stop:
        backend: Backend
        if scheduler is None:
            backend = Local(jobs or max(1, min(available_cores(), jobs_that_fit)), stop)
        else:
            try:
                from fastmec._sweeps.cluster import Cluster
            except ImportError:
                raise missing_extra("a Dask scheduler", "cluster") from None
            backend = Cluster(scheduler, stop)
        with closing(backend):
            yield backend
