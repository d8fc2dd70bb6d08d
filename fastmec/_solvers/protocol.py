"""What an offloading solver is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastmec._kernels.support.arrays import Floats
from fastmec._scenario.model import Scenario


@dataclass(frozen=True)
class Game:
    """One slot's offloading problem. The arrays are by user, and the solver's to keep."""

    scenario: Scenario
    slot: int
    gain: Floats
    tx_power: Floats
    upload_bytes: Floats  # the input, and the software unless it is cached
    cycles: Floats  # 0 for an idle user
    local_energy: Floats
    rng: np.random.Generator  # fixed by the seed and the slot
    _energy: Callable[[ArrayLike], Floats] = field(repr=False)

    def energy(self, choice: ArrayLike) -> Floats:
        """Each user's joules under `choice`; infinite for one who misses an enforced deadline."""
        return self._energy(choice)


class Solver(Protocol):
    """An offloading solver. It may have a `name`, its label in results.

    One object serves all policies, and may be asked about a slot many times, so its answer must
    depend on `game` alone.
    """

    def solve(self, game: Game) -> ArrayLike:
        """By user: 0 to compute locally, else a channel from 1 to `game.scenario.channels`."""
