"""What an offloading solver is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastmec._kernels.support.arrays import Bools, Floats, Int32s
from fastmec._scenario.model import Scenario


@dataclass(frozen=True)
class Game:
    """One slot's offloading problem. The solver may keep the arrays: all by user, but `cache`."""

    scenario: Scenario
    """The run's settings."""
    slot: int
    """The slot's number, from 0."""
    gain: Floats
    """The channel gain to the user's site."""
    tx_power: Floats
    """The transmit power, in watts."""
    upload_bytes: Floats
    """The task's input, and any software that must go with it."""
    cycles: Floats
    """The task's CPU cycles; 0 for an idle user."""
    local_energy: Floats
    """The joules to run the task on the phone."""
    rng: np.random.Generator
    """A random stream that is fixed by the seed and the slot."""
    _figures: Callable[[ArrayLike], tuple[Floats, Floats]] = field(repr=False)
    cached: Bools = field(kw_only=True)
    """Whether the user's site, or a neighbour, has the software."""
    device_cpu: Floats = field(kw_only=True)
    """The phone's top speed, in hertz."""
    local_delay: Floats = field(kw_only=True)
    """The seconds to run the task on the phone."""
    local_cost: Floats = field(kw_only=True)
    """The cost of running the task on the phone."""
    requests: Int32s = field(kw_only=True)
    """0 idle, else task index + 1."""
    cache: Bools = field(kw_only=True)
    """Whether each task is cached; with many cells, by cell and task."""
    what_if: bool = field(kw_only=True)
    """Whether a solver that learns is asked for a trial only."""
    deadline: Floats = field(kw_only=True)
    """The task's deadline, in seconds."""
    server: Int32s = field(kw_only=True)
    """The site that would run the upload; CLOUD; or PHONE if the user may not upload."""
    extra_cost: Floats = field(kw_only=True)
    """As given to `offload`, and otherwise 0."""
    _solve: Callable[[str, ArrayLike | None], Int32s] = field(kw_only=True, repr=False)
    _move_costs: Callable[[ArrayLike], Floats] = field(kw_only=True, repr=False)
    _hearing: Callable[[], tuple[Int32s, Floats]] = field(kw_only=True, repr=False)
    _source: Any = field(kw_only=True, repr=False)  # the GivenChoices and the Slots, for agents

    @property
    def site(self) -> Int32s:
        """The site that serves each user, which is 0 where there is one cell."""
        return self.heard_site[:, 0]

    @property
    def heard_site(self) -> Int32s:
        """By user and rank: the sites that hear the user, its own first."""
        return self._heard[0]

    @property
    def heard_gain(self) -> Floats:
        """By user and rank: the gain to each site of `heard_site`."""
        return self._heard[1]

    @cached_property
    def _heard(self) -> tuple[Int32s, Floats]:
        sites, gains = self._hearing()
        return sites[0], gains[0]

    def energy(self, choice: ArrayLike) -> Floats:
        """Each user's joules under `choice`; infinite for one who misses an enforced deadline."""
        return self._figures(choice)[0]

    def delay(self, choice: ArrayLike) -> Floats:
        """Each user's seconds under `choice`, on time or not."""
        return self._figures(choice)[1]

    def cost(self, choice: ArrayLike) -> Floats:
        """Each user's weighted sum of joules and seconds; infinite where `energy` is."""
        energy, delay = self._figures(choice)
        legal = np.isfinite(energy)
        energy[legal] = self.scenario.cost(energy[legal], delay[legal])
        return energy

    def move_costs(self, choice: ArrayLike) -> Floats:
        """By user and choice: the change in the total cost if that user alone took that choice.

        It is infinite where an upload would not be allowed. `choice` must have no such upload.
        """
        return self._move_costs(choice)

    def solve(self, solver: str = "cooperative", *, extra_cost: ArrayLike | None = None) -> Int32s:
        """A built-in solver's choices, if offloading cost each user `extra_cost` more.

        That may be negative or infinite. By default it is the game's own.
        """
        return self._solve(solver, extra_cost)


@dataclass(frozen=True)
class SlotOutcome:
    """What came of a solver's choices in a real slot. The solver may keep the arrays, by user."""

    choice: Int32s
    """The choice as played: 0 for a rejected upload."""
    energy: Floats
    """Joules."""
    delay: Floats
    """Seconds."""
    cost: Floats
    """The weighted sum of joules and seconds."""
    rejected: Bools
    """Whether the upload was rejected."""


class Solver(Protocol):
    """An offloading solver. It may have a `name`, its label in results.

    One object serves all policies, and may be asked about a slot many times, so its answer must
    depend on `game` alone, unless it has `learn(game, outcome)`. Then each policy has a copy of it,
    which is asked once for each real slot and at once told the `SlotOutcome`. Such a solver may
    also have `start(setup)`, `get_state()` and `set_state(state)`, as a policy may.
    """

    def solve(self, game: Game) -> ArrayLike:
        """By user: 0 to compute locally, else a channel from 1 to `game.scenario.channels`."""
