"""Worker processes, each doing one run at a time.

These are plain subprocesses rather than a multiprocessing pool, which would import the caller's
script again (so needing a main guard) and lose every pending run when one worker dies.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

IN_WORKER = "FASTMEC_SWEEP_WORKER"  # set in a worker's environment
_IDLE_SECONDS = 60  # Then a worker is ended, since a cluster's client may have been killed.
_WINDOWS_CRASH = 0xC0000000  # the least status that an unhandled fault gives
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class PackedRun(NamedTuple):
    """One run. The inputs travel apart from the job, since many points share them."""

    job: bytes
    inputs: bytes
    seed: int


class RunOutcome(NamedTuple):
    """A run's figures, or else the cause of its failure."""

    series: dict[str, np.ndarray] | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    cause: str = ""
    terminated: bool = False  # from outside, as by a job's time limit


class Note(NamedTuple):
    """A line of a worker's log."""

    level: int
    text: str


class Processes:
    """As many workers as there are threads calling `run` at once, each started when needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._all: list[_Worker] = []
        self._idle: list[tuple[_Worker, threading.Timer]] = []
        self._notes: set[str] = set()
        self._closed = False

    def run(self, packed: PackedRun) -> RunOutcome:
        with self._lock:
            if self._closed:
                return RunOutcome(cause="the sweep was stopped")
            try:
                worker = self._take()
            except OSError as error:
                return RunOutcome(cause=f"cannot start a worker: {error}")
        try:
            outcome = worker.run(packed, self._note)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            status = worker.end(patience=1)
            return RunOutcome(cause=_obituary(status), terminated=status == -signal.SIGTERM)
        timer = threading.Timer(_IDLE_SECONDS, worker.end)
        timer.daemon = True
        with self._lock:
            timer.start()
            self._idle.append((worker, timer))
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for _, timer in self._idle:
                timer.cancel()
        for worker in self._all:
            worker.process.kill()
        for worker in self._all:
            worker.end()

    def _note(self, note: Note) -> None:
        with self._lock:
            if note.text not in self._notes:
                self._notes.add(note.text)
                logging.getLogger("fastmec").log(note.level, note.text)

    def _take(self) -> "_Worker":
        while self._idle:
            worker, timer = self._idle.pop()
            timer.cancel()
            timer.join()  # It may be ending the worker just now.
            if worker.process.poll() is None:
                return worker
            worker.end()
        self._all.append(_Worker())
        return self._all[-1]


class _Worker:
    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fastmec._sweeps.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path, IN_WORKER: "1"},
            **_own_process_group(),
        )
        self._inputs = b""

    def run(self, packed: PackedRun, note: Callable[[Note], None]) -> RunOutcome:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests is not None
        assert replies is not None
        new_inputs = None if packed.inputs == self._inputs else packed.inputs
        self._inputs = packed.inputs
        pickle.dump((packed.job, new_inputs, packed.seed), requests)
        requests.flush()
        while isinstance(reply := pickle.load(replies), Note):
            note(reply)
        return reply

    def end(self, patience: float = 0) -> int:
        """Ends the process, and returns its exit status."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.process.kill()
        status = self.process.wait()
        for pipe in self.process.stdin, self.process.stdout:
            with suppress(OSError):
                if pipe:
                    pipe.close()
        self._inputs = b""
        return status


def _own_process_group() -> dict[str, Any]:
    """Ctrl-C is for the parent to handle."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _obituary(status: int) -> str:
    if status >= _WINDOWS_CRASH:
        return f"the worker process crashed with Windows status 0x{status:X}"
    if status >= 0:
        return f"the worker process exited with status {status}"
    hint = ", perhaps for lack of memory" if status == -9 else ""
    return f"the worker process died of signal {-status} ({signal.strsignal(-status)}){hint}"
