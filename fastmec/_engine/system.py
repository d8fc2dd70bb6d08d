"""A job's world and solver, and what policies may see of them."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from fastmec._engine.job import Job
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int64s, Records
from fastmec._kernels.totals import Outcome
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places, one_row
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._solvers.learning import SolverRun, has_hook, own_copy
from fastmec._solvers.offloader import Offloader
from fastmec._world.state import WorldState
from fastmec._world.streams import generator
from fastmec._world.world import World


class System:
    def __init__(self, job: Job, solver: Any = None) -> None:
        self.job = job
        self.world = World(job.scenario, job.inputs)
        # If it learns, only its copies play.
        self.solver = job.solver.make() if solver is None else solver
        self.offloader = Offloader(job.scenario, self.world.tasks, self.world.users, self.solver)
        self.software_bytes = self.world.tasks.software_bytes.astype(np.int64)

    def setup(self, policy_name: str) -> Setup:
        scenario, tasks, users = self.job.scenario, self.world.tasks, self.world.users
        local = self.offloader.model.local
        return Setup(
            scenario=scenario,
            task_names=self._task_names,
            input_bytes=_read_only(tasks.input_bytes.astype(np.int64)),
            software_bytes=_read_only(self.software_bytes),
            cycles=_read_only(tasks.cycles),
            local_energy=_read_only(local["energy"][1:].copy()),
            mean_gain=_read_only(users.mean_gain),
            tx_power=np.broadcast_to(users.tx_power, scenario.users),
            rng=generator(scenario.seed, f"policy {policy_name}"),
            local_delay=_read_only(local["seconds"][1:].copy()),
            local_cost=_read_only(local["cost"][1:].copy()),
            device_cpu=np.broadcast_to(users.device_cpu, scenario.users),
            _model=self.offloader.model,
        )

    def solver_run(self) -> SolverRun | None:
        """A started copy of the solver, if it learns. All copies draw the same numbers."""
        if not has_hook(self.solver, "learn"):
            return None
        solver = own_copy(self.job.solver, "solver", self.solver)
        run = SolverRun(solver, self.offloader, generator(self.job.scenario.seed, "solver"))
        run.start(replace(self.setup(""), rng=run.rng, _model=None))
        return run

    def slots(self, first: int, rows: int, before: WorldState) -> tuple["SlotBlock", WorldState]:
        """Slots from `first`, and the world's state after them."""
        block, places, after = self.world.advance(first, rows, before)
        return SlotBlock(self.offloader, block, places), after

    @cached_property
    def _task_names(self) -> tuple[str, ...]:
        return self.job.inputs.task_names or tuple(map(str, range(self.job.scenario.tasks)))


class Offloads(Protocol):
    """Plays real slots, and answers what-ifs."""

    scenario: Scenario

    def play(self, slots: Slots, by_user: bool, histogram: bool) -> Outcome: ...

    def what_if(self, slots: Slots) -> Outcome: ...


class SlotBlock:
    """A block of slots, each of which can be played under any cache."""

    def __init__(self, offloader: Offloads, block: Block, places: Places) -> None:
        self.block, self.scenario, self._offloader = block, offloader.scenario, offloader
        self.places = places
        self.rows: Int64s = np.arange(len(block.requests))
        self.tasks = block.counts.shape[1] - 1
        self._empty_cost: Floats | None = None

    def only(self, row: int) -> "SlotBlock":
        first, previous, requests, gains, counts = self.block
        before, span = requests[row - 1] if row else previous, slice(row, row + 1)
        block = Block(first + row, before, requests[span], gains[span], counts[span])
        return SlotBlock(self._offloader, block, one_row(self.places, row))

    def play(
        self, rows: Int64s, caches: Bools, by_user: bool = False, histogram: bool = False
    ) -> Outcome:
        return self._offloader.play(Slots(self.block, rows, caches), by_user, histogram)

    def totals_if(self, rows: Int64s, caches: Bools) -> Records:
        """As `play` gives, for caches that were not held."""
        return self._offloader.what_if(Slots(self.block, rows, caches)).totals

    def what_if(self, rows: Int64s, caches: Bools) -> Floats:
        rows, caches = np.array(rows, np.int64), np.array(caches, np.bool_, order="C")
        if caches.shape != (len(rows), self.tasks) or not np.isin(rows, self.rows).all():
            raise ValueError("what_if needs rows of this block, and one cache for each")
        return self.totals_if(rows, caches)["cost"].copy()

    def empty_cost(self, row: int) -> float:
        if self._empty_cost is None:
            empty = np.zeros((1, self.tasks), np.bool_)
            self._empty_cost = self.totals_if(self.rows, empty)["cost"]
        return float(self._empty_cost[row])


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
