"""A run that its caller advances, one slot and one cache at a time."""

from dataclasses import replace

from fastmec._engine.job import Job
from fastmec._engine.stage import Seen, Stage
from fastmec._kernels.arrays import Bools

_BLOCK_CELLS = 2**15


class Stepper:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.reset(job.scenario.seed)

    def reset(self, seed: int) -> None:
        scenario = self._job.scenario.replace(seed=seed)
        self._stage = Stage(replace(self._job, scenario=scenario))
        self.setup = self._stage.setup("stepper")
        self._block_rows = max(1, _BLOCK_CELLS // max(scenario.users, scenario.tasks))
        self._scene = self._stage.scene(0, 1, self._stage.world.all_idle())
        self._row = 0

    def step(self, cache: Bools) -> Seen:
        """Play the next slot. `cache` is not checked: it must be a fresh mask that fits."""
        if self._row == len(self._scene.rows):
            block = self._scene.block
            first = block.first + self._row
            self._scene = self._stage.scene(first, self._block_rows, block.requests[-1])
            self._row = 0
        self._row += 1
        return self._scene.observe(self._row - 1, cache)
