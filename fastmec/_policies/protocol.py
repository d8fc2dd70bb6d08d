"""What a caching policy is given, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._scenario.loading import loading_matters
from fastmec._scenario.model import Scenario
from fastmec._state import State

# (rows of the block, caches by row, cell and task) -> the total cost of each, under the run's
# solver. The later cells may be left out, and their users then stay local.
WhatIf = Callable[[Int64s, Bools], Floats]


def _none() -> Any:
    return np.empty(0)


@dataclass(frozen=True)
class Setup:
    """What the server knows before the first slot. The arrays are read-only."""

    scenario: Scenario
    """The run's settings."""
    task_names: tuple[str, ...]
    """By task: its name."""
    input_bytes: Int64s
    """By task: the size of its input."""
    software_bytes: Int64s
    """By task: the size of its software."""
    cycles: Floats
    """By task: the CPU cycles that it needs."""
    local_energy: Floats
    """By task: the joules to run it on a phone; on the fastest, if they differ."""
    mean_gain: Floats
    """By user: the channel gain without fading."""
    tx_power: Floats
    """By user: the transmit power, in watts."""
    rng: np.random.Generator
    """This policy's own random stream. Resuming restores it."""
    local_delay: Floats = field(default_factory=_none)
    """By task: the seconds to run it on the fastest phone."""
    local_cost: Floats = field(default_factory=_none)
    """By task: the cost of running it on the fastest phone."""
    device_cpu: Floats = field(default_factory=_none)
    """By user: the phone's top speed, in hertz."""
    site_x: Floats = field(default_factory=_none)
    """By cell: its site's x, in metres."""
    site_y: Floats = field(default_factory=_none)
    """By cell: its site's y, in metres."""
    cell_cache_size: Int64s = field(default_factory=_none)
    """By cell: its cache's size, in bytes."""
    cell_server_cpu: Floats = field(default_factory=_none)
    """By cell: its server's speed, in hertz."""
    cell_backhaul_rate: Floats = field(default_factory=_none)
    """By cell: its backhaul's bit rate; infinite if unlimited."""
    _model: Any = field(default=None, repr=False)  # the kernels' CostModel
    cell: int | None = 0
    """The cell that this policy decides for; None if it decides for several."""
    deadline: Floats = field(default_factory=_none)
    """By task: its deadline, in seconds."""
    neighbours: Int32s = field(default_factory=_none)
    """By cell and rank: the sites that it forwards to, nearest first."""

    @property
    def loading_matters(self) -> bool:
        """Whether any site's cache is slow or costly to change."""
        return bool(loading_matters(self.scenario, self.cell_backhaul_rate).any())


class Observation(Protocol):
    """The slot that has just ended. Its arrays are the policy's to keep."""

    @property
    def slot(self) -> int:
        """The slot's number, from 0."""

    @property
    def requests(self) -> Int32s:
        """By user: 0 idle, else task index + 1."""

    @property
    def counts(self) -> Int32s:
        """By task: the number of requests."""

    @property
    def gains(self) -> Floats:
        """By user: the channel gain."""

    @property
    def cache(self) -> Bools:
        """By task: the cache that was in force."""

    @property
    def wanted(self) -> Bools:
        """By task: what was cached, or still loading over the backhaul."""

    @property
    def loaded_bytes(self) -> Int64s:
        """By task: how much of its software was at the server."""

    @property
    def fetched_bytes(self) -> int:
        """What the backhaul carried for this slot."""

    @property
    def choice(self) -> Int32s:
        """By user: 0 local, else the channel."""

    @property
    def user_energy(self) -> Floats:
        """By user: joules spent."""

    @property
    def user_delay(self) -> Floats:
        """By user: seconds until its result; 0 if idle."""

    @property
    def user_cost(self) -> Floats:
        """By user: the weighted sum of joules and seconds."""

    @property
    def energy(self) -> float:
        """Joules spent by all users."""

    @property
    def delay(self) -> float:
        """Seconds, summed over the requests."""

    @property
    def cost(self) -> float:
        """The cost of all requests, plus the price of `fetched_bytes`."""

    @property
    def saving(self) -> float:
        """The paper's reward: the cost with an empty cache, minus `cost`."""

    @property
    def server(self) -> Int32s:
        """By user: the site that ran its task; or PHONE, also if it was idle; or CLOUD."""

    @property
    def neighbour_caches(self) -> Bools:
        """By neighbour and task: the caches of the sites that it forwards to, nearest first."""

    @property
    def neighbour_counts(self) -> Int32s:
        """By neighbour and task: the number of requests."""

    def energy_with(self, cache: ArrayLike) -> float:
        """The joules that this slot would have cost with another cache."""

    def cost_with(self, cache: ArrayLike) -> float:
        """What `cost` would have been with another cache, and the same bytes fetched."""


class NetworkObservation(Observation, Protocol):
    """An `Observation` of a whole network. What is by task there is by cell and task here."""

    @property
    def site(self) -> Int32s:
        """By user: the cell that served it."""

    @property
    def cell_energy(self) -> Floats:
        """By cell: the joules of the users that it served."""

    @property
    def cell_delay(self) -> Floats:
        """By cell: the seconds of the users that it served."""

    @property
    def cell_fetched_bytes(self) -> Int64s:
        """By cell: what its backhaul carried."""

    @property
    def cell_cost(self) -> Floats:
        """By cell: its users' cost, plus the price of `cell_fetched_bytes`."""

    @property
    def cell_saving(self) -> Floats:
        """By cell: its cost with every cache empty, minus `cell_cost`."""

    def cell_cost_with(self, caches: ArrayLike) -> Floats:
        """What `cell_cost` would have been with other caches, and the same bytes fetched."""


class Policy(Protocol):
    """A caching policy. Only `decide` is required.

    With many cells, each has a copy. A policy with `decide_network(seen)` instead is one object,
    which is given a `NetworkObservation`, and returns a 0 or 1 by cell and task.

    Optional: `name`, its label in results; `start(setup)`, called before slot 0; and the pair
    `get_state() -> dict of arrays` and `set_state(state)`, without which resuming replays the
    policy from slot 0.
    """

    def decide(self, seen: Observation) -> ArrayLike:
        """The cache wanted for the next slot: a 0 or 1 for each task, within the cache size."""


def rows_taken(block: Block, period: int) -> Bools:
    """By row, whether the wish that follows it will be taken, under this `cache_period`."""
    return (block.first + 1 + np.arange(len(block.requests))) % period == 0


class BlockPolicy(ABC):
    """A policy that needs no feedback, and so can decide a whole block in compiled code."""

    # True only for `clairvoyant`: row i of its plan is in force during row i, not after it.
    sees_ahead = False
    # Knapsacks so far that ran out of budget. Any policy may have this; it belongs in the state.
    inexact_packings = 0
    threads = 1  # that `plan` may use; the engine sets it
    own_solver = False  # the engine sets it for a user's solver, which sees more than the hits

    @abstractmethod
    def start(self, setup: Setup) -> None: ...

    @abstractmethod
    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        """(row, cell, task) the caches to follow each row, from that row and earlier ones alone.

        The result must not depend on where the engine cuts the slots into blocks.
        """

    @abstractmethod
    def get_state(self) -> State:
        """The arrays may be its own, and so hold only until the next plan."""

    @abstractmethod
    def set_state(self, state: State) -> None:
        """Called after `start`."""
