"""A job's world and solver, and what policies may see of them."""

from functools import cached_property
from typing import Any

import numpy as np

from fastmec._engine.job import Job
from fastmec._engine.slot_block import SlotBlock
from fastmec._plugins import own_copy
from fastmec._policies.cache import Cache
from fastmec._policies.protocol import Setup
from fastmec._solvers.built_in import BuiltInOffloader
from fastmec._solvers.given_choices import GivenChoices
from fastmec._solvers.hooks import has_state
from fastmec._solvers.learning import LearningOffloader, own_offloader
from fastmec._solvers.offloader import Offloader
from fastmec._world.cost_model import cost_model
from fastmec._world.state import WorldState
from fastmec._world.streams import generator
from fastmec._world.world import World


class System:
    """What all policies of a run share."""

    def __init__(self, job: Job, record: str = "cache") -> None:
        self.job, self.world = job, (world := World(job.scenario, job.inputs))
        self.model = cost_model(job.scenario, world.tasks, world.users, world.sites)
        self.given = GivenChoices(job.scenario, self.model, world.tasks.software_bytes)
        self.software_bytes = world.tasks.software_bytes.astype(np.int64)
        self._shared: Offloader | None = None
        self._record = record
        # Queues have no use for counts by task, so with no cache the library costs a slot no time.
        self.uncached = job.scenario.queues and job.policy_names == ("none",) and record == "totals"

    def offloader(self) -> Offloader:
        """For one more policy. A solver that learns has a copy for each, and all draw alike."""
        scenario, recipe = self.job.scenario, self.job.solver
        if scenario.queues:
            return self._queues()
        if self._shared is None or isinstance(self._shared, LearningOffloader):
            if recipe.own:
                self._shared = own_offloader(recipe, self._solver, self.given, self.setup("solver"))
            else:
                self._shared = BuiltInOffloader(scenario, self.model, self._solver, scenario.users)
        return self._shared

    def _queues(self) -> Offloader:
        """A user's dispatcher is copied if it has a state to save, or several policies to serve."""
        from fastmec._queues.offloader import QueueOffloader
        from fastmec._queues.own_dispatcher import OwnDispatcher

        recipe = self.job.solver
        if not recipe.own:
            return QueueOffloader(self.arrival_source, recipe.name, self._record == "users")
        dispatcher = self._solver
        if has_state(dispatcher) or len(self.job.policies) > 1:
            dispatcher = own_copy(recipe, "dispatcher", dispatcher)
        return OwnDispatcher(self.arrival_source, dispatcher, self.setup("solver"))

    @cached_property
    def arrival_source(self) -> Any:
        from fastmec._queues.arrivals import ArrivalSource

        software, trace = self.world.tasks.software_bytes, self.job.inputs.trace
        return ArrivalSource(self.job.scenario, self.model, software, trace)

    def setup(self, stream: str) -> Setup:
        """`stream` names the random numbers of whoever is given it."""
        scenario, tasks, users = self.job.scenario, self.world.tasks, self.world.users
        on_phone, sites = self.model.tasks[1:], self.world.sites
        if scenario.cells == 1 and not scenario.server_cpu:  # A bare site has no cache to fill.
            scenario = scenario.replace(cache_size=0)
        return Setup(
            scenario=scenario,
            task_names=self._task_names,
            input_bytes=_read_only(tasks.input_bytes.astype(np.int64)),
            software_bytes=_read_only(self.software_bytes),
            cycles=_read_only(tasks.cycles),
            local_energy=_read_only(on_phone["joules"].copy()),
            mean_gain=_read_only(users.mean_gain),
            tx_power=np.broadcast_to(users.tx_power, scenario.users),
            rng=generator(scenario.seed, stream),
            local_delay=_read_only(on_phone["seconds"].copy()),
            local_cost=_read_only(scenario.cost(on_phone["joules"], on_phone["seconds"])),
            device_cpu=np.broadcast_to(users.device_cpu, scenario.users),
            site_x=_read_only(sites.x),
            site_y=_read_only(sites.y),
            cell_cache_size=_read_only(sites.cache_size),
            cell_server_cpu=_read_only(sites.server_cpu),
            cell_backhaul_rate=_read_only(sites.backhaul_rate),
            cell=0 if scenario.cells == 1 else None,
            deadline=_read_only(tasks.deadline),
            neighbours=_read_only(sites.neighbours),
            _model=self.model,
        )

    def empty_cache(self) -> Cache:
        return Cache(self.job.scenario, self.software_bytes, self.world.sites.backhaul_rate)

    def slots(self, first: int, rows: int, before: WorldState) -> tuple[SlotBlock, WorldState]:
        """Slots from `first`, and the world's state after them."""
        block, places, after = self.world.advance(first, rows, before, not self.uncached)
        return SlotBlock(block, places), after

    @cached_property
    def _solver(self) -> Any:
        return self.job.solver.make()

    @cached_property
    def _task_names(self) -> tuple[str, ...]:
        return self.job.inputs.task_names or tuple(map(str, range(self.job.scenario.tasks)))


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
