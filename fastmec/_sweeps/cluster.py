"""Runs on an existing Dask cluster.

Each Dask worker hands its runs to the same worker processes as a local sweep. So the figures
are the same, a policy that crashes takes no Dask worker with it, and a run can be stopped.
"""

import asyncio
import logging
import threading
import uuid
import warnings
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress

import distributed
from distributed import Client, KilledWorker, Security
from distributed.comm import connect, get_address_host

from fastmec._engine.signals import Stop
from fastmec._errors import InputError, RunError
from fastmec._sweeps.processes import PackedRun, RunOutcome
from fastmec._sweeps.remote import release, run_remotely, versions_here

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 2  # between counts of the workers
_ATTEMPTS = 3  # at a run whose process is terminated
_HOW_TO_CONTINUE = "Finished runs are in the output file, if any, and the same command continues it"
_NONE_YET = "The cluster has no workers yet. Waiting for them; their jobs may still be queued."
_ALL_GONE = (
    "All of the cluster's workers are gone, perhaps at their jobs' time limit. Waiting for new "
    f"ones: start some, or stop with Ctrl-C. {_HOW_TO_CONTINUE}."
)
_ARRIVED = "The cluster has workers, and the sweep goes on."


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
        self.stop = stop
        self._token = uuid.uuid4().hex
        self._client: Client | None = None
        self._pending: set[distributed.Future] = set()
        self._inputs: dict[bytes, distributed.Future] = {}
        self._closed = threading.Event()
        self._cancelled = self._had_workers = False
        self._refusal: str | None = None

    def submit(self, packed: PackedRun) -> Future[RunOutcome]:
        outcome: Future[RunOutcome] = Future()
        client = self._client = self._client or self._connect()
        if client is None:
            return outcome
        self.check()
        if packed.inputs not in self._inputs:
            # A task rather than scattered data, which would be lost with its worker.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self._inputs[packed.inputs] = client.submit(bytes, packed.inputs, pure=False)
        self._send(client, packed, outcome, _ATTEMPTS)
        return outcome

    def check(self) -> None:
        if self._client is None:
            return
        if self._refusal:
            raise RunError(f"{self._refusal}: give every worker the same. {_HOW_TO_CONTINUE}")
        if self._cancelled or self._client.status != "running":
            raise RunError(f"lost the Dask scheduler at {self._address}. {_HOW_TO_CONTINUE}")

    def close(self) -> None:
        self._closed.set()
        if self._client is not None:
            # On a thread, so that a cluster that does not answer cannot hold up Ctrl-C.
            leaving = threading.Thread(target=self._leave, args=[self._client], daemon=True)
            leaving.start()
            leaving.join(1.5)

    def _connect(self) -> Client | None:
        """None if stopped first."""
        attempt: Future[Client] = Future()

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
        while not wait([attempt], timeout=0.1).done:
            if self.stop.requested:
                return None
        if error := attempt.exception():
            raise RunError(f"cannot reach a Dask scheduler at {self._address}: {error}")
        threading.Thread(target=self._watch_workers, args=[attempt.result()], daemon=True).start()
        return attempt.result()

    def _watch_workers(self, client: Client) -> None:
        """Logs warnings, which a script shows too. Never gives up: a queue can take days."""
        waiting = False
        while not self._closed.wait(_WATCH_SECONDS):
            try:
                present = bool(client.nthreads())
            except Exception:  # `check` reports a lost scheduler
                continue
            self._had_workers |= present
            if present == waiting and not self._closed.is_set():
                absence = _ALL_GONE if self._had_workers else _NONE_YET
                logging.getLogger("fastmec").warning(_ARRIVED if present else absence)
                waiting = not present

    def _send(
        self, client: Client, packed: PackedRun, outcome: Future[RunOutcome], attempts: int
    ) -> None:
        def finish(task: distributed.Future) -> None:
            self._pending.discard(task)
            try:
                answer = task.result()
                self._had_workers = True
                if isinstance(answer, str):
                    self._refusal = answer
                # A time limit can reach a run's process before its worker, which then reports it.
                elif answer.terminated and attempts > 1 and not self._closed.is_set():
                    self._send(client, packed, outcome, attempts - 1)
                else:
                    outcome.set_result(answer)
            except CancelledError:
                self._cancelled = True
            except KilledWorker:
                outcome.set_result(RunOutcome(cause="every Dask worker that took this run died"))
            except Exception as error:
                cause = f"on the Dask cluster: {type(error).__name__}: {error}"
                outcome.set_result(RunOutcome(cause=cause))

        run = packed.job, self._inputs[packed.inputs], packed.seed
        task = client.submit(run_remotely, self._token, versions_here(), *run, pure=False)
        self._pending.add(task)
        task.add_done_callback(finish)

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
