"""A worker process: reads runs from standard input and answers on standard output."""

import logging
import os
import pickle
import queue
import sys
import threading
import time
import traceback
import warnings
from dataclasses import replace
from typing import IO, Any

from fastmec._advice.backlogs import backlog_cautions
from fastmec._analysis.run_summary import sweep_series
from fastmec._collecting import collect_seldom
from fastmec._engine.api import run_job
from fastmec._errors import FastmecWarning, InputError, Interrupted, RunError
from fastmec._own_code import own_lines, wants_whole_traceback
from fastmec._sweeps.failure import describe_failure
from fastmec._sweeps.own_modules import Importer
from fastmec._sweeps.processes import Note, RunOutcome


class _Notes(logging.Handler):
    """Passes notes, such as that kernels are compiling, to the parent's log."""

    def __init__(self, replies: IO[bytes]) -> None:
        super().__init__()
        self._replies = replies

    def emit(self, record: logging.LogRecord) -> None:
        pickle.dump(Note(record.levelno, record.getMessage()), self._replies)
        self._replies.flush()


def serve() -> None:
    collect_seldom()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a user's policy prints or reads must not mix with the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # on Windows, a stream opened on a pipe refuses most of Unicode
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    logging.getLogger("fastmec").addHandler(_Notes(replies))
    logging.getLogger("fastmec").setLevel(logging.INFO)
    importer = Importer()
    sys.meta_path.insert(0, importer)
    inputs = b""
    while True:
        parcel, new_inputs, seed = inbox.get()
        modules, job = pickle.loads(parcel)
        importer.offer(modules)
        inputs = new_inputs or inputs
        outcome = _run(job, inputs, seed)
        sys.stdout.flush()
        pickle.dump(outcome, replies)
        replies.flush()


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)  # the parent is gone, however it ended: leave even in the middle of a run


def _run(packed_job: bytes, packed_inputs: bytes, seed: int) -> RunOutcome:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FastmecWarning)
            job = pickle.loads(packed_job)  # afresh, so that no run meets a used policy object
            job = replace(
                job, scenario=job.scenario.replace(seed=seed), inputs=pickle.loads(packed_inputs)
            )
            start = time.perf_counter()
            result = run_job(job)
            seconds = time.perf_counter() - start
            series = sweep_series(result)
    except Interrupted:
        return RunOutcome(cause="a signal stopped the worker process", terminated=True)
    except (Exception, SystemExit) as error:
        if wants_whole_traceback():
            traceback.print_exc()
        is_explained = isinstance(error, InputError | RunError) and not own_lines(error)
        return RunOutcome(cause=str(error) if is_explained else describe_failure(error))
    summed_up = backlog_cautions(result)  # The sweep says these once, for all its runs.
    messages = (str(warning.message) for warning in caught)
    return RunOutcome(series, seconds, tuple(each for each in messages if each not in summed_up))


if __name__ == "__main__":
    serve()
