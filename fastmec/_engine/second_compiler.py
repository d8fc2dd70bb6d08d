"""On a first run, a second process compiles the policies' kernels while this one does the games'.

Numba compiles on one core. The two meet only in the disk cache, and the run never waits for the
other: if that fails or falls behind, the run compiles what it needs itself.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

from fastmec._engine.job import Job, prepare
from fastmec._engine.signals import Stop
from fastmec._engine.simulation import Simulation
from fastmec._engine.workers import Workers, available_cores
from fastmec._policies.registry import BUILT_IN

_MOST_ENTRIES = 10**6  # users, or tasks times cells: a second copy of more would take much memory
_SLOTS = 3


class SecondCompiler:
    def __init__(self, job: Job, threads: int) -> None:
        scenario, self._job = job.scenario, job
        # Last first, since the run begins with the first.
        self._policies = [
            recipe.name
            for recipe in reversed(job.policies)
            if not recipe.own and BUILT_IN[recipe.name].home.startswith("_policies.")
        ]
        is_small = max(scenario.users, scenario.tasks * scenario.cells) <= _MOST_ENTRIES
        has_core = min(threads, available_cores()) > 1 and not hasattr(sys, "frozen")
        self._wanted = bool(self._policies) and is_small and has_core and not job.inputs.hashes
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Only the first call does anything."""
        if not self._wanted:
            return
        self._wanted = False
        scenario = self._job.scenario.replace(slots=_SLOTS, solver="local")
        search_path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": search_path},
            )
            assert self._process.stdin
            with self._process.stdin as orders:
                pickle.dump((scenario, self._policies), orders)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._wanted = False
        if self._process:
            self._process.kill()
            self._process.wait()


def _compile_policies() -> None:
    scenario, policies = pickle.load(sys.stdin.buffer)
    with Workers(1, Stop()) as workers:
        for policy in policies:
            list(Simulation(prepare(scenario, [policy]), "totals", workers).advance(_SLOTS))


if __name__ == "__main__":
    _compile_policies()
