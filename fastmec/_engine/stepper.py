"""A run that its caller advances, one slot and one cache at a time."""

from dataclasses import replace
from typing import Any

import cloudpickle

from fastmec._engine.job import Job
from fastmec._engine.system import SlotObservation, System
from fastmec._kernels.support.arrays import Bools

_BLOCK_CELLS = 2**15


class Stepper:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.reset(job.scenario.seed)

    def reset(self, seed: int) -> None:
        self._start(seed, self._job.solver.make())

    def _start(self, seed: int, solver: Any) -> None:
        scenario = self._job.scenario.replace(seed=seed)
        self._solver = solver
        recipe = replace(self._job.solver, make=lambda: solver)
        self._system = System(replace(self._job, scenario=scenario, solver=recipe))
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

    def __getstate__(self) -> dict[str, Any]:
        """The job and the position. Copied arrays would lose their flags and their shared memory.

        A user's solver may keep state, and its class may be one that pickle cannot name.
        """
        block = self._slots.block
        return {
            "job": self._job,
            "seed": self.setup.scenario.seed,
            "solver": cloudpickle.dumps(self._solver),
            "rng": self.setup.rng.bit_generator.state,
            "block": (block.first, len(block.requests), block.previous),
            "row": self._row,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._job = state["job"]
        self._job.solver.make()  # runs a user's file, so that its class can be found
        self._start(state["seed"], cloudpickle.loads(state["solver"]))
        self.setup.rng.bit_generator.state = state["rng"]
        self._slots, self._row = self._system.slots(*state["block"]), state["row"]
