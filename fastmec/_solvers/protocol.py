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
    """One slot's offloading problem. The arrays are the solver's to keep: by user, but `cache`."""

    scenario: Scenario
    slot: int
    gain: Floats
    tx_power: Floats
    upload_bytes: Floats  # the input, and any software that must go with it
    cycles: Floats  # 0 for an idle user
    local_energy: Floats
    rng: np.random.Generator  # fixed by the seed and the slot
    _figures: Callable[[ArrayLike], tuple[Floats, Floats]] = field(repr=False)
    cached: Bools = field(kw_only=True)  # whether its site, or a neighbour, has the software
    device_cpu: Floats = field(kw_only=True)
    local_delay: Floats = field(kw_only=True)
    local_cost: Floats = field(kw_only=True)
    requests: Int32s = field(kw_only=True)  # 0 idle, else task index + 1
    cache: Bools = field(kw_only=True)  # by task; with many cells, by cell and task
    what_if: bool = field(kw_only=True)  # whether a solver that learns is asked for a trial only
    deadline: Floats = field(kw_only=True)  # seconds
    server: Int32s = field(kw_only=True)  # the site that would run its upload; CLOUD; or PHONE
    extra_cost: Floats = field(kw_only=True)  # as given to `offload`, and otherwise 0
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
        """(user, heard) the sites that hear each user, its own first."""
        return self._heard[0]

    @property
    def heard_gain(self) -> Floats:
        """(user, heard) the gains to those sites."""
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
        """Each user's weighted sum of the two; infinite where `energy` is."""
        energy, delay = self._figures(choice)
        legal = np.isfinite(energy)
        energy[legal] = self.scenario.cost(energy[legal], delay[legal])
        return energy

    def move_costs(self, choice: ArrayLike) -> Floats:
        """(user, channels + 1) the change in the total cost if that user alone took that choice.

        It is infinite where an upload would not be allowed. All those of `choice` must be.
        """
        return self._move_costs(choice)

    def solve(self, solver: str = "cooperative", *, extra_cost: ArrayLike | None = None) -> Int32s:
        """A built-in solver's choices, if offloading cost each user `extra_cost` more.

        That may be negative or infinite. By default it is the game's own.
        """
        return self._solve(solver, extra_cost)


@dataclass(frozen=True)
class SlotOutcome:
    """What came of a solver's choices in a real slot. The arrays are by user, and its to keep."""

    choice: Int32s  # as played: 0 for those who were rejected
    energy: Floats  # joules
    delay: Floats  # seconds
    cost: Floats
    rejected: Bools  # whether its upload was rejected


class Solver(Protocol):
    """An offloading solver. It may have a `name`, its label in results.

    One object serves all policies, and may be asked about a slot many times, so its answer must
    depend on `game` alone, unless it has `learn(game, outcome)`. Then each policy has a copy of it,
    which is asked once for each real slot and at once told the `SlotOutcome`. Such a solver may
    also have `start(setup)`, `get_state()` and `set_state(state)`, as a policy may.
    """

    def solve(self, game: Game) -> ArrayLike:
        """By user: 0 to compute locally, else a channel from 1 to `game.scenario.channels`."""
