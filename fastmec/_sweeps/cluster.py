"""Runs on an existing Dask cluster.

Each Dask worker hands its runs to the same worker processes as a local sweep. So the figures
are the same, a policy that crashes takes no Dask worker with it, and a run can be stopped.
"""

import asyncio
import concurrent.futures
import logging
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress

from distributed import Client, Future, KilledWorker, Security
from distributed.comm import connect, get_address_host

from fastmec._engine.signals import Stop
from fastmec._errors import InputError, RunError
from fastmec._sweeps.processes import Outcome, Task
from fastmec._sweeps.remote import release, run_remotely
from fastmec._version import VERSION

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5  # before saying that the cluster has no workers


class Cluster:
    """Connects when the first run is submitted."""

    window = 4096
    local_jobs = 0

    def __init__(self, address: str, stop: Stop) -> None:
        try:
            get_address_host(address)
        except (ValueError, TypeError):
            message = f"a scheduler's address looks like tcp://host:8786, not {address!r}"
            raise InputError(message) from None
        self._address = address
        self._stop = stop
        self._token = uuid.uuid4().hex
        self._client: Client | None = None
        self._pending: set[Future] = set()
        self._inputs: dict[bytes, Future] = {}
        self._look_for_workers_at = float("inf")
        self._cancelled = False

    def submit(self, task: Task, done: Callable[[Outcome], None]) -> None:
        client = self._client = self._client or self._connect()
        if client is None:
            return
        self.check()
        if task.inputs not in self._inputs:
            # A task rather than scattered data, which would be lost with its worker.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self._inputs[task.inputs] = client.submit(bytes, task.inputs, pure=False)
        inputs = self._inputs[task.inputs]
        future = client.submit(
            run_remotely, self._token, VERSION, task.job, inputs, task.seed, pure=False
        )
        self._pending.add(future)
        future.add_done_callback(lambda future: self._finish(future, done))

    def check(self) -> None:
        if self._client is None:
            return
        if self._cancelled or self._client.status != "running":
            raise RunError(f"lost the Dask scheduler at {self._address}; finished runs are kept")
        if time.monotonic() > self._look_for_workers_at:
            self._look_for_workers_at = float("inf")
            with suppress(OSError):  # the next check finds the scheduler lost
                if not self._client.nthreads():
                    logging.getLogger("fastmec").info("Waiting for the cluster to have workers")

    def close(self) -> None:
        if self._client is not None:
            # On a thread, so that a cluster that does not answer cannot hold up Ctrl-C.
            leaving = threading.Thread(target=self._leave, args=[self._client], daemon=True)
            leaving.start()
            leaving.join(1.5)

    def _connect(self) -> Client | None:
        """None if stopped first."""
        attempt: concurrent.futures.Future[Client] = concurrent.futures.Future()

        async def knock() -> None:
            """A Client that fails to connect holds up the interpreter's exit."""
            security = Security().get_connection_args("client")
            await (await connect(self._address, _CONNECT_SECONDS, **security)).close()

        def enter() -> None:
            try:
                asyncio.run(knock())
                attempt.set_result(
                    Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except Exception as error:
                attempt.set_exception(error)

        threading.Thread(target=enter, daemon=True).start()
        while not concurrent.futures.wait([attempt], timeout=0.1).done:
            if self._stop.requested:
                return None
        if error := attempt.exception():
            raise RunError(f"cannot reach a Dask scheduler at {self._address}: {error}")
        self._look_for_workers_at = time.monotonic() + _PATIENCE_SECONDS
        return attempt.result()

    def _finish(self, future: Future, done: Callable[[Outcome], None]) -> None:
        try:
            done(future.result())
        except concurrent.futures.CancelledError:
            self._cancelled = True
        except KilledWorker:
            done(Outcome(cause="every Dask worker that took this run died"))
        except Exception as error:
            done(Outcome(cause=f"on the Dask cluster: {type(error).__name__}: {error}"))
        self._pending.discard(future)

    def _leave(self, client: Client) -> None:
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(self._pending))
                client.run(release, self._token, on_error="ignore")
        logging.getLogger("distributed.client").addFilter(_not_a_cancellation)
        with suppress(Exception):
            client.close(timeout=1)


def _not_a_cancellation(record: logging.LogRecord) -> bool:
    """Dask logs a traceback when closing a client ends its attempts to reconnect."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))
