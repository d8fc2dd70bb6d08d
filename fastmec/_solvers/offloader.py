"""The third step of a slot: from its requests and caches to its figures."""

from abc import ABC, abstractmethod

from fastmec._kernels.costs import CostModel
from fastmec._kernels.evaluator.outcome import Outcome
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario.model import Scenario
from fastmec._state import State


class Offloader(ABC):
    """One without state serves all policies. One with state belongs to a single policy."""

    threads = 1  # that `play` may use

    def __init__(self, scenario: Scenario, model: CostModel) -> None:
        self.scenario, self.model = scenario, model

    @abstractmethod
    def play(self, slots: Slots, by_user: bool = False, histogram: bool = False) -> Outcome:
        """Real slots. Each is played once, and in order."""

    def what_if(self, slots: Slots, by_user: bool = False) -> Outcome:
        """Slots under caches that were not held. It changes no state."""
        return self.play(slots, by_user)

    def user_costs(self, outcome: Outcome) -> Floats:
        """By slot and user."""
        return self.scenario.cost(outcome.energy, outcome.delay)

    def check_memory(self, slots: int) -> None:  # noqa: B027
        """Raises BacklogTooLarge if what it keeps might not fit after so many more slots."""

    def snapshot(self) -> State:
        return {}

    def can_restore(self, state: State) -> bool:
        return True

    def restore(self, state: State) -> None:  # noqa: B027
        """From a snapshot, among whose keys may be others."""
