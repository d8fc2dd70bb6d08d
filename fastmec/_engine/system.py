"""A job's world and solver, and what policies may see of them."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from fastmec._engine.job import Job
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.totals import Outcome
from fastmec._kernels.world.block import Block, block_row
from fastmec._kernels.world.places import Places, one_row
from fastmec._policies.cache import Cache
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._solvers.hooks import has_hook
from fastmec._solvers.learning import SolverRun, own_copy, start
from fastmec._solvers.network import NetworkOffloader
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
        self.offloader = (
            NetworkOffloader(self.world, self.solver)
            if job.scenario.cells > 1
            else Offloader(job.scenario, self.world.tasks, self.world.users, self.solver)
        )
        self.software_bytes = self.world.tasks.software_bytes.astype(np.int64)
        if job.solver.own and not has_hook(self.solver, "learn"):
            self._start(self.solver, generator(job.scenario.seed, "solver"))

    def setup(self, policy_name: str) -> Setup:
        scenario, tasks, users = self.job.scenario, self.world.tasks, self.world.users
        local, sites = self.offloader.model.local, self.world.sites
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
            site_x=_read_only(sites.x),
            site_y=_read_only(sites.y),
            cell_cache_size=_read_only(sites.cache_size),
            cell_server_cpu=_read_only(sites.server_cpu),
            cell_backhaul_rate=_read_only(sites.backhaul_rate),
            cell=0 if scenario.cells == 1 else None,
            _model=self.offloader.model,
        )

    def empty_cache(self) -> Cache:
        return Cache(self.job.scenario, self.software_bytes, self.world.sites.backhaul_rate)

    def solver_run(self) -> SolverRun | None:
        """A started copy of the solver, if it learns. All copies draw the same numbers."""
        if not has_hook(self.solver, "learn"):
            return None
        solver = own_copy(self.job.solver, "solver", self.solver)
        run = SolverRun(solver, self.offloader, generator(self.job.scenario.seed, "solver"))
        self._start(solver, run.rng)
        return run

    def _start(self, solver: Any, rng: np.random.Generator) -> None:
        if has_hook(solver, "start"):
            start(solver, replace(self.setup(""), rng=rng, _model=None))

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

    def slots(self, block: Block, places: Places, rows: Int64s, caches: Bools) -> Any: ...

    def play(self, slots: Any, by_user: bool, histogram: bool) -> Outcome: ...

    def what_if(self, slots: Any, by_user: bool) -> Outcome: ...


class SlotBlock:
    """A block of slots, each of which can be played under any cache.

    A slot's cache is by task; with many cells, by cell and task.
    """

    def __init__(self, offloader: Offloads, block: Block, places: Places) -> None:
        self.block, self.scenario, self._offloader = block, offloader.scenario, offloader
        self.places = places
        self.rows: Int64s = np.arange(len(block.requests))
        cells, self.tasks = places.counts.shape[1], block.counts.shape[1] - 1
        self.cache_shape = (cells, self.tasks) if cells > 1 else (self.tasks,)
        self._empty_cost: Floats | None = None

    def only(self, row: int) -> "SlotBlock":
        return SlotBlock(self._offloader, block_row(self.block, row), one_row(self.places, row))

    def play(
        self, rows: Int64s, caches: Bools, by_user: bool = False, histogram: bool = False
    ) -> Outcome:
        slots = self._offloader.slots(self.block, self.places, rows, caches)
        return self._offloader.play(slots, by_user, histogram)

    def outcome_if(self, rows: Int64s, caches: Bools, by_user: bool = False) -> Outcome:
        """As `play` gives, for caches that were not held."""
        slots = self._offloader.slots(self.block, self.places, rows, caches)
        return self._offloader.what_if(slots, by_user)

    def what_if(self, rows: Int64s, caches: Bools) -> Floats:
        rows, caches = np.array(rows, np.int64), np.array(caches, np.bool_, order="C")
        caches = caches.reshape(len(rows), *[-1][: len(self.cache_shape) - 1], self.tasks)
        if caches.shape[1] > self.cache_shape[0] or not np.isin(rows, self.rows).all():
            raise ValueError("what_if needs rows of this block, and one cache for each")
        return self.outcome_if(rows, caches).totals["cost"].copy()

    def empty_cost(self, row: int) -> float:
        if self._empty_cost is None:
            empty = np.zeros((1, *self.cache_shape), np.bool_)
            self._empty_cost = self.outcome_if(self.rows, empty).totals["cost"]
        return float(self._empty_cost[row])


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
