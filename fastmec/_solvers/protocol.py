"""What an offloading solver is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._scenario.model import Scenario


@dataclass(frozen=True)
class Game:
    """One slot's offloading problem. The arrays are by user, and the solver's to keep."""

    scenario: Scenario
    slot: int
    gain: Floats
    tx_power: Floats
    upload_bytes: Floats  # the input, and any software that must go with it
    cycles: Floats  # 0 for an idle user
    local_energy: Floats
    rng: np.random.Generator  # fixed by the seed and the slot
    _figures: Callable[[ArrayLike], tuple[Floats, Floats]] = field(repr=False)
    cached: Bools = field(kw_only=True)  # whether the server has the task's software
    device_cpu: Floats = field(kw_only=True)
    local_delay: Floats = field(kw_only=True)
    local_cost: Floats = field(kw_only=True)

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


class Solver(Protocol):
    """An offloading solver. It may have a `name`, its label in results.

    One object serves all policies, and may be asked about a slot many times, so its answer must
    depend on `game` alone.
    """

    def solve(self, game: Game) -> ArrayLike:
        """By user: 0 to compute locally, else a channel from 1 to `game.scenario.channels`."""
