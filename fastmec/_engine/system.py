"""A job's world and solver, and what policies may see of them."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fastmec._engine.job import Job
from fastmec._errors import InputError
from fastmec._kernels.games.outcome import Outcome
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.world.block import Block
from fastmec._plugins import as_numbers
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
        return Setup(
            scenario=scenario,
            task_names=self._task_names,
            input_bytes=_read_only(tasks.input_bytes.astype(np.int64)),
            software_bytes=_read_only(self.software_bytes),
            cycles=_read_only(tasks.cycles),
            local_energy=_read_only(self.offloader.model.local["cost"][1:].copy()),
            mean_gain=_read_only(users.mean_gain),
            tx_power=np.broadcast_to(users.tx_power, scenario.users),
            rng=generator(scenario.seed, f"policy {policy_name}"),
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
        self.block, self._offloader = block, offloader
        self.rows: Int64s = np.arange(len(block.requests))
        self.tasks = block.counts.shape[1] - 1
        self._empty_energy: Floats | None = None

    def play(self, rows: Int64s, caches: Bools, by_user: bool = False) -> Outcome:
        return self._offloader.play(Slots(self.block, rows, caches), by_user)

    def what_if(self, rows: Int64s, caches: Bools) -> Floats:
        rows, caches = np.array(rows, np.int64), np.array(caches, np.bool_, order="C")
        if caches.shape != (len(rows), self.tasks) or not np.isin(rows, self.rows).all():
            raise ValueError("what_if needs rows of this block, and one cache for each")
        return self.play(rows, caches).totals["energy"].copy()

    def empty_energy(self, row: int) -> float:
        if self._empty_energy is None:
            empty = np.zeros((len(self.rows), self.tasks), np.bool_)
            self._empty_energy = self.play(self.rows, empty).totals["energy"]
        return float(self._empty_energy[row])

    def observe(self, row: int, cache: Bools, by_user: bool = False) -> "SlotObservation":
        return SlotObservation(
            self, row, cache, self.play(self.rows[row : row + 1], cache[None], by_user)
        )


class SlotObservation:
    """The engine's `Observation`. What a policy does not ask for costs nothing."""

    def __init__(self, slots: SlotBlock, row: int, cache: Bools, outcome: Outcome) -> None:
        self._slots, self._row, self._cache, self.outcome = slots, row, cache, outcome
        self.slot = slots.block.first + row
        self.energy = float(outcome.totals["energy"][0])

    @property
    def requests(self) -> Int32s:
        return self._slots.block.requests[self._row].copy()

    @property
    def counts(self) -> Int32s:
        return self._slots.block.counts[self._row, 1:].copy()

    @property
    def gains(self) -> Floats:
        return self._slots.block.gains[self._row].copy()

    @property
    def cache(self) -> Bools:
        return self._cache.copy()

    @property
    def choice(self) -> Int32s:
        return self._by_user.choice[0].copy()

    @property
    def user_energy(self) -> Floats:
        return self._by_user.energy[0].copy()

    @property
    def saving(self) -> float:
        return self._slots.empty_energy(self._row) - self.energy

    def energy_with(self, cache: ArrayLike) -> float:
        return self._slots.observe(self._row, as_cache(cache, self._slots.tasks)).energy

    @property
    def _by_user(self) -> Outcome:
        if not len(self.outcome.choice):
            self.outcome = self._slots.observe(self._row, self._cache, by_user=True).outcome
        return self.outcome


def as_cache(given: ArrayLike, tasks: int) -> Bools:
    """A fresh mask, from whatever a policy gave."""
    values = as_numbers(given)
    if values is None or values.shape != (tasks,):
        found = f"{given!r:.60}" if values is None else f"the shape {values.shape}"
        raise InputError(f"a cache is a 0 or 1 for each of the {tasks:,} tasks, not {found}")
    cache = values.astype(np.bool_)
    if values.dtype != np.bool_ and (wrong := values != cache).any():
        raise InputError(f"a cache holds 0 or 1, but task {wrong.argmax()} has {values[wrong][0]}")
    return cache


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
