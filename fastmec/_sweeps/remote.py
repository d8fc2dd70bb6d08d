"""What a Dask worker does for a sweep, which is known to it by a token."""

import threading
import time
from dataclasses import dataclass, field

from fastmec._sweeps.processes import PackedRun, Processes, RunOutcome
from fastmec._sweeps.versions import Versions, cautions, refusal

_IDLE_SECONDS = 60  # A client that is silent for this long is taken to have been killed.


@dataclass
class _Sweep:
    processes: Processes = field(default_factory=Processes)
    running: int = 0
    last_used: float = 0.0


_sweeps: dict[str, _Sweep] = {}
_lock = threading.Lock()


def run_remotely(
    token: str, senders: Versions, job: bytes, inputs: bytes, seed: int
) -> RunOutcome | str:
    """The run's outcome, or why this worker can do none. Workers may join at any time."""
    if reason := refusal(senders):
        return reason
    with _lock:
        sweep = _find(token)
        sweep.running += 1
    try:
        outcome = sweep.processes.run(PackedRun(job, inputs, seed))
        return outcome._replace(warnings=cautions(senders) + outcome.warnings)
    finally:
        with _lock:
            sweep.running -= 1
            sweep.last_used = time.monotonic()


def release(token: str) -> None:
    """End the sweep's processes. Its entry lingers, to turn away runs already on their way."""
    with _lock:
        sweep = _find(token)
    sweep.processes.close()


def _find(token: str) -> _Sweep:
    if token not in _sweeps:
        _sweeps[token] = _Sweep(last_used=time.monotonic())
        threading.Thread(target=_forget_when_idle, args=[token], daemon=True).start()
    return _sweeps[token]


def _forget_when_idle(token: str) -> None:
    while True:
        time.sleep(_IDLE_SECONDS / 4)
        with _lock:
            sweep = _sweeps[token]
            if not sweep.running and time.monotonic() - sweep.last_used > _IDLE_SECONDS:
                del _sweeps[token]
                break
    sweep.processes.close()
