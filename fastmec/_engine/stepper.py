"""A run that its caller advances, one slot and one cache at a time."""

from dataclasses import replace

from fastmec._engine.job import Job
from fastmec._engine.system import SlotObservation, System
from fastmec._kernels.support.arrays import Bools

_BLOCK_CELLS = 2**15


class Stepper:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.reset(job.scenario.seed)

    def reset(self, seed: int) -> None:
        scenario = self._job.scenario.replace(seed=seed)
        self._system = System(replace(self._job, scenario=scenario))
        self.setup = self._system.setup("stepper")
        self._block_rows = max(1, _BLOCK_CELLS // max(scenario.users, scenario.tasks))
        self._slots = self._system.slots(0, 1, self._system.world.all_idle())
        self._row = 0

    def step(self, cache: Bools) -> SlotObservation:
        """Play the next slot. `cache` is not checked: it must be a fresh mask that fits."""
        if self._row == len(self._slots.rows):
            block = self._slots.block
            first = block.first + self._row
            self._slots = self._system.slots(first, self._block_rows, block.requests[-1])
            self._row = 0
        self._row += 1
        return self._slots.observe(self._row - 1, cache)
