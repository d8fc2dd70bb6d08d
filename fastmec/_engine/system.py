"""A job's world and solver, and what policies may see of them."""

from functools import cached_property

import numpy as np

from fastmec._engine.job import Job
from fastmec._kernels.games.outcome import Outcome
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.world.block import Block
from fastmec._policies.protocol import Setup
from fastmec._solvers.offloader import Offloader
from fastmec._world.streams import generator
from fastmec._world.world import World


class System:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.world = World(job.scenario, job.inputs)
        self.offloader = Offloader(
            job.scenario, self.world.tasks, self.world.users, job.solver.make()
        )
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

    def slots(self, first: int, rows: int, previous: Int32s) -> "SlotBlock":
        return SlotBlock(self.offloader, self.world.block(first, rows, previous))

    @cached_property
    def _task_names(self) -> tuple[str, ...]:
        return self.job.inputs.task_names or tuple(map(str, range(self.job.scenario.tasks)))


class SlotBlock:
    """A block of slots, each of which can be played under any cache."""

    def __init__(self, offloader: Offloader, block: Block) -> None:
        self.block, self.scenario, self._offloader = block, offloader.scenario, offloader
        self.rows: Int64s = np.arange(len(block.requests))
        self.tasks = block.counts.shape[1] - 1
        self._empty_cost: Floats | None = None

    def only(self, row: int) -> "SlotBlock":
        first, previous, requests, gains, counts = self.block
        before, span = requests[row - 1] if row else previous, slice(row, row + 1)
        block = Block(first + row, before, requests[span], gains[span], counts[span])
        return SlotBlock(self._offloader, block)

    def play(
        self, rows: Int64s, caches: Bools, by_user: bool = False, histogram: bool = False
    ) -> Outcome:
        return self._offloader.play(Slots(self.block, rows, caches), by_user, histogram)

    def what_if(self, rows: Int64s, caches: Bools) -> Floats:
        rows, caches = np.array(rows, np.int64), np.array(caches, np.bool_, order="C")
        if caches.shape != (len(rows), self.tasks) or not np.isin(rows, self.rows).all():
            raise ValueError("what_if needs rows of this block, and one cache for each")
        return self.play(rows, caches).totals["cost"].copy()

    def empty_cost(self, row: int) -> float:
        if self._empty_cost is None:
            empty = np.zeros((1, self.tasks), np.bool_)
            self._empty_cost = self.play(self.rows, empty).totals["cost"]
        return float(self._empty_cost[row])


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
