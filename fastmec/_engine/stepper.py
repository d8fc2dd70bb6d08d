"""A run that its caller advances, one slot and one cache at a time."""

from dataclasses import replace
from typing import Any

import cloudpickle

from fastmec._engine.job import Job
from fastmec._engine.observation import SlotObservation
from fastmec._engine.system import SlotBlock, System
from fastmec._kernels.support.arrays import Bools
from fastmec._solvers.learning import SolverRun
from fastmec._world.state import WorldState

_BLOCK_ENTRIES = 2**15


class Stepper:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.reset(job.scenario.seed)

    def reset(self, seed: int) -> None:
        self._start(seed, self._job.solver.make())
        self.solver = self._system.solver_run()

    def _start(self, seed: int, solver: Any) -> None:
        scenario = self._job.scenario.replace(seed=seed)
        self._system = System(replace(self._job, scenario=scenario), solver)
        self.setup = self._system.setup("stepper")
        self._block_rows = max(
            1, _BLOCK_ENTRIES // max(scenario.users, scenario.tasks * scenario.cells)
        )
        self._make_slots(0, 1, self._system.world.start())
        self.empty_cache()

    def _make_slots(self, first: int, rows: int, before: WorldState) -> None:
        self._slots, self._after = self._system.slots(first, rows, before)
        self._before, self._row = before, 0

    def next_episode(self) -> None:
        """Go on, or back to slot 0 of files that end. A solver keeps what it has learned."""
        if not self._job.inputs.go_by_slot:
            return
        if self.solver:
            self._make_slots(0, 1, self._system.world.start())
        else:
            self.reset(self.setup.scenario.seed)

    def empty_cache(self) -> None:
        self._cache = self._system.empty_cache()

    def step(self, wish: Bools, by_user: bool = False) -> SlotObservation:
        """Play the next slot. `wish` is not checked: it must be a mask that fits."""
        if self._row == len(self._slots.rows):
            self._make_slots(self._slots.block.first + self._row, self._block_rows, self._after)
        self._row += 1
        if self.solver:
            one = self._slots.only(self._row - 1)
            return SlotObservation(
                SlotBlock(self.solver, one.block, one.places), 0, self._cache, wish, by_user
            )
        return SlotObservation(self._slots, self._row - 1, self._cache, wish, by_user)

    def __getstate__(self) -> dict[str, Any]:
        """The job and the position. Copied arrays would lose their flags and their shared memory.

        A user's solver may keep state, and its class may be one that pickle cannot name.
        """
        block = self._slots.block
        return {
            "job": self._job,
            "seed": self.setup.scenario.seed,
            "solver": cloudpickle.dumps(self._system.solver),
            "learned": cloudpickle.dumps(self.solver and (self.solver.solver, self.solver.rng)),
            "rng": self.setup.rng.bit_generator.state,
            "block": (block.first, len(block.requests), self._before),
            "row": self._row,
            "cache": self._cache.get_state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._job = state["job"]
        self._job.solver.make()  # runs a user's file, so that its class can be found
        self._start(state["seed"], cloudpickle.loads(state["solver"]))
        learned = cloudpickle.loads(state["learned"])
        self.solver = learned and SolverRun(learned[0], self._system.offloader, learned[1])
        self.setup.rng.bit_generator.state = state["rng"]
        self._make_slots(*state["block"])
        self._row = state["row"]
        self._cache.set_state(state["cache"])
