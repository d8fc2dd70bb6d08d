"""Runs a library's reader of a packed format in a process whose memory is watched.

A small workbook or .mat file can ask for any amount of memory. Its reader cannot be interrupted,
and may abort the process when it is refused.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

import psutil

from fastmec._memory import memory_available

T = TypeVar("T")

_BYTES_FOR_ANY_FILE = 2e9
_BYTES_PER_PACKED_BYTE = 200  # far more than real tables and arrays take


def memory_limit(packed_bytes: int) -> float:
    return min(memory_available(), _BYTES_FOR_ANY_FILE + _BYTES_PER_PACKED_BYTE * packed_bytes)


def read_within(limit: float, read: Callable[[], T]) -> T:
    """Returns or raises what `read` does. Raises MemoryError if it crashes or passes `limit`."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as reader,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            reply = thread.submit(reader.communicate, pickle.dumps(read))
            while not wait([reply], 0.02).done and _resident_bytes(reader.pid) <= limit:
                pass
        finally:
            reader.kill()
    if reader.returncode:
        raise MemoryError(f"it takes over {limit / 1e9:.1f} GB of memory, or is damaged")
    outcome: T | Exception = pickle.loads(reply.result()[0])
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _resident_bytes(pid: int) -> int:
    """With its children: on Windows, a virtual environment's Python starts the real one."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (process, *process.children()))
    return 0


if __name__ == "__main__":
    try:
        outcome = pickle.load(sys.stdin.buffer)()
    except MemoryError:
        raise
    except Exception as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
